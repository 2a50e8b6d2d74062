//! The forms in which a program is timed. All go through the same passes, so they differ only in
//! what they check and fill.

use std::collections::HashSet;
use std::path::Path;

use algiz_ir::core::{Check, CheckKind, Op, Program, Status};
use algiz_plan::{Bundle, Schedule, Target};
use algiz_runtime::Device;

use crate::cli::files;
use crate::failure::Outcome;
use crate::pipeline::{Compiled, Flags, Mode, Settings};

/// Only `Guarded` checks the entries' preconditions, so the others are safe only on arguments that it
/// has accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// What `run` runs.
    Guarded,
    /// Every check but those of contracts, which a compiler with no verifier would not have.
    Checked,
    Verified,
    Unchecked,
    /// `Verified` with its checks of indices, sizes and divisors put back.
    WithBounds,
    /// Likewise with those of its scatters.
    WithScatterChecks,
    /// Likewise with the fills that its scatters overwrite.
    WithFills,
}

/// A verified program, from which each form is made.
pub struct Subject(Compiled);

impl Subject {
    pub fn open(path: &Path) -> Outcome<Self> {
        Self::with_flags(path, Flags::default())
    }

    pub(crate) fn with_flags(path: &Path, flags: Flags) -> Outcome<Self> {
        files::compile(path, Settings { flags, ..Settings::default() }).map(Self)
    }

    /// Whether `form` is another program than the verified one.
    pub fn differs(&self, form: Form) -> bool {
        let text = |form| self.compiled(form).program.to_string();
        form == Form::Unchecked || text(form) != text(Form::Verified)
    }

    /// Whether `form` has the very kernels of the verified program, so that only noise can part them.
    pub fn has_same_kernels(&self, device: &Device, form: Form) -> Outcome<bool> {
        let code =
            |form| self.compiled(form).lower(device.info().target)?.variant().map(|it| it.code);
        algiz_ir::recurse(|| Ok(code(form)? == code(Form::Verified)?))
    }

    /// # Safety
    ///
    /// Each call must have arguments with which the `Guarded` form has succeeded.
    #[expect(unsafe_code)]
    pub unsafe fn load(&self, device: &Device, form: Form) -> Outcome<algiz_runtime::Program> {
        // SAFETY: The caller has promised it.
        unsafe { load(&self.compiled(form), device, device.info().target) }
    }

    /// The guarded form in the `gpu` schedule, made to count the bytes that it loads and stores.
    pub fn load_counting(&self, device: &Device) -> Outcome<algiz_runtime::Program> {
        let mut compiled = self.compiled(Form::Guarded);
        compiled.settings.count_traffic = true;
        #[expect(unsafe_code)]
        // SAFETY: It has all the checks that are not proved.
        unsafe {
            load(&compiled, device, Target { schedule: Schedule::Gpu, ..device.info().target })
        }
    }

    pub(crate) fn compiled(&self, form: Form) -> Compiled {
        let mut compiled = self.0.clone();
        form.apply(&mut compiled.program);
        if form == Form::Unchecked {
            compiled.settings.mode = Mode::Unchecked;
        }
        compiled
    }
}

/// # Safety
///
/// No call may fail a check that `compiled` leaves out.
#[expect(unsafe_code)]
unsafe fn load(
    compiled: &Compiled,
    device: &Device,
    target: Target,
) -> Outcome<algiz_runtime::Program> {
    let variants = vec![algiz_ir::recurse(|| compiled.lower(target)?.variant())?];
    // SAFETY: This compiler made the bundle.
    Ok(unsafe { device.load_bundle(Bundle { variants }, None) }?)
}

impl Form {
    fn apply(self, program: &mut Program) {
        let guards: HashSet<_> = program.entries.iter().flat_map(|it| it.guards.clone()).collect();
        let contracts: HashSet<_> = program.contracts.iter().cloned().flatten().collect();
        let decide = |check: &mut Check| {
            let [is_guard, is_contract] =
                [&guards, &contracts].map(|it| it.contains(&check.id.index()));
            // Only contracts ask for exact arithmetic.
            let is_contract = is_contract || check.kind == CheckKind::Overflow;
            let goes = is_guard && self != Self::Guarded || is_contract && self == Self::Checked;
            if goes && !check.is_proved() {
                check.status = Status::Proved { rests_on: Vec::new() };
            } else if !is_contract && self.restores(check.kind) && check.is_proved() {
                check.status = Status::Kept;
            }
        };
        for function in program.functions.values_mut() {
            function.walk_mut(|stmt| match &mut stmt.op {
                Op::Check { check, .. } => decide(check),
                Op::Scatter(scatter) => {
                    scatter.conflicts.iter_mut().for_each(decide);
                    scatter.in_bounds &= !self.restores(CheckKind::Scatter);
                    scatter.covers &= !matches!(self, Self::Checked | Self::WithFills);
                }
                _ => {}
            });
        }
    }

    fn restores(self, kind: CheckKind) -> bool {
        use CheckKind::*;
        match kind {
            Bounds | Size | Division => matches!(self, Self::Checked | Self::WithBounds),
            Scatter => matches!(self, Self::Checked | Self::WithScatterChecks),
            Assert => self == Self::Checked,
            Contract | Overflow | Reuse => false,
        }
    }
}

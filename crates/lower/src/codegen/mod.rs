//! Turns settled Core into a host plan and kernels.
//!
//! - `host`: host code, as steps of the plan.
//! - `thread`: thread code, as statements of a kernel.
//! - `kernels`: the ways of dividing a parallel operation among threads.
//! - `memory`: which kernels work in place, and which copies remain.
//!
//! A stored array is contiguous and row-major, and its sizes are those of its variable's type.

mod host;
mod kernels;
mod memory;
mod thread;

use algiz_ir::core::{self, Check, Message, Program, Vars};
use algiz_ir::kernel::Kernel;
use algiz_ir::{Diagnostic, Sources};
use algiz_plan::{Entry, FunctionId, Part, Plan, Site, SiteId, Target};
use algiz_value::PrimType;
use rustc_hash::FxHashMap;

use crate::flat::Fences;
use crate::limit;
use crate::params::Tuning;

/// Also describes the copies that the plan may make.
pub fn generate(
    program: &Program,
    sources: &Sources,
    target: &Target,
    tuning: &Tuning,
    fences: &Fences,
) -> (Plan, Vec<Kernel>, Vec<Diagnostic>) {
    let (plan, kernels, sites) = Default::default();
    let mut module = Module { sources, target, tuning, fences, plan, kernels, sites };
    let functions = program.functions.values().map(|it| host::function(&mut module, it));
    let (functions, ledgers): (_, Vec<_>) = functions.unzip();
    let Module { mut plan, mut kernels, .. } = module;
    plan.functions = functions;
    let entry = |entry: &core::Entry| Entry {
        name: entry.name.clone(),
        signature: entry.signature.clone(),
        function: FunctionId::new(entry.function.index()),
        trusting: matches!(entry.role, core::Role::Trusting),
    };
    plan.entries = program.entries.iter().map(entry).collect();
    let copies = memory::plan_memory(program, &mut plan, &mut kernels, &ledgers);
    (plan, kernels, copies)
}

/// The type in which kernels count elements.
pub fn index_type(target: &Target) -> PrimType {
    if target.limits.buffer_bytes < 1 << 31 { PrimType::I32 } else { PrimType::I64 }
}

/// What the functions of a program share.
struct Module<'a> {
    sources: &'a Sources,
    target: &'a Target,
    tuning: &'a Tuning,
    fences: &'a Fences,
    plan: Plan,
    kernels: Vec<Kernel>,
    sites: FxHashMap<Site, SiteId>,
}

impl Module<'_> {
    fn site(&mut self, check: &Check, message: &Message, vars: &Vars) -> SiteId {
        let place = self.sources.locate(check.span);
        let part = |part: &core::Part| match part {
            core::Part::Text(text) => Part::Text(text.to_string()),
            core::Part::Value(value) => Part::Value(vars.elem(*value)),
        };
        let site = Site {
            kind: if check.id == limit::CHECK { Site::LIMIT } else { check.kind.name() }.into(),
            file: place.file.into(),
            line: place.line,
            column: place.column,
            text: place.text.into(),
            message: message.0.iter().map(part).collect(),
        };
        *self.sites.entry(site).or_insert_with_key(|site| {
            self.plan.sites.push(site.clone());
            SiteId::new(self.plan.sites.len() - 1)
        })
    }
}

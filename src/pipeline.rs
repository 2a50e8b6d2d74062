//! The passes, in order: source to Core, Core to verified Core, and that to a variant for a target.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use algiz_backends::{File, Format};
use algiz_ir::core::{self, Program};
use algiz_ir::kernel::{self, Kernel};
use algiz_ir::{Diagnostic, Sources};
use algiz_lang::boundary::{EntryType, entry_types};
use algiz_lower::Param;
use algiz_lower::legalise::legalise;
use algiz_plan::{Api, Plan, Target, Variant};
use algiz_runtime::Device;

use crate::failure::{Exit, Failure, Outcome, internal_error};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "cli",
    derive(clap::ValueEnum, serde::Serialize),
    serde(rename_all = "lowercase")
)]
pub enum Mode {
    /// Run every check
    Checked,
    /// Leave out what is proved needless
    #[default]
    Verified,
    /// Run no check; unsafe, and only for benchmarks
    Unchecked,
}

/// The flags of every command that compiles.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
pub struct Flags {
    /// Let either value win when a scatter writes two to one slot
    #[cfg_attr(feature = "cli", arg(long))]
    pub any_winner: bool,
    /// Print the program after a pass, to standard error
    #[cfg_attr(feature = "cli", arg(long, value_name = "PASS", value_parser = pass_names()))]
    pub dump: Vec<String>,
    /// Set a tile size or a threshold. `algiz devices --params` lists them
    #[cfg_attr(feature = "cli", arg(long = "param", value_name = "NAME=VALUE", value_parser = parse_param))]
    pub params: Vec<(&'static Param, u32)>,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub flags: Flags,
    pub mode: Mode,
    /// Compile this entry alone.
    pub entry: Option<String>,
    /// Also verify the functions that nothing calls.
    pub uncalled: bool,
    /// Add the entries that Rust's brands need.
    pub brands: bool,
    /// Make kernels count the bytes that they load and store.
    pub count_traffic: bool,
    pub verify: algiz_verify::Options,
}

/// What became of a source file, with errors or without.
#[derive(Default)]
pub struct Analysis {
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    pub checks: Vec<algiz_verify::Outcome>,
    pub verify_time: Duration,
    /// Only with `brands`, since only Rust's bindings need them.
    pub entry_types: Vec<EntryType>,
    program: Option<Program>,
    settings: Settings,
}

/// A program with no errors, ready for the interpreter or to be lowered.
#[derive(Clone)]
pub struct Compiled {
    pub sources: Sources,
    pub warnings: Vec<Diagnostic>,
    pub program: Program,
    pub settings: Settings,
}

/// A host plan and its kernels, for one target.
pub struct Lowered {
    pub target: Target,
    pub code: algiz_lower::Lowered,
}

pub type ReadFile<'a> = &'a mut dyn FnMut(&Path) -> io::Result<Vec<u8>>;

#[cfg(feature = "cli")]
fn pass_names() -> clap::builder::PossibleValuesParser {
    let names =
        ["specialise", "differentiate", "verify"].into_iter().chain(algiz_lower::pass_names());
    clap::builder::PossibleValuesParser::new(names)
}

#[cfg(feature = "cli")]
fn parse_param(text: &str) -> Result<(&'static Param, u32), algiz_lower::ParamError> {
    let (name, value) = text.split_once('=').unwrap_or((text, ""));
    let param = Param::named(name)?;
    Ok((param, param.parse(value)?))
}

/// Runs the passes up to verified Core on a file whose contents are `source`.
pub fn analyse(path: &Path, source: &[u8], settings: Settings) -> Analysis {
    let mut read =
        |file: &Path| if file == path { Ok(source.to_vec()) } else { std::fs::read(file) };
    analyse_files(path, &mut read, settings)
}

/// Like [`analyse`], with each file, `root` among them, from `read`.
pub fn analyse_files(root: &Path, read: ReadFile, settings: Settings) -> Analysis {
    let mut analysis = Analysis { settings, ..Analysis::default() };
    analysis.program = (analysis.check(root, read))
        .and_then(|checked| analysis.specialise(&checked))
        .and_then(|program| analysis.differentiate(program))
        .and_then(|program| analysis.verify(program))
        .map(|mut program| {
            algiz_verify::name_elements(&mut program);
            program
        });
    analysis
}

impl Analysis {
    fn check(&mut self, root: &Path, read: ReadFile) -> Option<algiz_lang::Checked> {
        let (checked, diagnostics) = algiz_lang::check(root, read, &mut self.sources);
        self.diagnostics.extend(diagnostics);
        checked
    }

    fn specialise(&mut self, checked: &algiz_lang::Checked) -> Option<Program> {
        let Settings { flags, entry, uncalled, brands, verify, .. } = self.settings.clone();
        let (any_winner, strict) = (flags.any_winner, verify.strict);
        let options = algiz_lang::Options { any_winner, uncalled, entry, brands, strict };
        let program = algiz_lang::specialise(checked, &self.sources, &options);
        let program = program.map_err(|errors| self.diagnostics.extend(errors)).ok()?;
        if brands {
            self.entry_types = entry_types(checked, &self.sources);
        }
        self.validated("specialise", program)
    }

    fn differentiate(&mut self, program: Program) -> Option<Program> {
        let program = algiz_ad::differentiate(program);
        let program = program.map_err(|error| self.diagnostics.push(*error)).ok()?;
        self.validated("differentiate", program)
    }

    fn verify(&mut self, program: Program) -> Option<Program> {
        if self.settings.mode == Mode::Checked {
            // A `reuse` must be proved in any mode, so that all modes accept the same programs.
            if algiz_verify::needs_proofs(&program) {
                let options = algiz_verify::Options::default();
                let verified = algiz_verify::verify(program.clone(), &self.sources, &options);
                self.diagnostics.extend(verified.diagnostics);
            }
            return Some(program);
        }
        let start = Instant::now();
        let verified = algiz_verify::verify(program, &self.sources, &self.settings.verify);
        self.verify_time = start.elapsed();
        self.checks = verified.checks;
        self.diagnostics.extend(verified.diagnostics);
        let program = algiz_ad::scatter_injective(verified.program, &verified.injective);
        self.validated("verify", program)
    }

    /// Adds a warning for each copy that a loop repeats, and to `explain` a note for each other.
    pub fn find_copies(&mut self, explain: bool) {
        let is_sound = !self.diagnostics.iter().any(Diagnostic::is_error);
        if let Some(program) = self.program.as_ref().filter(|_| is_sound) {
            self.diagnostics.extend(algiz_lower::copies(program, &self.sources, explain));
        }
    }

    fn validated(&mut self, pass: &str, program: Program) -> Option<Program> {
        self.settings.flags.dump(pass, &program);
        let fault = core::validate(&program).err().map(|invalid| {
            internal_error(&format!("after `{pass}`, {invalid}")).label(invalid.span, "")
        });
        let program = fault.is_none().then_some(program);
        self.diagnostics.extend(fault);
        program
    }

    pub fn finish(self) -> Outcome<Compiled> {
        let Self { sources, diagnostics, program, settings, .. } = self;
        match program.filter(|_| !diagnostics.iter().any(Diagnostic::is_error)) {
            Some(program) => Ok(Compiled { sources, warnings: diagnostics, program, settings }),
            None => Err(Failure::of(Exit::Compile, &diagnostics, &sources)),
        }
    }
}

impl Compiled {
    pub fn lower(&self, target: Target) -> Outcome<Lowered> {
        let Self { sources, program, settings, .. } = self;
        let unchecked = settings.mode == Mode::Unchecked;
        let params = settings.flags.params.iter().copied().collect();
        let options =
            algiz_lower::Options { unchecked, count_traffic: settings.count_traffic, params };
        let mut dump = |pass: &str, program: &dyn Display| settings.flags.dump(pass, program);
        let code = algiz_lower::lower(program, sources, &target, &options, &mut dump)
            .map_err(|diagnostic| Failure::of(Exit::Device, &[diagnostic], sources))?;
        Ok(Lowered { target, code })
    }

    /// The program for each portable wgpu target that it can meet. It must meet one.
    pub fn lower_portably(&self) -> Outcome<Vec<Lowered>> {
        let (mut lowered, mut refusal) = (Vec::new(), None);
        for target in Target::portable() {
            match self.lower(target) {
                Ok(it) => lowered.push(it),
                Err(failure) => refusal = Some(failure),
            }
        }
        refusal.filter(|_| lowered.is_empty()).map_or(Ok(lowered), Err)
    }
}

impl Lowered {
    pub fn variant(self) -> Outcome<Variant> {
        Ok(algiz_backends::variant(self.target, self.code.plan, &self.code.kernels)?)
    }

    /// Its variant, unless the driver that is about to get it would never finish compiling it.
    pub fn variant_to_run(self) -> Outcome<Variant> {
        /// The most operations of a shader with its calls inlined, which is the first thing a driver does.
        const MAX_OPERATIONS: usize = 1_000_000;
        let mut shaders = self.code.kernels.iter().filter(|_| self.target.api == Api::Wgpu);
        let Some(kernel) = shaders.find(|kernel| inlined_size(kernel) > MAX_OPERATIONS) else {
            return self.variant();
        };
        let message = format!(
            "kernel `{}` is too large for a graphics driver, which would inline its calls to more than \
             {MAX_OPERATIONS} operations; run it with `--backend cpu` or `cuda`",
            kernel.name
        );
        Err(Failure::new(Exit::Device, message))
    }

    /// Loads it on a simulated device.
    pub fn simulate(self, device: &Device, sources: &Sources) -> algiz_runtime::Program {
        algiz_sim::load(device, self.code.plan, &self.code.kernels, sources)
    }

    pub fn library(&self, name: &str) -> Outcome<[File; 2]> {
        let legalise = |kernels| legalise(&mut Plan::default(), kernels, &self.target);
        algiz_backends::library(name, &self.code.plan, &self.code.kernels, legalise)
            .map_err(|fault| Failure::of(Exit::Compile, &[fault], &Sources::default()))
    }

    pub fn files(&self, format: Format, name: &str) -> Outcome<Vec<File>> {
        Ok(algiz_backends::files(format, name, &self.target, &self.code.plan, &self.code.kernels)?)
    }
}

fn inlined_size(kernel: &Kernel) -> usize {
    let mut sizes = Vec::new();
    for body in kernel.bodies() {
        let mut size = 0usize;
        kernel::walk(body, &mut |stmt| {
            size = size.saturating_add(match stmt {
                kernel::Stmt::Call { function, .. } => sizes[function.index()],
                _ => 1,
            });
        });
        sizes.push(size);
    }
    sizes[kernel.functions.len()]
}

impl From<algiz_backends::Error> for Failure {
    fn from(error: algiz_backends::Error) -> Self {
        Self::of(Exit::Device, &[internal_error(&error.to_string())], &Sources::default())
    }
}

impl Flags {
    fn dump(&self, pass: &str, program: &dyn Display) {
        if self.dump.iter().any(|wanted| wanted == pass) {
            _ = write!(io::stderr(), "-- after {pass}\n{program}");
        }
    }
}

impl Mode {
    pub fn name(self) -> &'static str {
        ["checked", "verified", "unchecked"][self as usize]
    }

    /// Tells the user if this mode is not safe.
    pub fn warn(self) {
        if self == Self::Unchecked {
            let text = "unchecked mode runs no checks: a program that would fail one has no defined result";
            _ = write!(io::stderr(), "{}", crate::render::warning(text));
        }
    }
}

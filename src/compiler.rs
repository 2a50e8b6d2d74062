//! The compiler as a library.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use algiz_ir::{Diagnostic, Sources, recurse};
use algiz_plan::{Bundle, Target};
use algiz_runtime::{Backend, Device, Program};

use crate::failure::{Exit, Failure, Outcome};
use crate::pipeline::{self, Analysis, Lowered, Mode, Settings};
use crate::{bindings, render};

/// Compiles a program for every backend, in a build script. See [`Compiler::build`].
pub fn build(path: impl AsRef<Path>) {
    Compiler::new().build(path, &[Backend::Wgpu, Backend::Cuda, Backend::Cpu]);
}

/// How to compile. By default, checks that are proved needless are left out, and the rest run.
#[derive(Clone, Debug, Default)]
pub struct Compiler(pub(crate) Settings);

/// A program that has no errors.
pub struct Compiled(pub(crate) pipeline::Compiled);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The program cannot be read, has a fault, or needs more than its target has.
    #[error(transparent)]
    Compile(Box<CompileError>),
    #[error(transparent)]
    Device(#[from] algiz_runtime::Error),
}

/// Displays all errors with their source lines, as the command does.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{report}")]
#[non_exhaustive]
pub struct CompileError {
    /// What the first error says, in one line.
    pub message: String,
    pub place: Option<Place>,
    report: String,
}

/// Lines and columns count from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    pub file: String,
    pub line: u32,
    pub column: u32,
}

impl Compiler {
    pub fn new() -> Self {
        Self::default()
    }

    /// Refuses a program unless each check is proved or is a guard.
    pub fn strict(mut self, strict: bool) -> Self {
        (self.0.verify.strict, self.0.verify.diagnose) = (strict, strict);
        self
    }

    /// Runs every check, and relies on no proof. Then [`strict`](Self::strict) has no effect.
    pub fn checked(mut self, checked: bool) -> Self {
        self.0.mode = if checked { Mode::Checked } else { Mode::Verified };
        self
    }

    /// Lets either value win when a scatter writes two to one slot.
    pub fn any_winner(mut self, any_winner: bool) -> Self {
        self.0.flags.any_winner = any_winner;
        self
    }

    pub fn compile_file(&self, path: impl AsRef<Path>) -> Result<Compiled, Error> {
        let path = path.as_ref();
        self.compile(path, fs::read(path).map_err(|error| cannot("read", path, error))?)
    }

    /// Compiles `source` as if it were the file at `path`, beside which its imports are sought.
    pub fn compile(
        &self,
        path: impl AsRef<Path>,
        source: impl AsRef<[u8]>,
    ) -> Result<Compiled, Error> {
        let analysis =
            recurse(|| pipeline::analyse(path.as_ref(), source.as_ref(), self.0.clone()));
        Ok(Compiled(analysis.finish()?))
    }

    /// Compiles `NAME.fut` in a build script, for `algiz_runtime::include_program!(NAME)`.
    ///
    /// Cargo runs the script again when the file or one of its imports changes. On an error this
    /// shows it and ends the process.
    pub fn build(&self, path: impl AsRef<Path>, backends: &[Backend]) {
        if let Err(failure) = recurse(|| self.try_build(path.as_ref(), backends)) {
            eprint!("{}", failure.report);
            std::process::exit(1);
        }
    }

    fn try_build(&self, path: &Path, backends: &[Backend]) -> Outcome {
        let folder = env::var_os("OUT_DIR").map(PathBuf::from);
        let folder =
            folder.ok_or_else(|| Failure::usage("`algiz::build` belongs in a build script"))?;
        let source = fs::read(path).map_err(|error| cannot("read", path, error))?;
        let mut analysis =
            pipeline::analyse(path, &source, Settings { brands: true, ..self.0.clone() });
        analysis.find_copies(false);
        watch(&analysis);
        let types = std::mem::take(&mut analysis.entry_types);
        let compiled = Compiled(analysis.finish()?);
        compiled.warnings().lines().for_each(|line| println!("cargo::warning={line}"));

        let name = bindings::module_name(&path.file_stem().unwrap_or_default().to_string_lossy());
        let (bundle, Compiled(compiled)) = (compiled.bundle_for(backends)?, compiled);
        let code = bindings::module(&name, &compiled.program, &types, &bundle, &compiled.sources);
        for (extension, bytes) in [("algiz", bundle.to_bytes()), ("rs", code.into())] {
            let file = folder.join(&name).with_extension(extension);
            fs::write(&file, bytes).map_err(|error| cannot("write", &file, error))?;
        }
        Ok(())
    }
}

impl Compiled {
    /// The warnings as text, of which there may be none.
    pub fn warnings(&self) -> String {
        render::diagnostics(&self.0.warnings, &self.0.sources)
    }

    /// Makes the code that suits `device`, and loads it there.
    pub fn load(&self, device: &Device) -> Result<Program, Error> {
        self.load_lowered(recurse(|| self.0.lower(device.info().target))?, device)
    }

    pub(crate) fn load_lowered(&self, lowered: Lowered, device: &Device) -> Result<Program, Error> {
        if device.info().is_simulated {
            return Ok(lowered.simulate(device, &self.0.sources));
        }
        let variants = vec![recurse(|| lowered.variant_to_run())?];
        #[expect(unsafe_code)]
        // SAFETY: This compiler made the bundle, and has no unchecked mode.
        Ok(unsafe { device.load_bundle(Bundle { variants }, None) }?)
    }

    /// A bundle that [`Device::load`] takes on any device of these backends.
    pub fn bundle(&self, backends: &[Backend]) -> Result<Vec<u8>, Error> {
        Ok(recurse(|| self.bundle_for(backends).map(|bundle| bundle.to_bytes()))?)
    }

    fn bundle_for(&self, backends: &[Backend]) -> Outcome<Bundle> {
        let mut lowered = Vec::new();
        for backend in backends {
            match backend {
                Backend::Wgpu => lowered.extend(self.0.lower_portably()?),
                Backend::Cuda => lowered.push(self.0.lower(Target::cuda())?),
                Backend::Cpu => lowered.push(self.0.lower(Target::cpu())?),
            }
        }
        let variants = lowered.into_iter().map(Lowered::variant).collect::<Outcome<_>>()?;
        Ok(Bundle { variants })
    }
}

/// Tells Cargo of each file that the program is made of.
fn watch(analysis: &Analysis) {
    for file in analysis.sources.files().filter(|file| !file.is_prelude) {
        // Cargo takes each line as an order. It always reruns a script that names a missing file.
        println!("cargo::rerun-if-changed={}", file.name.replace(['\n', '\r'], "?"));
    }
}

fn cannot(verb: &str, path: &Path, error: io::Error) -> Failure {
    let error = Diagnostic::error(format!("cannot {verb} {}: {error}", path.display()));
    Failure::of(Exit::Usage, &[error], &Sources::default())
}

impl From<Failure> for Error {
    fn from(Failure { summary, report, place, .. }: Failure) -> Self {
        let message = summary.lines().next().unwrap_or_default().into();
        Self::Compile(Box::new(CompileError { message, place: place.map(|it| *it), report }))
    }
}

impl std::fmt::Debug for Compiled {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_set().entries(self.0.program.entries.iter().map(|entry| &entry.name)).finish()
    }
}

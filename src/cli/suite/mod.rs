//! Futhark's test blocks: the comments in a program that say what to run and what to expect.

mod blocks;
mod compare;
mod datasets;

use std::path::{Path, PathBuf};

use algiz_value::{Signature, Value};

pub use self::compare::compare;
pub use self::datasets::Dataset;
use crate::cli::backend::Backend;
use crate::cli::files;
use crate::failure::{Failure, Outcome};
use crate::pipeline::{Flags, Mode, Settings};

/// All that the test blocks of one file ask for.
#[derive(Debug, Default, PartialEq)]
pub struct Suite {
    pub tags: Vec<String>,
    /// The program must not compile, with an error that matches this pattern.
    pub rejection: Option<String>,
    pub cases: Vec<Case>,
}

#[derive(Debug, PartialEq)]
pub struct Case {
    pub line: usize,
    pub name: Option<String>,
    /// Such as `compiled`, `notest` and `nobench`.
    pub tags: Vec<String>,
    pub entries: Vec<String>,
    pub input: Dataset,
    pub expected: Expected,
}

#[derive(Debug, PartialEq)]
pub enum Expected {
    Success,
    Output(Dataset),
    /// What the interpreter gives.
    Auto,
    /// A failed check whose message matches this pattern.
    Error(String),
}

impl Suite {
    pub fn read(path: &Path) -> Outcome<Self> {
        // The compiler has the better message for a file that is not text.
        let text = algiz_value::decode(&files::read(path)?).unwrap_or_default();
        let folder = path.parent().map(PathBuf::from).unwrap_or_default();
        blocks::parse(&text, &folder).map_err(|(line, problem)| {
            Failure::usage(format!("{}:{line}: in a test block, {problem}", path.display()))
        })
    }

    pub fn has(&self, tag: &str) -> bool {
        self.tags.iter().any(|own| own == tag)
    }

    /// Whether a tag keeps the program from `backend`.
    pub fn excludes(&self, backend: &str) -> bool {
        self.has("disable") || self.has(&format!("no_{backend}"))
    }
}

impl Case {
    pub fn has(&self, tag: &str) -> bool {
        self.tags.iter().any(|own| own == tag)
    }

    /// Whether a tag, or input that only a script can make, keeps the case from `backend`.
    pub fn excludes(&self, backend: &str) -> bool {
        self.input == Dataset::Script || self.has(&format!("no_{backend}"))
    }

    /// The results that `entry` of the program at `path` should give, if the case says.
    pub fn results(
        &self,
        path: &Path,
        flags: &Flags,
        entry: &str,
        signature: &Signature,
        args: Vec<Value>,
    ) -> Outcome<Option<Vec<Value>>> {
        match &self.expected {
            Expected::Output(dataset) => dataset.values(&signature.outputs()).map(Some),
            Expected::Auto => {
                let flags = Flags { dump: Vec::new(), ..flags.clone() };
                let settings = Settings { flags, mode: Mode::Checked, ..Settings::default() };
                let reference = Backend::Interpreter.load(files::compile(path, settings)?)?;
                Ok(Some(reference.prepare(entry, args)?.run()?.0))
            }
            Expected::Success | Expected::Error(_) => Ok(None),
        }
    }

    pub fn dataset(&self) -> String {
        self.name.clone().unwrap_or_else(|| self.input.to_string())
    }
}

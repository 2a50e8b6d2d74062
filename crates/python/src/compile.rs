//! Compiling a program, and loading it on a device.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use algiz::Compiler;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::call::{Engine, Function};
use crate::device::Device;
use crate::errors;
use crate::fork::PerProcess;

/// The contents of source files, by the paths under which the compiler asks for them.
type Files = BTreeMap<OsString, Vec<u8>>;

#[pyclass(frozen, module = "algiz._native")]
pub struct Compiled {
    compiled: Arc<algiz::Compiled>,
    files: Files,
    /// JSON: a list of verdicts.
    #[pyo3(get)]
    checks: String,
}

#[pymethods]
impl Compiled {
    /// A file that is not among `files` comes from the disk, if the compiler `may_read`.
    #[new]
    fn new(
        py: Python,
        root: PathBuf,
        mut files: Files,
        may_read: bool,
        checked: bool,
        strict: bool,
    ) -> PyResult<Self> {
        let mut read = |path: &Path| match files.get(path.as_os_str()) {
            Some(bytes) => Ok(bytes.clone()),
            None if may_read => {
                fs::read(path).inspect(|it| _ = files.insert(path.into(), it.clone()))
            }
            None => Err(io::ErrorKind::NotFound.into()),
        };
        let compiler = Compiler::new().checked(checked).strict(strict);
        let (compiled, verdicts) =
            py.detach(|| compiler.compile_files(&root, &mut read)).map_err(errors::of_compiler)?;
        let checks = serde_json::to_string(&verdicts).expect("verdicts are plain data");
        Ok(Self { compiled: Arc::new(compiled), files, checks })
    }

    /// All that the program is made of.
    #[getter]
    fn files<'py>(&self, py: Python<'py>) -> Vec<(&OsString, Bound<'py, PyBytes>)> {
        self.files.iter().map(|(path, bytes)| (path, PyBytes::new(py, bytes))).collect()
    }

    #[getter]
    fn warnings(&self) -> String {
        self.compiled.warnings()
    }

    /// JSON: a list of each entry's name and signature.
    #[getter]
    fn signatures(&self) -> String {
        let signatures: Vec<_> = self.compiled.signatures().collect();
        serde_json::to_string(&signatures).expect("signatures are plain data")
    }

    fn load(&self, py: Python, device: &Device) -> PyResult<BTreeMap<String, Function>> {
        let load = |device| {
            let loaded = py.detach(|| self.compiled.load_with_steering(device));
            loaded.map(|loaded| (device, loaded)).map_err(errors::of_loader)
        };
        let loaded = device.get()?.map(load).transpose()?;
        let function = |(name, signature): (&str, _)| {
            let engine = match &loaded {
                Some((device, (program, steering))) => Engine::Device {
                    device: (*device).clone(),
                    program: program.clone(),
                    steers: steering[name].clone(),
                },
                None => Engine::Interpreter(self.compiled.clone()),
            };
            (name.into(), Function::new(name, signature, PerProcess::new(engine)))
        };
        Ok(self.compiled.signatures().map(function).collect())
    }
}

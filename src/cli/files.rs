//! Reading and writing files and the standard streams, with errors that name the path.

use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::{fs, iter};

use walkdir::WalkDir;

use crate::failure::{Failure, Outcome};
use crate::pipeline::{self, Compiled, Settings};

pub fn compile(path: &Path, settings: Settings) -> Outcome<Compiled> {
    pipeline::analyse(path, &read(path)?, settings).finish()
}

pub fn read(path: &Path) -> Outcome<Vec<u8>> {
    fs::read(path).map_err(|error| cannot("read", path, &error))
}

pub fn read_stdin() -> Outcome<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = io::stdin().read_to_end(&mut bytes);
    read.map(|_| bytes).map_err(|error| cannot("read", "standard input".as_ref(), &error))
}

/// Each path that is not a folder, and the `.fut` files under each that is, in order.
pub fn programs(paths: &[PathBuf]) -> Outcome<Vec<PathBuf>> {
    let mut found = Vec::new();
    for (root, entry) in paths.iter().flat_map(|root| {
        iter::repeat(root).zip(WalkDir::new(root).follow_links(true).sort_by_file_name())
    }) {
        let entry = entry.map_err(|error| {
            let path = error.path().unwrap_or(root).to_owned();
            let cause =
                error.into_io_error().unwrap_or_else(|| io::Error::other("it holds itself"));
            cannot("read", &path, &cause)
        })?;
        let is_program = entry.depth() == 0 || entry.path().extension() == Some("fut".as_ref());
        if is_program && !entry.file_type().is_dir() {
            found.push(entry.into_path());
        }
    }
    if found.is_empty() {
        return Err(Failure::usage("there is no .fut file in these folders"));
    }
    Ok(found)
}

/// Writes files so that each is whole or as it was: none is replaced until all have been written.
pub fn write_all(files: &[(PathBuf, Vec<u8>)]) -> Outcome {
    let mut staged = Vec::new();
    for (path, bytes) in files {
        let stage = || {
            // A device or a pipe, such as /dev/stdout, cannot be replaced.
            if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
                return fs::write(path, bytes).map(|()| None);
            }
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
            let create = |path: &Path| fs::File::create_new(path);
            let mut file =
                tempfile::Builder::new().make_in(folder.unwrap_or(".".as_ref()), create)?;
            file.write_all(bytes).map(|()| Some(file.into_temp_path()))
        };
        staged.extend(stage().map_err(|error| cannot("write", path, &error))?.zip(Some(path)));
    }
    staged.into_iter().try_for_each(|(file, path)| {
        file.persist(path).map_err(|failed| cannot("write", path, &failed.error))
    })
}

pub fn create_folder(path: &Path) -> Outcome {
    fs::create_dir_all(path).map_err(|error| cannot("create the folder", path, &error))
}

/// Writes to standard output. A reader that has gone away, as `head` does, is no error.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(cannot("write", "standard output".as_ref(), &error))
        }
        _ => Ok(()),
    }
}

pub fn print_json(value: &impl serde::Serialize) -> Outcome {
    print(|out| out.write_all(&json(value)))
}

pub fn json(value: &impl serde::Serialize) -> Vec<u8> {
    let mut bytes = serde_json::to_vec_pretty(value).expect("a report is plain data");
    bytes.push(b'\n');
    bytes
}

/// Writes to standard error. If that fails there is nobody left to tell.
pub fn report(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

fn cannot(verb: &str, path: &Path, error: &io::Error) -> Failure {
    let cause = error.to_string();
    let cause = cause.split(" (os error").next().unwrap_or(&cause).to_lowercase();
    Failure::usage(format!("cannot {verb} {}: {cause}", path.display()))
}

//! Reading and writing files and the standard streams, with errors that name the path.

use std::fs::{File, Metadata};
use std::io::{self, BufWriter, Read, Write};
use std::path::{self, Path, PathBuf};
use std::{fs, iter};

use tempfile::TempPath;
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
    let (mut staged, mut streams) = (Vec::new(), Vec::new());
    for (path, bytes) in files {
        let failed = |error| cannot("write", path, &error);
        match Destination::of(path).map_err(failed)? {
            Destination::Stream(stream) => streams.push((stream, path, bytes)),
            Destination::File(target) if staged.iter().any(|(_, other, _)| *other == target) => {
                return Err(failed(io::Error::other("another result goes to the same file")));
            }
            Destination::File(target) => {
                staged.push((stage(&target, bytes).map_err(failed)?, target, path));
            }
        }
    }
    for (stream, path, bytes) in streams {
        let written = match stream {
            Stream::Stdout => print(|out| out.write_all(bytes)).map(Ok)?,
            Stream::Stderr => io::stderr().write_all(bytes),
            Stream::Other => {
                File::options().append(true).open(path).and_then(|mut it| it.write_all(bytes))
            }
        };
        written.map_err(|error| cannot("write", path, &error))?;
    }
    staged.into_iter().try_for_each(|(file, target, path)| {
        file.persist(target).map_err(|failed| cannot("write", path, &failed.error))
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

/// What a path to be written leads to.
enum Destination {
    /// A regular file, or the place for a new one, by a path with no symbolic link in it.
    File(PathBuf),
    Stream(Stream),
}

/// What is written to where it stands, and never replaced.
enum Stream {
    /// Opening it again would give a second position in the file, and the two would overwrite each
    /// other. So too for `Stderr`.
    Stdout,
    Stderr,
    /// A device, a FIFO, or a file that is named by an open descriptor.
    Other,
}

/// As many as Linux follows in one path.
const MAX_LINKS: usize = 40;

impl Destination {
    fn of(path: &Path) -> io::Result<Self> {
        match fs::metadata(path) {
            Ok(found) if let Some(stream) = standard_stream(&found) => {
                return Ok(Self::Stream(stream));
            }
            Ok(found) if !found.is_file() => return Ok(Self::Stream(Stream::Other)),
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            _ => {}
        }
        // The last link may dangle, so the path as a whole need not have a canonical form.
        let mut path = path::absolute(path)?;
        for _ in 0..=MAX_LINKS {
            let is_folder = path.to_string_lossy().ends_with(path::is_separator);
            let (Some(folder), Some(name), false) = (path.parent(), path.file_name(), is_folder)
            else {
                return Err(io::ErrorKind::IsADirectory.into());
            };
            let folder = folder.canonicalize()?;
            if folder.starts_with("/proc") || folder == Path::new("/dev/fd") {
                return Ok(Self::Stream(Stream::Other));
            }
            match fs::read_link(folder.join(name)) {
                Ok(target) => path = folder.join(target),
                Err(_) => return Ok(Self::File(folder.join(name))),
            }
        }
        Err(io::Error::other("too many levels of symbolic links"))
    }
}

/// Writes a temporary file beside `target`, with the owner and the mode of the file that is there.
fn stage(target: &Path, bytes: &[u8]) -> io::Result<TempPath> {
    let folder = target.parent().expect("a file is in a folder");
    let mut file = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    if let Ok(old) = fs::metadata(target) {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only root may give a file away, and others may still keep its group.
            _ = fchown(&file, Some(old.uid()), None);
            _ = fchown(&file, None, Some(old.gid()));
        }
        // A file system that has no modes may refuse to set one, and then both files have the same.
        if file.as_file().metadata()?.permissions() != old.permissions() {
            file.as_file().set_permissions(old.permissions())?;
        }
    }
    file.write_all(bytes).map(|()| file.into_temp_path())
}

/// The standard stream of this process that is open on `file`.
#[cfg(unix)]
fn standard_stream(file: &Metadata) -> Option<Stream> {
    use std::os::fd::{AsFd, BorrowedFd};
    use std::os::unix::fs::MetadataExt;
    let is_file = |stream: BorrowedFd| {
        let open = stream.try_clone_to_owned().and_then(|it| File::from(it).metadata());
        open.is_ok_and(|open| (open.dev(), open.ino()) == (file.dev(), file.ino()))
    };
    (is_file(io::stdout().as_fd()).then_some(Stream::Stdout))
        .or_else(|| is_file(io::stderr().as_fd()).then_some(Stream::Stderr))
}

#[cfg(not(unix))]
fn standard_stream(_: &Metadata) -> Option<Stream> {
    None
}

fn cannot(verb: &str, path: &Path, error: &io::Error) -> Failure {
    let cause = error.to_string();
    let cause = cause.split(" (os error").next().unwrap_or(&cause).to_lowercase();
    Failure::usage(format!("cannot {verb} {}: {cause}", path.display()))
}

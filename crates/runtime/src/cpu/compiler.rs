//! Builds C with the system's compiler, for this processor, and keeps the results in a cache.
//!
//! An entry is named by a hash of all that decides its content, and appears there by a rename, so any
//! number of processes may share the cache. It holds a library and then a checksum, because the
//! dynamic loader crashes on a library that is cut short, and runs one that has a wrong bit. What is
//! loaded is a private copy of the bytes that were checked, so later damage to the entry does no harm.

use std::env::{self, consts};
use std::fmt;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use libloading::Library;
use sha2::{Digest, Sha256};

use crate::error::{Error, Result};

const NATIVE: &str = if cfg!(target_arch = "x86_64") { "-march=native" } else { "-mcpu=native" };
const FLAGS: &[&str] = &[
    "-std=c11",
    "-O3",
    NATIVE,
    "-funroll-loops",
    "--param=max-unroll-times=4",
    // A short loop that lies across two lines of the cache can be a fifth slower.
    "-falign-loops=32",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fPIC",
    // A kernel that is stopped part-way must not be inside the dynamic loader.
    "-fno-plt",
];

pub struct Compiler {
    /// The program, and then its flags.
    command: Vec<String>,
    /// Its predefined macros, which tell its version and the processor's features.
    macros: String,
}

impl Compiler {
    /// `CC` names the compiler, and `ALGIZ_CFLAGS` adds flags.
    pub fn find() -> Result<Self> {
        let words =
            |name| env::var(name).unwrap_or_default().split_whitespace().map(Into::into).collect();
        let (mut command, extra): (Vec<String>, Vec<String>) = (words("CC"), words("ALGIZ_CFLAGS"));
        if command.is_empty() {
            command.push("cc".into());
        }
        command.extend(FLAGS.iter().map(ToString::to_string).chain(extra));
        let mut compiler = Self { command, macros: String::new() };
        compiler.macros = run(compiler.command().args(["-E", "-dM", "-x", "c", "-"])).map_err(|cause| {
            let name = &compiler.command[0];
            Error::Unavailable(format!(
                "the cpu backend needs a C compiler, and `{name}` does not work: {cause}; install \
                 GCC or Clang, or name one in CC"
            ))
        })?;
        Ok(compiler)
    }

    pub fn load(&self, source: &str) -> Result<Library> {
        let hash = Sha256::digest([&self.command.join(" "), &self.macros, source].join("\0"));
        let name: String = hash.iter().map(|byte| format!("{byte:02x}")).collect();
        let name = name + consts::DLL_SUFFIX;
        let cache = cache_folder();

        // Without a cache that can be written, the library is built anew each time.
        let in_cache = cache.as_ref().and_then(|cache| tempfile::tempdir_in(cache).ok());
        let folder = in_cache.map_or_else(tempfile::tempdir, Ok).map_err(unusable)?;
        let (entry, own) = (cache.map(|cache| cache.join(&name)), folder.path().join(&name));
        if let Some(bytes) = entry.as_ref().and_then(|entry| read_entry(entry, &hash))
            && fs::write(&own, bytes).is_ok()
            && let Ok(library) = open(&own)
        {
            return Ok(library);
        }

        let input = folder.path().join("kernels.c");
        fs::write(&input, source).map_err(unusable)?;
        run(self.command().args(["-shared", "-o"]).args([&own, &input]).arg("-lm"))
            .map_err(|cause| Error::Unavailable(format!("the C compiler failed: {cause}")))?;
        if let Some(entry) = entry {
            // An entry that cannot be written costs only time.
            _ = write_entry(&entry, &hash, &own);
        }
        open(&own).map_err(|error| unusable(io::Error::other(error)))
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.command[0]);
        command.args(&self.command[1..]).stdin(Stdio::null());
        command
    }
}

/// What the command printed, or why it failed.
fn run(command: &mut Command) -> Result<String, String> {
    let output = command.output().map_err(|error| error.to_string())?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into());
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    let lines = complaint.lines().take(10).map(|line| format!("\n{line}"));
    Err([output.status.to_string()].into_iter().chain(lines).collect())
}

fn unusable(error: io::Error) -> Error {
    Error::Unavailable(format!("cannot build kernels: {error}"))
}

/// The library in the entry for `key`, unless that is missing or damaged.
fn read_entry(entry: &Path, key: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = entry.is_file().then(|| fs::read(entry))?.ok()?;
    let stored = bytes.split_off(bytes.len().checked_sub(Sha256::output_size())?);
    (stored == checksum(key, &bytes)).then_some(bytes)
}

/// Makes the entry for `key` from a library in a private folder.
fn write_entry(entry: &Path, key: &[u8], library: &Path) -> io::Result<()> {
    let (mut bytes, staged) = (fs::read(library)?, library.with_extension("entry"));
    bytes.extend(checksum(key, &bytes));
    fs::write(&staged, bytes)?;
    fs::rename(staged, entry)
}

/// It covers the key, so that an entry under another's name counts as damaged.
fn checksum(key: &[u8], library: &[u8]) -> Vec<u8> {
    Sha256::new().chain_update(key).chain_update(library).finalize().to_vec()
}

fn open(path: &Path) -> Result<Library, libloading::Error> {
    // SAFETY: The library was built from a bundle's kernels, which run nothing when loaded.
    unsafe { Library::new(path) }
}

fn cache_folder() -> Option<PathBuf> {
    let named = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let usual = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
    let root = named("XDG_CACHE_HOME").or_else(|| Some(named("HOME")?.join(usual)))?;
    let folder = root.join("algiz");
    fs::create_dir_all(&folder).ok().map(|()| folder)
}

impl fmt::Display for Compiler {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let version = self.macros.lines().find_map(|line| line.strip_prefix("#define __VERSION__"));
        write!(f, "{}{}", self.command[0], version.unwrap_or_default().replace('"', ""))
    }
}

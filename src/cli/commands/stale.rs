//! The modules that an earlier build wrote to a folder, and that the next one does not.

use std::fs;
use std::path::{Path, PathBuf};

use algiz_backends::File;

use crate::cli::files;
use crate::render;

/// The files that the manifest of `name` in `folder` lists, and that are not among `new`. There are
/// none unless `new` replaces that manifest.
///
/// A manifest may be damaged or edited, so only a name that a module of this program could have counts.
pub fn find(folder: &Path, name: &str, new: &[File]) -> Vec<PathBuf> {
    // Some file systems take names that differ in case for one.
    let is_new = |file: &str| new.iter().any(|it| it.name.eq_ignore_ascii_case(file));
    let manifest = format!("{name}.manifest.json");
    let path = Some(folder.join(&manifest)).filter(|path| is_new(&manifest) && path.is_file());
    let bytes = path.and_then(|path| fs::read(path).ok()).unwrap_or_default();
    let old: Listing = serde_json::from_slice(&bytes).unwrap_or_default();
    let stale = old.modules.into_iter().filter(|it| is_module(name, &it.file) && !is_new(&it.file));
    let mut stale: Vec<_> = stale.map(|module| folder.join(module.file)).collect();
    stale.dedup();
    stale
}

/// The new files are in place by now, so one that cannot be removed is worth only a warning.
pub fn remove(stale: &[PathBuf]) {
    for path in stale {
        match fs::remove_file(path) {
            Err(error) if error.kind() != std::io::ErrorKind::NotFound => {
                let path = path.display();
                files::report(&render::warning(&format!("cannot remove {path}: {error}")));
            }
            _ => {}
        }
    }
}

#[derive(Default, serde::Deserialize)]
struct Listing {
    modules: Vec<Module>,
}

#[derive(serde::Deserialize)]
struct Module {
    file: String,
}

fn is_module(name: &str, file: &str) -> bool {
    let is_kernel = |it: &str| it.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    match file.strip_prefix(name).and_then(|rest| rest.strip_prefix('.')) {
        Some("ptx") => true,
        rest => {
            matches!(rest.and_then(|it| it.split_once('.')), Some((it, "wgsl" | "spv")) if is_kernel(it))
        }
    }
}

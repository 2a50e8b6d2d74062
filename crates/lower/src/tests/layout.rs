//! The flow between the crate's folders is one way, through the pass list.

use std::fs;
use std::path::{Path, PathBuf};

fn entries(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let of = |path: PathBuf| if path.is_dir() { sources(&path) } else { vec![path] };
    entries(folder).into_iter().flat_map(of).filter(|path| !path.ends_with("tests.rs")).collect()
}

#[test]
fn no_folder_imports_another_but_analysis() {
    let mut folders = entries(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    folders.retain(|path| path.is_dir() && !path.ends_with("tests"));
    assert_eq!(folders.len(), 7);
    for (folder, other) in folders.iter().flat_map(|a| folders.iter().map(move |b| (a, b))) {
        let name = other.file_name().unwrap().to_str().unwrap();
        for path in sources(folder).iter().filter(|_| folder != other && name != "analysis") {
            let text = fs::read_to_string(path).unwrap();
            let mut code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            let depth = path.strip_prefix(folder).unwrap().iter().count();
            let up = "super::".repeat(depth + usize::from(!path.ends_with("mod.rs")));
            let ways = [format!("crate::{name}"), "crate::{".into(), up];
            let imports = |line: &&str| ways.iter().any(|way| line.contains(way));
            assert_eq!(code.find(imports), None, "{}", path.display());
        }
    }
}

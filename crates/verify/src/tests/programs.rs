//! The programs in `tests/programs/proofs`. All their checks must be proved, and in each file
//!
//! - `-- miss: OLD => NEW` is a near miss: with the first `OLD` in its code replaced, some check stays;
//! - `-- scatters: …` lists, for each scatter, whether every write `lands` and whether it `covers`.

use std::fs;
use std::path::Path;

use algiz_ir::core::{Op, Status, validate};

use crate::{Options, Verified, verify};

pub fn verified(text: &str) -> Verified {
    let (sources, program) = algiz_lang::compile_text(text);
    let program = program.unwrap_or_else(|errors| panic!("{}\n{text}", errors[0].message));
    let verified = verify(program, &sources, &Options::default());
    validate(&verified.program).unwrap();
    verified
}

pub fn is_proved(verified: &Verified) -> bool {
    verified
        .checks
        .iter()
        .all(|check| matches!(check.status, Status::Proved { .. } | Status::Guard))
}

pub fn scatters(verified: &Verified) -> String {
    let mut words = Vec::new();
    for function in verified.program.functions.values() {
        function.walk(|stmt| {
            if let Op::Scatter(it) = &stmt.op {
                let table = [["neither", "covers"], ["lands", "lands+covers"]];
                words.push(table[usize::from(it.in_bounds)][usize::from(it.covers)]);
            }
        });
    }
    words.join(" ")
}

/// Each file's name, its comment lines and its code.
fn programs() -> Vec<(String, String, String)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/programs/proofs");
    let read = |entry: std::io::Result<fs::DirEntry>| {
        let (name, text) = entry.map(|it| (it.file_name(), fs::read_to_string(it.path()))).unwrap();
        let text = text.unwrap();
        let (comments, code): (String, String) =
            text.split_inclusive('\n').partition(|line| line.starts_with("--"));
        (name.to_string_lossy().into_owned(), comments, code)
    };
    fs::read_dir(folder).unwrap().map(read).collect()
}

/// The code with `old` replaced. If that is in an entry, the other entries go.
fn changed(code: &str, old: &str, new: &str) -> String {
    let mut paragraphs: Vec<_> = code.split("\n\n").collect();
    let target = *paragraphs.iter().find(|text| text.contains(old)).unwrap();
    let is_entry = |text: &str| text.trim_start().starts_with("entry");
    paragraphs.retain(|&text| text == target || !is_entry(text) || !is_entry(target));
    paragraphs.join("\n\n").replacen(old, new, 1)
}

#[test]
fn every_check_is_proved() {
    for (name, comments, code) in programs() {
        let verified = verified(&code);
        assert!(is_proved(&verified), "{name}");
        if let Some(expected) = comments.lines().find_map(|line| line.strip_prefix("-- scatters: "))
        {
            assert_eq!(scatters(&verified), expected, "{name}");
        }
    }
}

#[test]
fn no_near_miss_is_proved() {
    for (name, comments, code) in programs() {
        let misses: Vec<_> =
            comments.lines().filter_map(|line| line.strip_prefix("-- miss: ")).collect();
        assert!(!misses.is_empty(), "{name} has no near miss");
        for miss in misses {
            let (old, new) = miss.split_once(" => ").unwrap();
            assert!(code.contains(old), "{name} has no `{old}`");
            assert!(!is_proved(&verified(&changed(&code, old, new))), "{name}: {miss}");
        }
    }
}

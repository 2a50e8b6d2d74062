//! File tests. `files/PASS.fut` is a program, and its snapshot is that program after the pass. Its
//! entries are what the pass rewrites, and near misses that it must leave alone. A line `-- verified`
//! has the program verified first.
//!
//! After every pass, the program must be valid, and each entry must do on the interpreter what it did
//! at first, for the arguments on each `-- input:` line.

use std::fs;
use std::path::Path;

use algiz_ir::core::{self, Program};
use algiz_ir::interp::{self, Error};
use algiz_ir::seg;
use algiz_plan::{Schedule, Target};
use algiz_value::{Value, data};

use crate::{Options, PASSES, Unit};

#[test]
fn each_pass_gives_its_snapshot_and_keeps_the_meaning() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/tests/files");
    let paths = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    for path in paths.filter(|path| path.extension() == Some("fut".as_ref())) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let text = after(name, &fs::read_to_string(&path).unwrap());
        let mut settings = insta::Settings::new();
        settings.set_snapshot_path(&folder);
        settings.set_prepend_module_to_snapshot(false);
        settings.set_omit_expression(true);
        settings.bind(|| insta::assert_snapshot!(name, text));
    }
}

/// The text of `source` after the pass `name`.
fn after(name: &str, source: &str) -> String {
    let (target, options) = (Target::base(Schedule::Gpu), Options::default());
    let (sources, program) = algiz_lang::compile_text(source);
    let mut program = program.unwrap();
    if source.lines().any(|line| line == "-- verified") {
        program = algiz_verify::verify(program, &sources, &Default::default()).program;
    }
    let mut unit = Unit::new(&program, &target, &options);
    let (expected, mut text) = (outcomes(&unit.program, source), None);
    assert!(expected.iter().any(Result::is_ok), "{name} has no input that returns");
    for (names, pass) in PASSES {
        pass(&mut unit);
        core::validate(&unit.program).unwrap_or_else(|fault| panic!("{name}, {names:?}: {fault}"));
        assert_eq!(outcomes(&unit.program, source), expected, "{name}, after {names:?}");
        text = text.or_else(|| (names[0] == name).then(|| unit.program.to_string()));
    }
    seg::validate(&unit.program).unwrap_or_else(|fault| panic!("{name}: {fault}"));
    text.unwrap_or_else(|| panic!("there is no pass `{name}`"))
}

/// The results of each entry on each input, or the message of the check that it fails.
fn outcomes(program: &Program, source: &str) -> Vec<Result<Vec<Value>, String>> {
    let mut all = Vec::new();
    for input in source.lines().filter_map(|line| line.strip_prefix("-- input:")) {
        for entry in &program.entries {
            let args = data::read(input.as_bytes(), &entry.signature.inputs()).unwrap().values;
            all.push(interp::run(program, entry, args).map_err(|error| match error {
                Error::Failed { message, .. } => message,
                error => panic!("{}: {error}\n{program}", entry.name),
            }));
        }
    }
    all
}

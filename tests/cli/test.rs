use insta::assert_snapshot;

use crate::command::Folder;

fn tested(block: &str, flags: &str) -> String {
    let source = format!("-- ==\n{block}\nentry at (xs: []f32) (i: i64) = xs[i]\ndef main = at\n");
    let folder = Folder::of(&source).with("data/in", "[1, 2] 1");
    folder.run(&format!("test a.fut --backend interp {flags}"), "").to_string()
}

#[test]
fn every_form_of_case_passes() {
    let block = r#"-- tags { unprovable }
-- entry: at main
-- input { [1,
--          2] 0 } -- a remark
-- output { 1.001 }
-- "from a file" compiled input @ data/in output { 2 }
-- random input { [10]f32 3i64 } auto output
-- input { [1] 5 } error: index 5.*size 1
-- notest input { [1] 5 }
-- script input { $loaddata "{" }
-- structure gpu { SegMap 1 }"#;
    assert_eq!(tested(block, "--exact-errors"), "1 passed, 0 failed\nexit 0");
}

#[test]
fn each_fault_is_reported_with_its_line() {
    let block = "-- input { [1] 0 } output { 1.01 }
-- input { [1] 0 } error: bounds
-- input { [1] 1 } output { 1 }
-- input { [1] true }";
    assert_snapshot!(tested(block, ""));
}

#[test]
fn an_error_in_other_words_fails_only_on_request() {
    let block = "-- input { [1] 1 } error: division";
    assert!(tested(block, "").contains("in other words: 1"));
    assert!(tested(block, "--exact-errors").ends_with("0 passed, 1 failed\nexit 1"));
}

#[test]
fn tags_and_rejections_are_demands() {
    for block in ["-- tags { proved }", "-- error: .*", "-- input { [1] 0", "-- output { 1 }"] {
        assert!(tested(block, "").ends_with("0 passed, 1 failed\nexit 1"), "{block}");
    }
    let proved = Folder::of("-- ==\n-- tags { unprovable }\ndef main = 1i32");
    proved.run("test a.fut --backend interp", "").fails(1, &[]);
}

#[test]
fn folders_are_searched() {
    let folder = (Folder::of("-- ==\n-- error: nothing\ndef main = nothing"))
        .with("deep/b.fut", "-- ==\n-- tags { disable }\nnonsense")
        .with("deep/c.fut", "def one = 1i32")
        .with("deep/notes.txt", "nonsense");
    assert_snapshot!(folder.run("test . --backend interp", ""), @r"
    programs left out by their tags: 1
    2 passed, 0 failed
    exit 0
    ");
}

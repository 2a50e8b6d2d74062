use crate::command::Folder;

fn program(case: &str) -> Folder {
    Folder::of(&format!("-- ==\n-- {case}\ndef main (xs: []u32) = scan (+) 0 xs"))
}

#[test]
fn json_has_a_row_for_each_mode() {
    let folder = program("random input { [1024]u32 } auto output");
    let rows = folder.run("bench a.fut --backend wgpu --json --runs 3", "").json();
    let rows = rows.as_array().unwrap();
    assert_eq!(
        rows.iter().map(|row| &row["mode"]).collect::<Vec<_>>(),
        ["checked", "verified", "unchecked"]
    );
    for row in rows {
        let names = ["program", "entry", "dataset", "backend"].map(|key| &row[key]);
        assert_eq!(names, ["a.fut", "main", "[1024]u32", "wgpu"]);
        assert_eq!(row["runs"], 3);
        assert!(row["min_ms"].as_f64().unwrap() <= row["median_ms"].as_f64().unwrap());
    }
}

const PERMUTE: &str = "def main [n] (is: {[n]i64 | \\is -> Permutation is}) (xs: [n]i32)
    : {[n]i32 | \\ys -> all (\\i -> ys[is[i]] == xs[i]) (iota n)} =
  scatter (replicate n 0) is xs";

#[test]
fn each_cost_is_shown_if_the_program_has_it() {
    let costs = |folder: Folder| {
        let rows = folder.run("bench a.fut --backend cpu --json --runs 1", "").json();
        let has = ["guard_ms", "scatter_ms", "fill_ms"].map(|cost| rows[1][cost].is_number());
        (has, [0, 1].map(|mode| rows[mode]["fills"].as_u64().unwrap()))
    };
    let permute = Folder::of(&format!("-- ==\n-- input {{ [1, 0] [5, 6] }}\n{PERMUTE}"));
    assert_eq!(costs(permute), ([true; 3], [1, 0]));
    assert_eq!(costs(program("input { [1] }")), ([false; 3], [0, 0]));
}

#[test]
fn the_checked_form_evaluates_no_contract() {
    let source = "-- ==\n-- input { [1, 2] }
def main [n] (xs: [n]i32) : {[n]i32 | \\ys -> all (\\i -> ys[i] == xs[n - 1 - i]) (iota n)} = reverse xs";
    let rows = Folder::of(source).run("bench a.fut --backend cpu --json --runs 1", "").json();
    assert_eq!([&rows[0]["dispatches"], &rows[2]["dispatches"]], [1, 1]);
}

#[test]
fn no_mode_runs_on_input_that_a_guard_refuses() {
    let folder = Folder::of(&format!("-- ==\n-- input {{ [1, 9999999] [5, 6] }}\n{PERMUTE}"));
    folder.run("bench a.fut --backend cpu --mode unchecked", "").fails(3, &["Permutation"]);
}

#[test]
fn a_name_stays_text_in_the_chart() {
    let folder = Folder::new().with("<a>&.fut", "-- ==\n-- input { 1 }\ndef main (x: i32) = x");
    folder.run("bench <a>&.fut --backend interp --svg a.svg", "").text();
    let chart = std::fs::read_to_string(folder.path("a.svg")).unwrap();
    assert!(chart.contains(">&lt;a&gt;&amp;.fut, main") && chart.contains(">verified<"), "{chart}");
}

#[test]
fn a_wrong_result_is_not_timed() {
    let ran = program("input { [1, 2] } output { [1, 4] }").run("bench a.fut --backend interp", "");
    ran.fails(1, &["result 1 is 3u32 at [1], not 4u32"]);
}

#[test]
fn a_program_with_no_case_says_how_to_add_one() {
    let ran = program("nobench input { [1] }").run("bench a.fut --backend interp", "");
    ran.fails(2, &["random input"]);
}

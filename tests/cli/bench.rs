use crate::command::Folder;

fn program(case: &str) -> Folder {
    Folder::of(&format!("-- ==\n-- {case}\ndef main (xs: []u32) = scan (+) 0 xs"))
}

#[test]
fn json_has_a_row_for_each_mode() {
    let folder = program("random input { [1024]u32 } auto output");
    let rows = folder.run("bench a.fut --backend wgpu --json --runs 3", "").json();
    let rows = rows.as_array().unwrap();
    assert_eq!(rows.iter().map(|row| &row["mode"]).collect::<Vec<_>>(), ["checked", "verified"]);
    for row in rows {
        let names = ["program", "entry", "dataset", "backend"].map(|key| &row[key]);
        assert_eq!(names, ["a.fut", "main", "[1024]u32", "wgpu"]);
        assert_eq!(row["runs"], 3);
        assert!(row["min_ms"].as_f64().unwrap() <= row["median_ms"].as_f64().unwrap());
    }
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

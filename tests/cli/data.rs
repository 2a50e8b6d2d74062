//! The files that `run` reads and writes.

use std::fs;
use std::io::Write;

use insta::assert_snapshot;

use crate::command::Folder;

const SUMS: &str = "def main (xs: []i32) (k: i32) (ys: [][]f32) = (map (+ k) xs, map f32.sum ys)";

fn run(folder: &Folder, args: &str) -> crate::command::Ran {
    folder.run(&format!("run a.fut --backend interp {args}"), "")
}

#[test]
fn arguments_come_from_several_files_in_any_format() {
    let folder =
        Folder::of(SUMS).with("in", "[1, 2] 10").with("id.fut", "def main (x: [][]f32) = x");
    for name in ["ys.npy", "ys.bin", "ys.txt"] {
        folder.run(&format!("run id.fut --backend interp -o {name}"), "[[1, 2], [3, 4]]").text();
        let expected = "[11i32, 12i32]\n[3.0f32, 7.0f32]\n";
        assert_eq!(run(&folder, &format!("in {name}")).text(), expected);
        let piped = folder.run(&format!("run a.fut --backend interp - {name}"), "[1, 2] 10");
        assert_eq!(piped.text(), expected);
    }
    assert!(fs::read(folder.path("ys.npy")).unwrap().starts_with(b"\x93NUMPY"));
}

#[test]
fn an_error_names_the_argument_and_its_file() {
    let folder = Folder::of(SUMS).with("x", "[1] 2").with("y", "[[1],\n [2, 3]]").with("none", "");
    assert_snapshot!(run(&folder, "x y"), @r"
    error: cannot read argument 3 (`ys`) in y, at line 2, column 2: the array is ragged: this row has shape [2], the first [1]
    exit 2
    ");
    run(&folder, "x").fails(2, &["argument 3 (`ys`) in x", "the end of the input"]);
    run(&folder, "none x y").fails(2, &["argument 1 (`xs`) in none"]);
    run(&folder, "x missing").fails(2, &["cannot read missing"]);
}

#[test]
fn gzip_json_and_tables_give_the_same_arguments() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(b"a;b\r\n1;2\r\n\r\n3,0;4\r\n").unwrap();
    let gzip = gzip.finish().unwrap();
    let folder = Folder::of(SUMS).with("xs.json", "[\n  1,\n  2\n]").with("k", "10");
    let folder = folder.with("xs.txt", "# xs\n1.0e+00\n2.0e+00\n").with("ys.csv.gz", &gzip);
    for xs in ["xs.json", "xs.txt"] {
        let ran = run(&folder, &format!("{xs} k ys.csv.gz"));
        assert_eq!(ran.text(), "[11i32, 12i32]\n[3.0f32, 7.0f32]\n");
    }
    let folder = folder.with("cut.gz", &gzip[..gzip.len() - 9]).with("bad.csv", "1,2\n3,x\n");
    run(&folder, "xs.txt k cut.gz").fails(2, &["cannot unpack cut.gz"]);
    run(&folder, "xs.txt k").fails(2, &["argument 3 (`ys`) in k", "the end of the input"]);
    run(&folder, "xs.txt").fails(2, &["no file is left for argument 2 (`k`)"]);
    assert_snapshot!(run(&folder, "xs.txt k bad.csv"), @r"
    error: cannot read argument 3 (`ys`) in bad.csv, at line 2, field 2: expected a value of type f32, found `x`
    exit 2
    ");
}

#[test]
fn results_go_to_one_file_or_each_to_its_own() {
    let folder = Folder::of(SUMS).with("in", "[1] 2 [[3]]");
    let text = |name| fs::read_to_string(folder.path(name)).unwrap();
    assert_eq!(run(&folder, "in -o both").text(), "");
    assert_eq!(text("both"), "[3i32]\n[3.0f32]\n");
    run(&folder, "in -o one -o two").text();
    assert_eq!([text("one"), text("two")], ["[3i32]\n", "[3.0f32]\n"]);
    run(&folder, "in -o both.npy").fails(2, &["one -o for each result"]);
    run(&folder, "in -o one -o one").fails(2, &["two results"]);
}

#[test]
fn a_failure_leaves_the_old_files() {
    let folder = Folder::of("def main (n: i64) = (1 / n, replicate n (replicate 2 [1u8]))");
    let folder = folder.with("old", "kept").with("0", "0").with("1", "1");
    run(&folder, "0 -o old -o b.png").fails(3, &["division"]);
    run(&folder, "1 -o old -o b.png").fails(2, &["b.png", "shape [1, 2, 1]"]);
    run(&folder, "1 -o old -o old/b").fails(2, &["cannot write"]);
    run(&folder, "1 -o a.png -o old").fails(2, &["a.png", "the result is a i64"]);
    assert_eq!(fs::read_to_string(folder.path("old")).unwrap(), "kept");
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 4);
}

#[test]
fn pictures_have_the_pixels_of_their_arrays() {
    use png::ColorType::{Grayscale, Rgb, Rgba};
    let cases: [(_, _, &[u8]); 6] = [
        ("[[-1, 0.5, 2, f32.nan]]", (4, 1, Grayscale), &[0, 128, 255, 0]),
        ("[[true], [false]]", (1, 2, Grayscale), &[255, 0]),
        ("[[-5, 7, 300i64]]", (3, 1, Grayscale), &[0, 7, 255]),
        ("[[0xff102030u32]]", (1, 1, Rgb), &[0x10, 0x20, 0x30]),
        ("[[[1, 2, 3u8], [4, 5, 6]]]", (2, 1, Rgb), &[1, 2, 3, 4, 5, 6]),
        ("[[[1, 0, 0, 0.2f64]]]", (1, 1, Rgba), &[255, 0, 0, 51]),
    ];
    for (array, form, expected) in cases {
        let folder = Folder::of(&format!("def main = {array}"));
        run(&folder, "-o a.PNG").text();
        let file = std::io::Cursor::new(fs::read(folder.path("a.PNG")).unwrap());
        let mut pixels = vec![0; expected.len()];
        let info = png::Decoder::new(file).read_info().unwrap().next_frame(&mut pixels).unwrap();
        assert_eq!(((info.width, info.height, info.color_type), &pixels[..]), (form, expected));
    }
}

use std::path::Path;
use std::process::Command;

use super::{built, examples, output, uses_f64};
use crate::command::Folder;

/// Chromium's copy of a second, plainer driver.
fn swiftshader(folder: Folder) -> Folder {
    let places = ["/usr/lib/chromium", "/usr/lib64/chromium-browser", "/usr/lib/chromium-browser"];
    let mut manifests = places.iter().map(|it| Path::new(it).join("vk_swiftshader_icd.json"));
    let manifest = manifests.find(|it| it.exists()).expect("the tests need Chromium's SwiftShader");
    folder.env("VK_ICD_FILENAMES", manifest.to_str().unwrap())
}

#[test]
fn spirv_val_accepts_every_example() {
    for example in examples() {
        for flags in ["--mode checked", "--native64 --schedule software"] {
            let folder = Folder::new();
            let modules =
                built(&folder, example.clone(), &format!("--target spirv {flags}"), ".spv");
            assert!(!modules.is_empty(), "{example:?}");
            for module in modules {
                output(Command::new("spirv-val").args(["--target-env", "vulkan1.1"]).arg(module));
            }
        }
    }
}

#[test]
fn the_examples_pass_on_swiftshader() {
    let examples: Vec<_> = examples().into_iter().filter(|it| !uses_f64(it)).collect();
    for schedule in ["software", "gpu"] {
        let args = format!("test --backend wgpu --schedule {schedule}");
        let report = swiftshader(Folder::new()).run_on(&examples, &args, "").text();
        assert!(report.ends_with(" passed, 0 failed\n"), "{report}");
    }
}

#[test]
fn f64_where_there_is_none_names_its_line() {
    let folder = swiftshader(Folder::of("def main (xs: []f64) =\n  map (* 3) xs"));
    let ran = folder.run("run a.fut --backend wgpu", "[1]");
    ran.fails(4, &["no 64-bit floats", "a.fut:2:", "--backend cpu"]);
}

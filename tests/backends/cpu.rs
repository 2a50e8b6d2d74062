use std::fs;
use std::process::Command;

use super::output;
use crate::command::Folder;
use crate::programs::{ALL, FOR_DEVICES, passes_in, passes_in_mode};

const DOUBLE: &str = "def main (xs: []i32) = map (* 2) xs";

/// A folder that is its own cache.
fn cached(folder: Folder) -> Folder {
    let cache = folder.path("cache");
    folder.env("XDG_CACHE_HOME", cache.to_str().unwrap())
}

/// A folder in which kernels are built with AddressSanitizer and UndefinedBehaviorSanitizer.
pub fn sanitized(folder: Folder) -> Folder {
    let runtime = output(Command::new("cc").arg("-print-file-name=libasan.so"));
    cached(folder)
        .env(
            "ALGIZ_CFLAGS",
            "-O0 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all",
        )
        .env("CC", "env -u LD_PRELOAD cc")
        .env("LD_PRELOAD", runtime.trim())
        .env("ASAN_OPTIONS", "detect_leaks=0:allocator_may_return_null=1:malloc_context_size=0")
}

#[test]
fn the_programs_pass_under_the_sanitizers() {
    passes_in_mode(&sanitized(Folder::new()), FOR_DEVICES, "verified", "--backend cpu");
}

#[test]
fn appending_needs_no_special_instructions() {
    let on_x86 = ["-O1 -march=x86-64", "-O1 -mno-avx512f"];
    for flags in if cfg!(target_arch = "x86_64") { &on_x86[..] } else { &["-O1"] } {
        let folder = cached(Folder::new()).env("ALGIZ_CFLAGS", flags);
        passes_in(&folder, &["tests/programs/device/appending.fut"], "--backend cpu");
    }
}

#[test]
fn a_loop_is_kept_scalar_only_if_it_folds_gathered_floats() {
    for (ty, term, is_scalar) in
        [("f32", "xs[at[j]]", true), ("f32", "xs[i + j]", false), ("i32", "xs[at[j]]", false)]
    {
        let folder = Folder::of(&format!(
            "def main (at: []i64) (xs: []{ty}) = \
             map (\\i -> loop sum = 0 for j < i do sum + {term}) at"
        ));
        folder.run("build a.fut --target c --mode unchecked -o out", "").text();
        let source = fs::read_to_string(folder.path("out/a.c")).unwrap();
        assert_eq!(source.contains("ALGIZ_NO_VECTORS;"), is_scalar, "{ty}, {term}");
    }
}

#[test]
fn the_programs_pass_when_optimised() {
    let folder = cached(Folder::new());
    passes_in_mode(&folder, ALL, "verified", "--backend cpu");
    passes_in_mode(&folder, &["examples"], "checked", "--backend cpu");
}

#[test]
fn runs_share_the_cache_and_repair_it() {
    let folder = cached(Folder::of(DOUBLE));
    let run = || assert_eq!(folder.run("run a.fut --backend cpu", "[4]").text(), "[8i32]\n");
    std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(run)));
    let kept: Vec<_> = fs::read_dir(folder.path("cache/algiz")).unwrap().collect();
    let [Ok(library)] = &kept[..] else { panic!("{kept:?}") };
    fs::write(library.path(), "damaged").unwrap();
    run();
}

#[test]
fn no_cache_is_needed() {
    let folder = Folder::of(DOUBLE);
    let file = folder.path("a.fut");
    let folder = folder.env("XDG_CACHE_HOME", file.to_str().unwrap());
    assert_eq!(folder.run("run a.fut --backend cpu", "[4]").text(), "[8i32]\n");
}

#[test]
fn without_a_compiler_auto_moves_on() {
    let folder = Folder::of(DOUBLE).env("CC", "no-such-compiler");
    folder.run("run a.fut --backend cpu", "[4]").fails(4, &["C compiler", "no-such-compiler"]);
    assert_eq!(folder.run("run a.fut", "[4]").text(), "[8i32]\n");
}

//! What `-o` and `--stats` do to the things that their paths lead to, and the kernel cache's repair.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, symlink};
use std::process::Command;
use std::thread;

use crate::command::Folder;

const RUN: &str = "run a.fut in.txt --backend interp";

fn doubling() -> Folder {
    Folder::of("def main (xs: []i32) = map (* 2) xs").with("in.txt", "[4]")
}

fn text(folder: &Folder, name: &str) -> String {
    fs::read_to_string(folder.path(name)).unwrap()
}

#[test]
fn a_file_is_written_through_links_and_keeps_its_mode() {
    let folder = doubling().with("sub/old.txt", "old");
    fs::set_permissions(folder.path("sub/old.txt"), Permissions::from_mode(0o640)).unwrap();
    for (link, target) in [("out", "sub/next"), ("sub/next", "old.txt"), ("stats", "sub/new.json")]
    {
        symlink(target, folder.path(link)).unwrap();
    }
    folder.run(&format!("{RUN} -o out --stats stats"), "").text();
    assert_eq!(text(&folder, "sub/old.txt"), "[8i32]\n");
    assert_eq!(fs::metadata(folder.path("sub/old.txt")).unwrap().mode() & 0o777, 0o640);
    assert!(folder.json("sub/new.json")["run_ms"].is_number());
    assert!(["out", "sub/next", "stats"].iter().all(|link| folder.path(link).is_symlink()));
    assert_eq!(fs::read_dir(folder.path("sub")).unwrap().count(), 3);
}

#[test]
fn a_link_that_cannot_be_written_changes_nothing() {
    let folder = Folder::of("def main (x: i32) = (x, x)").with("in.txt", "4").with("old", "old");
    for (link, target) in [("circle", "circle"), ("lost", "nowhere/file"), ("again", "old")] {
        symlink(target, folder.path(link)).unwrap();
        folder.run(&format!("{RUN} -o old -o {link}"), "").fails(2, &["cannot write", link]);
        assert!(folder.path(link).is_symlink());
        assert_eq!(text(&folder, "old"), "old");
    }
}

#[test]
fn a_fifo_is_not_replaced() {
    let folder = doubling();
    assert!(Command::new("mkfifo").arg(folder.path("fifo")).status().unwrap().success());
    symlink("fifo", folder.path("link")).unwrap();
    let fifo = folder.path("fifo");
    let reader = thread::spawn(move || fs::read_to_string(fifo).unwrap());
    folder.run(&format!("{RUN} -o link"), "").text();
    assert!(folder.path("link").is_symlink());
    assert!(fs::symlink_metadata(folder.path("fifo")).unwrap().file_type().is_fifo());
    assert_eq!(reader.join().unwrap(), "[8i32]\n");
}

#[cfg(target_os = "linux")]
#[test]
fn redirected_output_keeps_both_the_statistics_and_the_results() {
    let folder = doubling();
    symlink("/proc/self/fd/1", folder.path("link")).unwrap();
    let status = Command::new(env!("CARGO_BIN_EXE_algiz"))
        .args(format!("{RUN} --stats link").split(' '))
        .current_dir(folder.path(""))
        .stdout(File::create(folder.path("log")).unwrap())
        .status();
    assert!(status.unwrap().success() && folder.path("link").is_symlink());
    let log = text(&folder, "log");
    let stats: serde_json::Value =
        serde_json::from_str(log.strip_suffix("[8i32]\n").unwrap()).unwrap();
    assert!(stats["run_ms"].is_number());
}

#[test]
fn a_damaged_entry_in_the_kernel_cache_is_rebuilt() {
    let folder = doubling();
    let cache = folder.path("cache");
    let folder = folder.env("XDG_CACHE_HOME", cache.to_str().unwrap()).env("ALGIZ_CFLAGS", "-O0");
    let run = || assert_eq!(folder.run("run a.fut in.txt --backend cpu", "").text(), "[8i32]\n");
    let entry = || {
        let entries: Vec<_> = fs::read_dir(cache.join("algiz")).unwrap().collect();
        let [Ok(entry)] = &entries[..] else { panic!("{entries:?}") };
        entry.path()
    };
    run();
    let whole = fs::read(entry()).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() / 3] ^= 1;
    for damaged in [&whole[..whole.len() / 4], &[], &flipped] {
        fs::write(entry(), damaged).unwrap();
        thread::scope(|scope| (0..3).for_each(|_| _ = scope.spawn(run)));
        assert_ne!(fs::read(entry()).unwrap(), damaged);
    }
    let repaired = fs::metadata(entry()).unwrap().ino();
    run();
    assert_eq!(fs::metadata(entry()).unwrap().ino(), repaired, "a whole entry was built again");
}

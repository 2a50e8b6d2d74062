//! Builds the stand-ins for NVIDIA's libraries, with which the real launch code runs on the host.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

/// Each library's name, and its source.
pub const LIBRARIES: [(&str, &str); 2] =
    [("libcuda.so", include_str!("driver.cpp")), ("libnvrtc.so.12", include_str!("nvrtc.cpp"))];

/// The folder that holds the libraries.
pub static STAND_INS: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("cuda");
    std::fs::create_dir_all(&folder).unwrap();
    // Other processes may be using these files, so each is replaced whole.
    let scratch = tempfile::tempdir_in(&folder).unwrap();
    let publish = |name| std::fs::rename(scratch.path().join(name), folder.join(name)).unwrap();
    std::fs::write(scratch.path().join("device.hpp"), include_str!("device.hpp")).unwrap();
    publish("device.hpp");
    for (name, source) in LIBRARIES {
        std::fs::write(scratch.path().join("source.cpp"), source).unwrap();
        let status = Command::new("c++")
            .args(["-std=c++17", "-Wall", "-Wextra", "-Werror", "-fPIC", "-shared", "source.cpp"])
            .arg(format!("-DDEVICE_HEADER=\"{}\"", folder.join("device.hpp").display()))
            .args([&format!("-Wl,-soname,{name}"), "-o", name, "-ldl"])
            .current_dir(&scratch)
            .status();
        assert!(status.expect("the tests need a C++ compiler").success());
        publish(name);
    }
    folder
});

fn main() {
    println!("cargo::rerun-if-changed=src/interrupt.c");
    // maturin sets this. It patches the built library where it lies, and cannot do so twice, so each of
    // its builds must link anew. Cargo always reruns a script that names a missing file.
    println!("cargo::rerun-if-env-changed=PYO3_BUILD_EXTENSION_MODULE");
    if std::env::var_os("PYO3_BUILD_EXTENSION_MODULE").is_some() {
        println!("cargo::rerun-if-changed=missing");
    }
    if std::env::var_os("CARGO_CFG_UNIX").is_some() {
        cc::Build::new().file("src/interrupt.c").compile("interrupt");
    }
}

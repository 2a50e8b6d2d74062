fn main() {
    println!("cargo::rerun-if-changed=src/interrupt.c");
    if std::env::var_os("CARGO_CFG_UNIX").is_some() {
        cc::Build::new().file("src/interrupt.c").compile("interrupt");
    }
}

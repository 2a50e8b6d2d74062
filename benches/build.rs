fn main() {
    println!("cargo::rerun-if-changed=peers");
    #[cfg(feature = "peers")]
    {
        cc::Build::new().opt_level(2).file("peers/sorts.c").compile("sorts");
        let mut native = cc::Build::new();
        native.opt_level(3).flags(["-march=native", "-falign-loops=32"]);
        // Its loops gather short rows, and are a third slower when GCC vectorises them.
        let by_hand = ["-fopenmp", "-fno-tree-vectorize"];
        native.clone().flags(by_hand).file("peers/by_hand.c").compile("by_hand");
        native.cpp(true).std("c++17").define("THRUST_DEVICE_SYSTEM", "THRUST_DEVICE_SYSTEM_TBB");
        native.warnings(false).file("peers/thrust.cpp").compile("thrust");
        for library in ["gomp", "tbb", "openblas"] {
            println!("cargo::rustc-link-lib={library}");
        }
    }
}

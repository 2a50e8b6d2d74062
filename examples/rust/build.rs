fn main() {
    algiz::build("src/kernels.fut");
    algiz::Compiler::new().build("tests/awkward-names.fut", &[algiz::Backend::Cpu]);
}

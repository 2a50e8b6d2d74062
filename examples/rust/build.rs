fn main() {
    algiz::build("src/kernels.fut");
    algiz::build("src/shapes.fut");
    algiz::Compiler::new().build("src/particles/particles.fut", &[algiz::Backend::Wgpu]);
    algiz::Compiler::new().build("tests/types.fut", &[algiz::Backend::Cpu]);
    algiz::Compiler::new().build("tests/awkward-names.fut", &[algiz::Backend::Cpu]);
}

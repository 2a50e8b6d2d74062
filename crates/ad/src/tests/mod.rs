//! Whole programs through this pass and the verifier, and then on the interpreter or the simulator.

mod costs;
mod generate;
mod random;
mod safety;
mod scalars;

use algiz_ir::core::{self, Program, Status};
use algiz_ir::{Sources, interp};
use algiz_sim::{Counts, Simulator};
use algiz_value::{Array, PrimType, Value};

struct Compiled {
    sources: Sources,
    program: Program,
}

impl Compiled {
    fn new(text: &str) -> Self {
        let (sources, program) = algiz_lang::compile_text(text);
        let program = program.unwrap_or_else(|errors| panic!("{:?}\n{text}", errors[0]));
        let program = crate::differentiate(program).unwrap_or_else(|it| panic!("{it:?}\n{text}"));
        core::validate(&program).unwrap_or_else(|fault| panic!("{fault}\n{text}"));
        let verified = algiz_verify::verify(program, &sources, &Default::default());
        let program = crate::scatter_injective(verified.program, &verified.injective);
        core::validate(&program).unwrap_or_else(|fault| panic!("{fault}\n{text}"));
        Self { sources, program }
    }

    /// The interpreter runs proved checks too, and fails on an access that nothing guarded.
    fn interpret(&self, entry: &str, args: &[Value]) -> Result<Vec<f64>, interp::Error> {
        let entry = self.program.entry(entry).unwrap();
        interp::run(&self.program, entry, args.to_vec()).map(|results| numbers(&results))
    }

    fn simulate(
        &self,
        entry: &str,
        args: &[Value],
        device: Simulator,
    ) -> Result<(Vec<f64>, Counts), String> {
        let mut program = self.program.clone();
        program.entries.retain(|it| it.name == entry);
        let (sources, options) = (&self.sources, Default::default());
        let code =
            algiz_lower::lower(&program, sources, &device.target(), &options, &mut |_, _| {});
        let code = code.map_err(|error| error.message)?;
        let ran = device.run(&code.plan, &code.kernels, sources, entry, args);
        ran.map(|(results, counts)| (numbers(&results), counts)).map_err(|error| error.to_string())
    }

    /// How many checks `--strict` would refuse.
    fn kept_checks(&self) -> usize {
        let mut kept = 0;
        for function in self.program.functions.values() {
            function.walk(|it| {
                kept += it.op.check().iter().filter(|it| it.status == Status::Kept).count()
            });
        }
        kept
    }
}

fn numbers(values: &[Value]) -> Vec<f64> {
    let scalars = values.iter().flat_map(Value::scalars);
    scalars.map(|it| f64::from_bits(it.convert(PrimType::F64).bits())).collect()
}

fn vector(elements: impl IntoIterator<Item = f64>) -> Value {
    elements.into_iter().collect::<Array>().into()
}

fn indices(elements: impl IntoIterator<Item = i64>) -> Value {
    elements.into_iter().collect::<Array>().into()
}

fn is_close(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * a.abs().max(b.abs()).max(1.0)
}

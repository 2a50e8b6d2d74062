//! The cost of a call that does next to nothing, from making its arguments to dropping its results.

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use algiz::measure::{self, Contender, Failure, Outcome, Times};
use algiz_runtime::Device;
use algiz_runtime::dynamic::{DeviceValue, Value};

/// The entries and their times. One run makes a thousand calls, so its milliseconds are a call's
/// microseconds.
pub fn race(device: &Device, rounds: usize) -> Outcome<Vec<(&'static str, Times)>> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("primitives/small.fut");
    let program = algiz::Compiler::new().compile_file(path).and_then(|it| it.load(device));
    let program = &program.map_err(|error| Failure::usage(error.to_string()))?;
    let xs = DeviceValue::from(device.array(&[0.5f32; 16])?);
    let is = device.array(&[3i32; 16])?.into();
    let all = |x: f32| Value::Array([x; 16].into_iter().collect());
    let calls = [
        ("add", vec![2i32.into(), 3i32.into()], Value::from(5i32)),
        ("lookup", vec![xs.clone(), 3i64.into()], Value::from(0.5f32)),
        ("scale", vec![xs.clone()], all(1.0)),
        ("gather", vec![xs.clone(), is], all(0.5)),
        ("sum", vec![xs], Value::from(8f32)),
    ];
    let mut contenders: Vec<Contender> = Vec::new();
    for (entry, args, expected) in &calls {
        let result = program.call(entry, args.clone())?.0[0].download()?;
        measure::compare(std::slice::from_ref(expected), &[result])?;
        contenders.push(Box::new(move || {
            let start = Instant::now();
            for _ in 0..1000 {
                black_box(program.call(entry, args.clone())?);
            }
            Ok(start.elapsed())
        }));
    }
    let times = measure::race(&mut contenders, |done| done < rounds)?;
    Ok(calls.iter().map(|call| call.0).zip(times).collect())
}

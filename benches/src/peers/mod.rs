//! The peers. Each gets our arguments, must give our results, and reuses its memory if it can.

pub mod adapter;
pub mod processor;

use std::time::{Duration, Instant};

use algiz_runtime::dynamic::Value;

fn elements<T: bytemuck::Pod>(value: &Value) -> Vec<T> {
    match value {
        Value::Array(array) => bytemuck::pod_collect_to_vec(array.bytes()),
        Value::Scalar(_) => panic!("{value} is not an array"),
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (Duration, T) {
    let start = Instant::now();
    let result = work();
    (start.elapsed(), result)
}

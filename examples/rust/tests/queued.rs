//! Calls that are queued, from many threads.

use std::collections::VecDeque;
use std::thread;

use algiz_runtime::dynamic::{DeviceValue, Value};
use algiz_runtime::{Backend, Device, Error, Pending, Program};

use crate::on;

const SOURCE: &str = "
entry pick (xs: []i64) (i: i64) = map (\\k -> xs[i + k]) (iota 2)
entry many (n: i64) = iota n";

fn compiled(backend: Backend) -> (Device, Program) {
    let device = Device::open(backend).unwrap();
    let program = algiz::Compiler::new().compile("a.fut", SOURCE).unwrap().load(&device).unwrap();
    (device, program)
}

/// One call in ten fails a check in a kernel. Each thread has up to 200 calls in flight.
fn queue_from_eight_threads(backend: Backend, calls: i64) {
    let (device, program) = compiled(backend);
    let work = |thread: i64| {
        let xs = device.array(&(0..10).map(|k| 100 * thread + k).collect::<Vec<_>>()).unwrap();
        let confirm = |(i, pending): (i64, Pending<Vec<DeviceValue>>)| match pending.wait() {
            Err(Error::Failed(it)) => assert_eq!((i, &*it.kind, it.line), (9, "bounds", 2)),
            found => {
                let expected =
                    Value::Array([i, i + 1].map(|k| 100 * thread + k).into_iter().collect());
                assert_eq!((found.unwrap()[0].download(), i < 9), (Ok(expected), true));
            }
        };
        let mut in_flight = VecDeque::new();
        for i in (0..calls / 8).map(|call| call % 10) {
            in_flight.push_back((i, program.queue("pick", vec![xs.clone().into(), i.into()])));
            in_flight.drain(..in_flight.len().saturating_sub(200)).for_each(confirm);
        }
        in_flight.into_iter().for_each(confirm);
    };
    thread::scope(|scope| (0..8).for_each(|thread| _ = scope.spawn(move || work(thread))));

    // A result for each call in flight, a batch of failure records, and the arguments.
    let memory = device.memory();
    assert!(memory.peak_bytes <= 8 * 201 * 16 + 65 * 64 + 8 * 80, "{memory:?}");
    assert!(memory.allocations <= 8 * 201 + 2 * 65 + 8, "{memory:?}");
}

#[test]
fn threads_queue_on_the_processor() {
    queue_from_eight_threads(Backend::Cpu, 100_000);
}

#[test]
fn threads_queue_on_a_wgpu_device() {
    queue_from_eight_threads(Backend::Wgpu, 100_000);
}

#[test]
fn a_refused_call_leaves_its_neighbours_alone() {
    let (_, program) = compiled(Backend::Wgpu);
    let calls = [3i64, 1 << 30, -1, 2].map(|n| program.queue("many", vec![n.into()]));
    let unknown = program.queue("none", Vec::new());
    let [first, huge, negative, last] = calls.map(|it| it.wait()?[0].download());
    assert_eq!([first, last], [3, 2].map(|n| Ok(Value::Array((0i64..n).collect()))));
    assert!(matches!((huge, negative), (Err(Error::OutOfMemory(_)), Err(Error::Failed(_)))));
    assert!(matches!(unknown.try_wait(), Ok(Err(Error::Usage(_)))));
}

#[test]
fn calls_whose_results_are_dropped_keep_no_memory() {
    let (device, program) = on(Backend::Cpu);
    let xs = device.array(&[1.0; 4]).unwrap();
    (0..5_000).for_each(|_| drop(program.double_queued(xs.clone())));
    assert_eq!(pollster::block_on(program.lookup_queued(&xs, 3)), Ok(1.0));
    assert_eq!(device.memory().peak_bytes, 2 * 16);
}

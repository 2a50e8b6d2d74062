//! A top-level constant is computed once for a loaded program, whoever asks for it.

use algiz_runtime::dynamic::DeviceValue;
use algiz_runtime::{Array, Backend, Device, Error, Program};

const SOURCE: &str = "
def sums = scan (+) 0 (map i32.i64 (iota 4))
def broken = map (\\i -> sums[i]) sums
entry bump (i: i32) = copy sums with [i] = 9
entry whole = sums
entry clear (xs: *[]i32) = xs with [3] = 0
entry needs_broken (i: i32) = broken[i]";

fn programs() -> [Program; 2] {
    let compiled = algiz::Compiler::new().compile("a.fut", SOURCE).unwrap();
    [Backend::Cpu, Backend::Wgpu].map(|it| compiled.load(&Device::open(it).unwrap()).unwrap())
}

/// The elements of the result, and the number of dispatches.
fn call(program: &Program, entry: &str, args: Vec<DeviceValue>) -> (Vec<i32>, u64) {
    let (mut results, stats) = program.call(entry, args).unwrap();
    (Array::<i32>::try_from(results.remove(0)).unwrap().to_vec().unwrap(), stats.dispatches)
}

#[test]
fn only_the_first_of_many_threads_computes_it() {
    for program in programs() {
        let dispatches = std::thread::scope(|scope| {
            let threads = [(); 4].map(|()| scope.spawn(|| call(&program, "bump", vec![1.into()])));
            threads.map(|thread| {
                let (elements, dispatches) = thread.join().unwrap();
                assert_eq!(elements, [0, 9, 3, 6]);
                dispatches
            })
        });
        assert_eq!(dispatches.iter().filter(|&&count| count > 0).count(), 1);
        assert_eq!(call(&program, "whole", vec![]), (vec![0, 1, 3, 6], 0));
    }
}

#[test]
fn a_call_that_consumes_it_gets_a_copy() {
    for program in programs() {
        let whole = program.queue("whole", vec![]).wait().unwrap();
        assert_eq!(call(&program, "clear", whole).0, [0, 1, 3, 0]);
        assert_eq!(call(&program, "whole", vec![]).0, [0, 1, 3, 6]);
    }
}

#[test]
fn one_that_fails_makes_each_call_that_needs_it_fail() {
    for program in programs() {
        for _ in 0..2 {
            let outcome = program.queue("needs_broken", vec![0.into()]).wait();
            assert!(matches!(outcome, Err(Error::Failed(it)) if it.message.contains("index 6")));
            assert_eq!(call(&program, "whole", vec![]).0, [0, 1, 3, 6]);
        }
    }
}

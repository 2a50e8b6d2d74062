//! Exact counts, and budgets.

use algiz_ir::kernel::{AtomicOp, Space};
use algiz_value::PrimOp;
use algiz_value::PrimType::{U32, U64};

use super::*;

fn counts(simulator: Simulator, build: impl FnOnce(&mut Host)) -> Counts {
    host(build).run(simulator).unwrap().1
}

#[test]
fn work_is_the_sum_of_all_threads_and_the_host() {
    let counts = counts(Simulator::gpu(), |host| {
        let xs = host.unwritten(U32, 40);
        host.dispatch([1, 40], [xs], |b, [xs], i| b.for_range(0, i, |at| b.store(xs, i, at)));
    });
    // A thread tests its workgroup and finds its index in 4 operations, and leaves the loop in 2.
    // An iteration is that test, the store, the increment and the jump back.
    let thread = |index: u64| 4 + 2 + 5 * index;
    assert_eq!(counts.longest_thread, thread(39));
    assert_eq!(counts.work, (0..40).map(thread).sum::<u64>() + 3);
}

#[test]
fn sectors_follow_the_stride() {
    for (stride, offset, sectors) in [(1, 0, 8), (1, 1, 10), (2, 0, 16), (8, 0, 64), (0, 0, 2)] {
        let counts = counts(Simulator::gpu(), |host| {
            let xs = host.unwritten(U32, 512);
            host.dispatch([1, 64], [xs], |b, [xs], i| {
                b.store(xs, b.add(b.mul(b.xor(i, 5), stride), offset), 1);
            });
        });
        assert_eq!((counts.global_bytes, counts.sector_bytes), (256, 32 * sectors), "{stride}");
    }
}

#[test]
fn copies_count_by_the_word_and_on_both_sides() {
    let counts = counts(Simulator::cpu(), |host| {
        let (from, to) = (host.zeros(U32, 16), host.unwritten(U32, 16));
        let [to_start, from_start, len] = [4, 0, 8].map(Operand::from);
        host.step(Step::Copy { to, to_start, from, from_start, len });
        host.result(from, 16);
    });
    assert_eq!((counts.work, counts.longest_thread), (5 + 16 + 8, 0));
    assert_eq!((counts.global_bytes, counts.sector_bytes), (64 + 2 * 32, 64 + 32 + 64));
}

#[test]
fn only_atomics_on_buffers_are_global() {
    let counts = counts(Simulator::gpu(), |host| {
        let xs = host.unwritten(U32, 1);
        host.dispatch([3, 40], [xs], |b, [xs], _| {
            for array in [xs, b.array("bin", U32, Space::Workgroup(1))] {
                b.atomic(AtomicOp::Apply(PrimOp::Add), array, 0, 1);
            }
        });
    });
    assert_eq!((counts.global_atomics, counts.global_bytes), (120, 120 * 8));
    assert_eq!((counts.sector_bytes, counts.bank_conflicts), (6 * 32, 0));
}

#[test]
fn bank_conflicts_follow_the_stride() {
    let words = [(U32, 0, 0), (U32, 1, 0), (U32, 2, 1), (U32, 32, 31), (U32, 33, 0)];
    for (elem, stride, conflicts) in words.into_iter().chain([(U64, 1, 0), (U64, 2, 2)]) {
        let counts = counts(Simulator::gpu(), |host| {
            host.dispatch([1, 32], [], |b, [], i| {
                b.store(b.array("tile", elem, Space::Workgroup(1100)), b.mul(i, stride), 1);
            });
        });
        assert_eq!((counts.bank_conflicts, counts.global_bytes), (conflicts, 0), "{elem} {stride}");
    }
}

#[test]
fn a_budget_ends_any_loop() {
    let on_host = host(|host| host.step(Step::Loop(Vec::new())));
    let in_kernel = host(|host| host.dispatch([1, 1], [], |b, [], _| b.repeat(|| {})));
    for host in [on_host, in_kernel] {
        let error = host.run(Simulator::gpu().max_work(10_000)).unwrap_err();
        assert!(matches!(error, Error::OutOfBudget(_)), "{error}");
    }
}

#[test]
fn a_budget_for_memory_counts_what_is_live() {
    let host = host(|host| {
        let first = host.unwritten(U32, 100);
        host.step(Step::Release(first));
        (0..2).for_each(|_| _ = host.unwritten(U32, 50));
    });
    host.run(Simulator::gpu().max_bytes(400)).unwrap();
    assert!(matches!(host.run(Simulator::gpu().max_bytes(399)), Err(Error::OutOfBudget(_))));
}

//! The order of workgroups and warps, and what a warp's lanes compute together.

use algiz_ir::kernel::{AtomicOp, Stmt, SubgroupOp};
use algiz_value::PrimOp;
use algiz_value::PrimType::U32;

use super::*;

const ADD: AtomicOp = AtomicOp::Apply(PrimOp::Add);

/// What each thread of a dispatch gives. `body` has a zeroed word for each thread, and one more.
fn results(shape: [u32; 2], seed: u64, body: impl Fn(&Builder, ArrayId, Atom) -> Atom) -> Vec<u32> {
    let host = host(|host| {
        let len = shape[0] * shape[1];
        let (words, ys) = (host.zeros(U32, len + 1), host.unwritten(U32, len));
        host.dispatch(shape, [words, ys], |b, [words, ys], i| b.store(ys, i, body(b, words, i)));
        host.result(ys, len);
    });
    host.run(Simulator::gpu().seed(seed)).unwrap().0[0].to_vec().unwrap()
}

#[test]
fn the_seed_alone_decides_the_order() {
    for shape in [[50, 1], [1, 256]] {
        let tickets = |seed| results(shape, seed, |b, words, _| b.atomic(ADD, words, 0, 1));
        let mut first = tickets(0);
        assert!(!first.is_sorted() && first == tickets(0) && first != tickets(1));
        first.sort_unstable();
        assert!(first.into_iter().eq(0..shape[0] * shape[1]));
    }
}

/// Each workgroup takes a ticket, publishes, and polls the one before it, as a look-back does.
#[test]
fn a_workgroup_finds_another_ready_or_waits_for_it_or_gives_up() {
    for seed in 0..8 {
        let polls = results([200, 1], seed, |b, words, _| {
            let (ticket, polls) = (b.atomic(ADD, words, 0, 1), b.local(0u32));
            b.atomic(AtomicOp::Exchange, words, b.add(ticket, 1), 1);
            b.repeat(|| {
                b.break_if(b.or(b.eq(b.get(polls), 32), b.ne(b.atomic_load(words, ticket), 0)));
                b.set(polls, b.add(b.get(polls), 1));
            });
            b.get(polls)
        });
        let gave_up = polls.iter().filter(|&&polls| polls == 32).count();
        assert!(
            polls.contains(&0) && polls.contains(&1) && (1..=2).contains(&gave_up),
            "{polls:?}"
        );
    }
}

#[test]
fn lanes_leave_nested_loops_one_by_one() {
    let got = results([2, 45], 0, |b, _, i| {
        let sum = b.local(0u32);
        b.for_range(0, b.rem(i, 7), |row| {
            b.for_range(0, i, |column| {
                let add = || b.set(sum, b.add(b.get(sum), b.quot(column, 2)));
                b.if_else(b.lt(column, b.mul(row, 9)), add, || {
                    b.set(sum, b.quot(b.get(sum), 3));
                    b.push(Stmt::Break);
                });
            });
            b.set(sum, b.add(b.get(sum), i));
        });
        b.get(sum)
    });
    let row = |i: u32, sum: u32, row: u32| {
        let sum = sum + (0..i.min(9 * row)).map(|column| column / 2).sum::<u32>();
        i + if i > 9 * row { sum / 3 } else { sum }
    };
    assert!(got.into_iter().eq((0..90).map(|i| (0..i % 7).fold(0, |sum, at| row(i, sum, at)))));
}

#[test]
fn subgroups_are_warps() {
    let of = |op: SubgroupOp| results([1, 64], 0, |b, _, i| b.subgroup(op, i));
    let expected = |lane: fn(u32) -> u32| (0..64).map(lane).collect::<Vec<_>>();
    assert_eq!(of(SubgroupOp::Shuffle(3u32.into())), expected(|i| i / 32 * 32 + 3));
    assert_eq!(of(SubgroupOp::PrefixSum), expected(|i| (i / 32 * 32..=i).sum()));
    assert_eq!(of(SubgroupOp::Sum), expected(|i| (i / 32 * 32..).take(32).sum()));
}

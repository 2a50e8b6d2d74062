//! Each kind of fault, beside a near miss.

use algiz_ir::kernel::{AtomicOp, Builtin, Place, Space, Stmt, SubgroupOp};
use algiz_plan::{Interface, Site};
use algiz_value::PrimOp;
use algiz_value::PrimType::{F32, U8, U32, U64};

use super::*;
use crate::FaultKind::{Alias, Divergence, OutOfBounds, Race, Unwritten, UseAfterRelease};
use crate::code::Code;

const ADD: AtomicOp = AtomicOp::Apply(PrimOp::Add);

/// Requires a fault of the plan that `build` makes when it is told to, and none otherwise.
#[track_caller]
fn finds(simulator: Simulator, kind: FaultKind, words: &[&str], build: impl Fn(&mut Host, bool)) {
    for seed in 0..4 {
        let run = |is_faulty| host(|host| build(host, is_faulty)).run(simulator.seed(seed));
        run(false).unwrap();
        assert_fault(run(true), kind, words);
    }
}

#[test]
fn an_access_past_the_array_but_within_its_allocation() {
    for simulator in [Simulator::gpu(), Simulator::cpu()] {
        let words = ["k0_test", "thread 0 of workgroup 5 stores element 5 of `a0_xs`, which has 5"];
        finds(simulator, OutOfBounds, &words, |host, bad| {
            let xs = host.unwritten(F32, 5);
            host.dispatch([5 + u32::from(bad), 1], [xs], |b, [xs], i| b.store(xs, i, 1));
        });
    }
}

#[test]
fn an_access_past_a_workgroup_or_private_array() {
    for space in [Space::Workgroup(4), Space::Private(4)] {
        finds(Simulator::gpu(), OutOfBounds, &["element 4", "has 4"], |host, bad| {
            host.dispatch([1, 4 + u32::from(bad)], [], |b, [], i| {
                let [first, second] = ["first", "second"].map(|name| b.array(name, U32, space));
                b.store(first, i, 1);
                b.store(second, 0, 1);
            });
        });
    }
}

#[test]
fn a_store_to_the_padding_of_a_word() {
    finds(Simulator::gpu(), OutOfBounds, &["past the first 2 bytes"], |host, bad| {
        let bytes = host.zeros(U8, 6);
        host.dispatch([1, 6 + u32::from(bad)], [bytes], |b, [bytes], i| b.store(bytes, i, 0xfe));
    });
}

#[test]
fn an_access_to_a_neighbour_in_a_packed_binding() {
    finds(Simulator::gpu(), OutOfBounds, &["packed", "element 3", "has 3"], |host, bad| {
        let buffers = [(); 12].map(|()| host.zeros(U32, 3));
        host.dispatch([1, 3], buffers, |b, [out, inputs @ ..], i| {
            let index = |at| if at == 9 { b.add(i, u32::from(bad)) } else { i };
            let terms = inputs.iter().enumerate().map(|(at, &xs)| b.load(xs, index(at)));
            b.store(out, i, terms.reduce(|sum, term| b.add(sum, term)).unwrap());
        });
    });
}

#[test]
fn the_host_goes_past_an_array() {
    let steps: [fn(&mut Host, Buffer, u32); 4] = [
        |host, buffer, last| {
            host.step(Step::Write { buffer, index: last.into(), value: 1u32.into() });
        },
        |host, buffer, last| {
            let out = host.main.register(U32);
            host.step(Step::Read { out, buffer, index: last.into() });
        },
        |host, from, last| {
            let (to, zero, len) = (host.unwritten(U32, 9), 0.into(), (last + 1).into());
            host.step(Step::Copy { to, to_start: zero, from, from_start: zero, len });
        },
        |host, buffer, last| host.result(buffer, last + 1),
    ];
    for step in steps {
        finds(Simulator::gpu(), OutOfBounds, &["the host"], |host, bad| {
            let xs = host.zeros(U32, 3);
            step(host, xs, 2 + u32::from(bad));
        });
    }
}

#[test]
fn a_result_with_a_gap() {
    for (elem, byte) in [(U32, "byte 24 of"), (U8, "byte 6 of")] {
        finds(Simulator::gpu(), Unwritten, &["k0_test", byte], |host, bad| {
            let xs = host.unwritten(elem, 7);
            host.dispatch([1, 7 - u32::from(bad)], [xs], |b, [xs], i| b.store(xs, i, 0x5a));
            host.result(xs, 7);
        });
    }
}

#[test]
fn an_unwritten_value_may_be_loaded_but_must_be_discarded() {
    for elem in [U32, U8] {
        finds(
            Simulator::gpu(),
            Unwritten,
            &["thread 2", "`a0_xs`, which was never"],
            |host, bad| {
                let (xs, ys) = (host.unwritten(elem, 3), host.unwritten(elem, 3));
                host.dispatch([1, 2], [xs], |b, [xs], i| b.store(xs, i, 3));
                host.dispatch([1, 3], [xs, ys], |b, [xs, ys], i| {
                    let kept = b.lt(i, 2 + u32::from(bad));
                    b.store(ys, i, b.select(kept, b.mul(b.load(xs, i), 3), 0));
                });
                host.result(ys, 3);
            },
        );
    }
}

#[test]
fn a_branch_or_an_index_from_unwritten_memory() {
    for space in [Space::Workgroup(1), Space::Private(1)] {
        for purpose in ["a branch", "an index"] {
            // What the first workgroup wrote is not there for the second.
            finds(Simulator::gpu(), Unwritten, &["workgroup 1", purpose], |host, bad| {
                let ys = host.zeros(U32, 1);
                host.dispatch([2, 1], [ys], |b, [ys], i| {
                    let cell = b.array("cell", U32, space);
                    b.when(b.lt(i, 2 - u32::from(bad)), || b.store(cell, 0, 0));
                    match (purpose, b.load(cell, 0)) {
                        ("a branch", x) => b.when(b.eq(x, 0), || b.store(ys, 0, 1)),
                        (_, x) => b.store(ys, x, 1),
                    }
                });
            });
        }
    }
}

#[test]
fn a_local_that_one_thread_never_sets() {
    finds(Simulator::gpu(), Unwritten, &["thread 3", "a local"], |host, bad| {
        let ys = host.unwritten(U32, 4);
        host.dispatch([1, 4], [ys], |b, [ys], i| {
            let local = b.declare(U32);
            b.when(b.lt(i, 4 - u32::from(bad)), || b.set(local, i));
            b.store(ys, i, b.get(local));
        });
        host.result(ys, 4);
    });
}

#[test]
fn copies_carry_what_is_unwritten_and_a_reused_buffer_is_so_again() {
    finds(Simulator::gpu(), Unwritten, &["byte 1 of an array of 2"], |host, bad| {
        let old = host.zeros(U8, 2);
        host.step(Step::Release(old));
        let (from, to) = (host.unwritten(U8, 2), host.zeros(U8, 2));
        host.step(Step::Write { buffer: from, index: 0.into(), value: 1u8.into() });
        let (zero, len) = (0.into(), (1 + i32::from(bad)).into());
        host.step(Step::Copy { to, to_start: zero, from, from_start: zero, len });
        host.result(to, 2);
    });
}

#[test]
fn a_small_element_may_be_exchanged_before_it_is_written_but_not_added_to() {
    for simulator in [Simulator::gpu(), Simulator::cpu()] {
        finds(simulator, Unwritten, &["byte 0"], |host, bad| {
            let (xs, op) = (host.unwritten(U8, 3), if bad { ADD } else { AtomicOp::Exchange });
            host.dispatch([3, 1], [xs], |b, [xs], i| _ = b.atomic(op, xs, i, 0));
            host.result(xs, 3);
        });
    }
}

#[test]
fn a_shuffle_from_below_the_first_lane() {
    finds(Simulator::gpu(), Unwritten, &["a lane that does not exist"], |host, bad| {
        let ys = host.unwritten(U32, 32);
        host.dispatch([1, 32], [ys], |b, [ys], i| {
            let below = b.subgroup(SubgroupOp::ShuffleUp(2u32.into()), i);
            b.store(ys, i, b.select(b.lt(i, 2 - u32::from(bad)), i, below));
        });
        host.result(ys, 32);
    });
}

#[test]
fn a_missing_barrier_even_within_a_warp() {
    for threads in [2, 64] {
        for missing in 0..2 {
            finds(Simulator::gpu(), Race, &["`a1_tile`", "no barrier"], |host, bad| {
                let ys = host.unwritten(U32, 3 * threads);
                host.dispatch([3, threads], [ys], |b, [ys], i| {
                    let tile = b.array("tile", U32, Space::Workgroup(threads));
                    let own = b.builtin(Builtin::Thread);
                    let barrier = |at| (!bad || at != missing).then(|| b.barrier());
                    b.store(tile, own, i);
                    barrier(0);
                    b.store(ys, i, b.load(tile, b.xor(own, threads - 1)));
                    barrier(1);
                    b.store(tile, own, 0);
                });
            });
        }
    }
}

#[test]
fn a_barrier_orders_a_workgroup_but_no_other() {
    finds(Simulator::gpu(), Race, &["of workgroup"], |host, bad| {
        let (xs, ys) = (host.zeros(U32, 8), host.unwritten(U32, 8));
        host.dispatch([2, 4], [xs, ys], |b, [xs, ys], i| {
            b.store(xs, i, i);
            b.barrier();
            b.store(ys, i, b.load(xs, b.xor(i, if bad { 4 } else { 3 })));
        });
    });
}

#[test]
fn a_plain_load_beside_atomics() {
    finds(Simulator::gpu(), Race, &["atomically updates"], |host, bad| {
        let (xs, ys) = (host.zeros(U32, 1), host.unwritten(U32, 2));
        host.dispatch([2, 1], [xs, ys], |b, [xs, ys], i| {
            b.atomic(ADD, xs, 0, 1);
            b.store(ys, i, if bad { b.load(xs, 0) } else { b.atomic_load(xs, 0) });
        });
    });
}

#[test]
fn stores_that_agree_race_only_on_the_processor() {
    let agreeing = host(|host| {
        let xs = host.unwritten(U64, 1);
        host.dispatch([2, 1], [xs], |b, [xs], _| b.store(xs, 0, u64::MAX - 1));
        host.result(xs, 1);
    });
    assert_eq!(agreeing.run(Simulator::gpu()).unwrap().0[0].to_vec(), Some(vec![u64::MAX - 1]));
    assert_fault(agreeing.run(Simulator::cpu()), Race, &["stores element 0"]);
    finds(Simulator::cpu(), Race, &[], |host, bad| {
        let xs = host.unwritten(U8, 2);
        host.dispatch([2, 1], [xs], |b, [xs], i| b.store(xs, b.mul(i, u32::from(!bad)), 1));
    });
}

#[test]
fn stores_that_differ_tear_a_wide_element_on_a_gpu() {
    let stored = |elem| {
        let host = host(|host| {
            let xs = host.unwritten(elem, 1);
            host.dispatch([1, 2], [xs], |b, [xs], i| {
                b.store(xs, 0, b.mul(b.convert(i, elem), u64::MAX));
            });
            host.result(xs, 1);
        });
        host.run(Simulator::gpu()).unwrap().0[0].get(0).bits().count_ones()
    };
    assert!([0, 32].contains(&stored(U32)));
    assert_eq!(stored(U64), 32);
}

#[test]
fn a_buffer_that_is_written_and_bound_again() {
    finds(Simulator::gpu(), Alias, &["k0_test"], |host, bad| {
        let (xs, ys) = (host.zeros(U32, 2), host.zeros(U32, 2));
        host.dispatch([1, 1], [xs, if bad { ys } else { xs }, ys], |b, [first, second, out], _| {
            b.store(out, 0, b.add(b.load(first, 1), b.load(second, 1)));
        });
    });
}

#[test]
fn a_use_after_release() {
    let uses: [fn(&mut Host, Buffer); 2] = [
        |host, xs| host.dispatch([1, 1], [xs], |b, [xs], i| b.store(xs, i, 1)),
        |host, xs| host.result(xs, 1),
    ];
    for use_it in uses {
        finds(Simulator::gpu(), UseAfterRelease, &[], |host, bad| {
            let (xs, other) = (host.zeros(U32, 1), host.zeros(U32, 1));
            host.step(Step::Release(if bad { xs } else { other }));
            use_it(host, xs);
        });
    }
}

#[test]
fn a_pack_without_room() {
    finds(Simulator::cpu(), OutOfBounds, &["stores element 2"], |host, bad| {
        let ys = host.unwritten(U8, 2);
        host.dispatch([1, 1], [ys], |b, [ys], _| {
            let [from, flags] = [U8, U32].map(|ty| b.array("room", ty, Space::Private(3)));
            b.for_range(0, 3u32.into(), |at| b.store(flags, at, b.and(b.add(at, 1), 1)));
            [0, 2].into_iter().for_each(|at| b.store(from, at, 7));
            let to = Place { array: ys, index: i64::from(bad).into() };
            b.push(Stmt::Pack { to, from, flags, len: 3i64.into(), count: 2i64.into() });
        });
        host.result(ys, 2);
    });
}

/// The validator refuses these kernels, so they are loaded without it.
#[test]
fn a_meeting_that_some_threads_miss() {
    let run = |body: &dyn Fn(&Builder, Atom)| {
        let host = host(|host| host.dispatch([1, 64], [], |b, [], i| body(b, i)));
        let (mut plan, kernels) = host.into_plan();
        let (name, params, buffers, bindings) = Default::default();
        plan.kernels.push(Interface { name, workgroup_size: 64, params, buffers, bindings });
        let code = vec![Code::new(&kernels[0], &plan.kernels[0], &Sources::default())];
        let (device, target) = (Simulator::gpu().open(), Simulator::gpu().target());
        algiz_runtime::Program::with_kernels(&device, &target, plan, Box::new(code))
            .run("main", &[])
    };
    let meetings: [fn(&Builder, ArrayId, Atom); 3] = [
        |b, _, _| b.barrier(),
        |b, cells, i| b.store(cells, i, b.uniform_load(cells, 0)),
        |b, cells, i| b.store(cells, i, b.subgroup(SubgroupOp::Sum, i)),
    ];
    let cells = |b: &Builder| b.array("cells", U32, Space::Workgroup(64));
    for meet in meetings {
        let among = |count: u32| run(&|b, i| b.when(b.lt(i, count), || meet(b, cells(b), i)));
        among(64).unwrap();
        assert_fault(among(63), Divergence, &["thread 63"]);
        assert_fault(among(32), Divergence, &["thread 32"]);
    }
    let apart = run(&|b, i| b.if_else(b.lt(i, 32), || b.barrier(), || b.barrier()));
    assert_fault(apart, Divergence, &["a barrier"]);
    for shift in [0, 5] {
        let ran = run(&|b, i| {
            let cells = cells(b);
            b.store(cells, i, b.uniform_load(cells, b.shr(i, shift)));
        });
        assert_fault(ran, Divergence, &["a uniform load"]);
    }
}

#[test]
fn a_failed_check_excuses_what_is_unwritten_but_hides_no_fault() {
    let run = |slots| {
        let host = host(|host| {
            let (kind, file, text, message) = ("bounds".into(), "a.fut".into(), "".into(), vec![]);
            host.plan.sites.push(Site {
                kind,
                file,
                line: 3,
                column: 1,
                text,
                message,
                calls: Vec::new(),
            });
            let (xs, out) = (host.unwritten(U32, slots), host.main.register(U32));
            host.dispatch([1, 2], [xs], |b, [xs], i| {
                b.if_else(b.eq(i, 0), || b.fail(0, &[]), || b.store(xs, i, 1));
            });
            host.step(Step::Read { out, buffer: xs, index: 0.into() });
        });
        host.run(Simulator::gpu())
    };
    assert_eq!(run(2).unwrap_err().failure().unwrap().line, 3);
    assert_fault(run(1), OutOfBounds, &[]);
}

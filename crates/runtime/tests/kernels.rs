//! Memory, atomics, barriers and failures inside kernels.

use algiz_ir::kernel::{Atom, AtomicOp, Builder, Builtin, Kernel, Space, SubgroupOp};
use algiz_plan::{Operand, Plan, Target};
use algiz_runtime::Error;
use algiz_runtime::dynamic::PrimType::{self, *};
use algiz_runtime::dynamic::{Array, Scalar};
use algiz_value::PrimOp;

use crate::rig::{self, Host, Rig, array};

/// A kernel that runs `body` for each `u32` below `count`.
fn each(rig: &Rig, count: u32, body: impl FnOnce(&Builder, Atom)) -> Kernel {
    let b = Builder::new("each", rig.threads());
    let thread = b.global_thread(U32);
    b.when(b.lt(thread, count), || body(&b, thread));
    b.finish()
}

fn numbers(ty: PrimType, values: impl IntoIterator<Item = i128>) -> Array {
    let number = |value| Scalar::from_int(ty, if ty == Bool { value % 3 } else { value });
    Array::from_scalars(ty, values.into_iter().map(number))
}

/// Each type has a buffer to read and one to write, which is more than the base profile can bind.
#[test]
fn neighbours_are_written_apart_at_every_type() {
    for rig in rig::all() {
        let kernel = each(&rig, 1001, |b, i| {
            for ty in PrimType::ALL {
                let (from, to) = (b.buffer("from", ty), b.buffer("to", ty));
                let own = b.array("own", ty, Space::Private(3));
                b.store(own, b.rem(i, 3), b.load(from, b.sub(1000u32.into(), i)));
                b.store(to, b.convert(b.add(i, 1), I64), b.load(own, b.rem(i, 3)));
            }
        });
        let buffers = PrimType::ALL.map(|ty| [numbers(ty, -500..=500), numbers(ty, [7; 1003])]);
        let results = rig.dispatch(kernel, 1001, buffers.as_flattened());
        for (ty, written) in PrimType::ALL.into_iter().zip(results.iter().skip(1).step_by(2)) {
            let expected = [7].into_iter().chain((-500..=500).rev()).chain([7]);
            assert_eq!(*written, numbers(ty, expected), "{ty} on {}", rig.name);
        }
    }
}

#[test]
fn parameters_of_every_type_arrive() {
    let values = PrimType::ALL.map(|ty| Scalar::from_bits(ty, 0xc123_4567_89ab_cde1));
    for rig in rig::all() {
        let kernel = each(&rig, 1, |b, _| {
            PrimType::ALL.into_iter().for_each(|ty| b.store(b.buffer("out", ty), 0, b.param(ty)));
        });
        let mut host = Host::default();
        let buffers = PrimType::ALL.map(|ty| host.in_place(ty));
        host.dispatch(kernel, 1, &values.map(Operand::Const), &buffers);
        let results = rig.run(&host, &PrimType::ALL.map(|ty| numbers(ty, [0]))).unwrap();
        assert_eq!(results.iter().map(|it| it.get(0)).collect::<Vec<_>>(), values, "{}", rig.name);
    }
}

#[test]
fn atomics_combine_at_every_type() {
    use PrimOp::{Add, And, Max, Min, Or, Xor};
    for (rig, ty) in rig::all().iter().flat_map(|rig| PrimType::ALL.map(|ty| (rig, ty))) {
        let is_whole = ty.bits() < 64 || rig.target.features.atomics64;
        let operations = [Add, Min, Max, And, Or, Xor].into_iter().filter(|op| {
            let splits = ty.is_int() && !matches!(op, Min | Max);
            op.result_type(&[ty, ty]).is_some() && (is_whole || splits)
        });
        let operations: Vec<_> = operations.collect();
        let values = numbers(ty, (0..500).map(|i| i * 7 % 23 - 11));
        let kernel = each(rig, 500, |b, i| {
            let (values, bins) = (b.buffer("values", ty), b.buffer("bins", ty));
            for (at, &op) in (0..).zip(&operations) {
                b.atomic(AtomicOp::Apply(op), bins, b.add(b.rem(i, 5), 5 * at), b.load(values, i));
            }
        });
        let mut bins = numbers(ty, [1; 30]);
        let found = rig.dispatch(kernel, 500, &[values.clone(), bins.clone()]).remove(1);
        for (i, value) in values.iter().enumerate() {
            for (at, op) in operations.iter().enumerate() {
                bins.set(i % 5 + 5 * at, op.apply(&[bins.get(i % 5 + 5 * at), value]));
            }
        }
        assert_eq!(found, bins, "{ty} on {}", rig.name);
    }
}

#[test]
fn one_thread_wins_each_compare_exchange() {
    for (rig, ty) in rig::all().iter().flat_map(|rig| [U8, I16, I32, F32].map(|ty| (rig, ty))) {
        let kernel = each(rig, 900, |b, i| {
            let (slots, wins) = (b.buffer("slots", ty), b.buffer("wins", U32));
            let claim = AtomicOp::CompareExchange(Scalar::zero(ty).into());
            b.when(b.eq(b.atomic(claim, slots, b.rem(i, 9), 5), 0), || {
                b.atomic(AtomicOp::Apply(PrimOp::Add), wins, 0, 1);
            });
        });
        let results = rig.dispatch(kernel, 900, &[numbers(ty, [0; 9]), array([0u32])]);
        assert_eq!(results, [numbers(ty, [5; 9]), array([9u32])], "{ty} on {}", rig.name);
    }
}

#[test]
fn a_barrier_publishes_workgroup_memory() {
    for rig in rig::gpus() {
        let b = Builder::new("reverse", 64);
        let (xs, tile) = (b.buffer("xs", I64), b.array("tile", I64, Space::Workgroup(64)));
        let (i, thread) = (b.global_thread(U32), b.builtin(Builtin::Thread));
        b.store(tile, thread, b.load(xs, i));
        b.when(b.lt(b.uniform_load(tile, 0), 0), || {
            b.barrier();
            b.store(xs, i, b.load(tile, b.sub(63u32.into(), thread)));
        });
        let results = rig.dispatch(b.finish(), 128, &[array(-64..64i64)]);
        assert_eq!(results[0], array((-64..0i64).rev().chain(0..64)), "{}", rig.name);
    }
}

#[test]
fn subgroups_exchange_values() {
    for rig in rig::gpus().filter(|rig| rig.target.features.subgroups) {
        let b = Builder::new("lanes", 128);
        let (lane, size) = (b.builtin(Builtin::Lane), b.builtin(Builtin::SubgroupSize));
        let wide = |lane| b.mul(b.convert(lane, I64), -0x1_0000_0001i64);
        let below = b.subgroup(SubgroupOp::ShuffleUp(1u32.into()), wide(lane));
        let claims = [
            b.eq(b.subgroup(SubgroupOp::Sum, 1u32.into()), size),
            b.eq(b.subgroup(SubgroupOp::PrefixSum, 1u32.into()), b.add(lane, 1)),
            b.eq(b.subgroup(SubgroupOp::Shuffle(b.xor(lane, 3)), wide(lane)), wide(b.xor(lane, 3))),
            b.or(b.eq(lane, 0), b.eq(below, wide(b.sub(lane, 1)))),
        ];
        let all = claims.into_iter().reduce(|all, claim| b.and(all, claim)).unwrap();
        b.store(
            b.buffer("holds", Bool),
            b.add(b.mul(b.builtin(Builtin::Subgroup), size), lane),
            all,
        );
        assert_eq!(rig.dispatch(b.finish(), 128, &[array([false; 128])]), [array([true; 128])]);
    }
}

#[test]
fn a_grid_may_exceed_one_dimension() {
    for rig in rig::all() {
        let b = Builder::new("count", 1);
        b.atomic(AtomicOp::Apply(PrimOp::Add), b.buffer("sum", U32), 0, b.builtin(Builtin::Group));
        let sum = (0..70_001u32).sum::<u32>();
        assert_eq!(rig.dispatch(b.finish(), 70_001, &[array([0u32])]), [array([sum])]);
    }
}

#[test]
fn the_first_failure_is_reported_and_the_device_goes_on() {
    for rig in rig::all() {
        let mut host = Host::default();
        let xs = host.in_place(I64);
        for text in ["first", "second"] {
            let site = host.site(text, &[I64, I8, F32]);
            let kernel = each(&rig, 300, |b, i| {
                let x = b.load(b.buffer("xs", I64), i);
                b.when(b.lt(x, 0), || b.fail(site.0, &[x, b.convert(x, I8), 1.5f32.into()]));
            });
            host.dispatch(kernel, 300, &[], &[xs]);
        }
        let bad = array((0..300i64).map(|i| if i == 200 { -(1 << 40) - 3 } else { i }));
        let Err(Error::Failed(failure)) = rig.run(&host, &[bad]) else { panic!("{}", rig.name) };
        assert_eq!(failure.to_string(), "a.fut:3:9: first -1099511627779 -3 1.5");
        assert_eq!(rig.run(&host, &[array(0..300i64)]), Ok(vec![array(0..300i64)]));
    }
}

/// The second kernel would never end if it ran after the failure.
#[test]
fn no_kernel_runs_after_a_failure() {
    for rig in rig::all() {
        let mut host = Host::default();
        let (xs, site) = (host.in_place(U32), host.site("stop", &[]));
        host.dispatch(each(&rig, 1, |b, _| b.fail(site.0, &[])), 1, &[], &[]);
        let b = Builder::new("spin", rig.threads());
        let buffer = b.buffer("xs", U32);
        b.repeat(|| b.break_if(b.eq(b.atomic_load(buffer, 0), 1)));
        b.store(buffer, 1, 1);
        if rig.threads() > 1 {
            b.barrier();
        }
        host.dispatch(b.finish(), 1, &[], &[xs]);
        assert!(
            matches!(rig.run(&host, &[array([0u32; 2])]), Err(Error::Failed(_))),
            "{}",
            rig.name
        );
    }
}

#[test]
fn a_long_loop_is_right_or_refused() {
    for rig in rig::all() {
        let kernel = each(&rig, 1, |b, _| {
            let (xs, hash) = (b.buffer("xs", U32), b.local(0u32));
            b.for_range(0, b.load(xs, 0), |i| {
                b.set(hash, b.add(b.mul(b.get(hash), 31), i));
                // Ways out that are never taken cost no trips.
                (1..4).for_each(|at| b.return_if(b.eq(b.load(xs, 0), at)));
            });
            b.store(xs, 0, b.get(hash));
        });
        let mut host = Host::default();
        let xs = host.in_place(U32);
        host.dispatch(kernel, 1, &[], &[xs]);
        let limit = rig.device.info().target.limits.loop_trips;
        for trips in [60_000u32, 65_530, 65_534, 65_535, 65_536, 1_000_000] {
            let hash = (0..trips).fold(0u32, |hash, i| hash.wrapping_mul(31).wrapping_add(i));
            match rig.run(&host, &[array([trips])]) {
                Err(Error::Unsupported(_)) if limit.is_some() && trips > 60_000 => {}
                result => assert_eq!(result, Ok(vec![array([hash])]), "{trips} on {}", rig.name),
            }
        }
    }
}

#[test]
fn f64_arithmetic_is_refused_where_there_is_none() {
    let kernel = each(&rig::base(), 1, |b, i| {
        let xs = b.buffer("xs", F64);
        b.store(xs, i, b.add(b.load(xs, i), 1));
    });
    let target = Target::base(algiz_plan::Schedule::Gpu);
    let error = algiz_lower::legalise::legalise(&mut Plan::default(), vec![kernel], &target);
    assert_eq!(error.unwrap_err().message, "this device has no 64-bit floats");
}

/// On CUDA a kernel's fault is reported only by a later call, and kills the context.
#[test]
fn a_late_fault_loses_the_device() {
    let rig = rig::cuda().apart();
    let mut host = Host::default();
    let xs = host.in_place(U32);
    host.dispatch(each(&rig, 1, |b, _| b.store(b.buffer("xs", U32), 64, 1)), 1, &[], &[xs]);
    assert!(matches!(rig.run(&host, &[array([0u32; 64])]), Err(Error::Lost(_))));
    assert!(matches!(rig.device.upload(&array([1]).into()), Err(Error::Lost(_))));
}

/// The first branch becomes selects. The second may not, since its load would be out of bounds.
#[test]
fn small_branches_keep_their_meaning() {
    for rig in rig::all() {
        let kernel = each(&rig, 4, |b, i| {
            let (xs, x, y) = (b.buffer("xs", U32), b.local(i), b.local(10u32));
            let swap = || {
                let old = b.get(x);
                b.set(x, b.get(y));
                b.set(y, b.add(b.get(x), old));
            };
            b.if_else(b.lt(i, 2), swap, || b.set(x, b.mul(b.get(x), b.get(y))));
            b.when(b.eq(i, 9), || b.set(x, b.load(xs, 1 << 30)));
            b.store(xs, i, b.add(b.mul(b.get(x), 100), b.get(y)));
        });
        let expected = [array([1010u32, 1011, 2010, 3010])];
        assert_eq!(rig.dispatch(kernel, 4, &[array([0u32; 4])]), expected, "{}", rig.name);
    }
}

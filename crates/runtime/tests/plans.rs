//! The host's side: copies, calls, sharing, statistics and errors.

use algiz_plan::{Arg, Function, FunctionId, Operand, Slot, Step, TableId};
use algiz_runtime::Error;
use algiz_runtime::dynamic::PrimType::*;
use algiz_runtime::dynamic::{Array, Value};
use algiz_value::PrimOp;

use crate::rig::{self, Host, array};

#[test]
fn bytes_are_copied_written_and_read_at_any_alignment() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (from, mut to): (Array, Array) = (array(0..=255u8), array([0u8; 255]));
    let mut host = Host::default();
    let (source, target) = (host.param(U8, false).0, host.in_place(U8));
    let byte = host.main.register(U8);
    for _ in 0..400 {
        let [to_start, from_start, len] = [rng.u32(..240), rng.u32(..240), rng.u32(..14)];
        to.copy_from(to_start as usize, &from, from_start as usize, len as usize);
        let [to_start, from_start, len] = [to_start, from_start, len].map(Operand::from);
        host.step(Step::Copy { to: target, to_start, from: source, from_start, len });
    }
    for _ in 0..20 {
        let (read, written) = (rng.u32(..255), rng.u32(..255));
        to.set(written as usize, to.get(read as usize));
        host.step(Step::Read { out: byte, buffer: target, index: read.into() });
        host.step(Step::Write { buffer: target, index: written.into(), value: byte.into() });
    }
    for rig in rig::all() {
        assert_eq!(rig.run(&host, &[from.clone(), array([0u8; 255])]), Ok(vec![to.clone()]));
    }
}

#[test]
fn arrays_of_any_length_come_back() {
    let mut host = Host::default();
    host.in_place(U8);
    for rig in rig::all() {
        for len in [0, 1, 3, 4, 5, (17 << 20) + 1] {
            let bytes = (0..len).map(|i| (i % 251) as u8).collect();
            let xs = [Array::from_bytes(U8, vec![len], bytes).unwrap()];
            assert!(rig.run(&host, &xs).unwrap() == xs, "{len} on {}", rig.name);
        }
    }
}

#[test]
fn neighbouring_reads_are_one_readback_unless_they_depend() {
    let mut host = Host::default();
    let (xs, [a, b, c]) = (host.in_place(U32), [U32; 3].map(|ty| host.main.register(ty)));
    for (out, index) in [(a, 0.into()), (b, 1.into()), (c, a.into())] {
        host.step(Step::Read { out, buffer: xs, index });
    }
    host.step(Step::Write { buffer: xs, index: b.into(), value: c.into() });
    let rig = rig::native().apart();
    let arg = rig.device.upload(&array([2u32, 0, 9]).into()).unwrap();
    let (results, stats) = rig.load(&host).call("main", vec![arg]).unwrap();
    assert_eq!(results[0].download(), Ok(array([9u32, 0, 9]).into()));
    assert_eq!((stats.readbacks, stats.copies, stats.peak_bytes), (2, 0, 12));
}

#[test]
fn an_array_that_someone_else_holds_never_changes() {
    let mut host = Host::default();
    let (consumed, (shared, len)) = (host.in_place(I32), host.param(I32, false));
    let table = host.main.buffer(I32);
    host.plan.tables.push(array([5, 6]));
    host.step(Step::Table { buffer: table, table: TableId(0) });
    host.step(Step::Unshare(shared));
    host.step(Step::Unshare(table));
    for buffer in [consumed, shared, table] {
        let old = host.main.register(I32);
        host.step(Step::Read { out: old, buffer, index: 0.into() });
        host.step(Step::Zero(buffer));
        host.step(Step::Write { buffer, index: 1.into(), value: old.into() });
    }
    host.result(shared, len);
    host.result(table, 2i64);
    for rig in rig::all() {
        let (program, xs) = (rig.load(&host), rig.device.upload(&array([1, 2]).into()).unwrap());
        for _ in 0..2 {
            let (results, stats) = program.call("main", vec![xs.clone(), xs.clone()]).unwrap();
            let results: Vec<_> = results.iter().map(|it| it.download().unwrap()).collect();
            assert_eq!(results, [[0, 1], [0, 1], [0, 5]].map(|it| Value::from(array(it))));
            assert_eq!(stats.copies, 3);
        }
    }
}

#[test]
fn a_loop_that_swaps_two_buffers_peaks_at_two() {
    let mut host = Host::default();
    let (xs, len) = host.param(U32, true);
    let (next, count, done) =
        (host.main.buffer(U32), host.main.register(I32), host.main.register(Bool));
    host.step(Step::Assign(vec![(Slot::Reg(count), Arg::Scalar(0.into()))]));
    host.step(Step::Loop(vec![
        Step::Prim { out: done, op: PrimOp::Eq, args: vec![count.into(), 1000.into()] },
        Step::If { cond: done.into(), then: vec![Step::Break], otherwise: vec![] },
        Step::Alloc { buffer: next, len },
        Step::Copy { to: next, to_start: 0.into(), from: xs, from_start: 0.into(), len },
        Step::Assign(vec![(Slot::Buffer(xs), Arg::Move(next))]),
        Step::Prim { out: count, op: PrimOp::Add, args: vec![count.into(), 1.into()] },
    ]));
    host.result(xs, len);
    let rig = rig::native().apart();
    let arg = rig.device.upload(&array(0..1000u32).into()).unwrap();
    let (results, stats) = rig.load(&host).call("main", vec![arg]).unwrap();
    assert_eq!((results[0].download(), stats.peak_bytes), (Ok(array(0..1000u32).into()), 8000));
}

#[test]
fn endless_recursion_is_refused() {
    let call = Step::Call { function: FunctionId(0), args: vec![], outs: vec![] };
    let mut host = Host::default();
    host.plan.functions.push(Function { body: vec![call.clone()], ..Function::default() });
    host.step(call);
    assert!(matches!(rig::native().run(&host, &[]), Err(Error::Unsupported(_))));
}

#[test]
fn an_array_past_the_limit_is_refused() {
    let mut host = Host::default();
    let buffer = host.main.buffer(I64);
    host.step(Step::Alloc { buffer, len: (1i64 << 47).into() });
    for rig in rig::all() {
        assert!(matches!(rig.run(&host, &[]), Err(Error::OutOfMemory(_))), "{}", rig.name);
    }
}

#[test]
fn threads_share_a_device_and_its_failures_stay_their_own() {
    let mut host = Host::default();
    let (xs, site) = (host.in_place(I32), host.site("negative", &[I32]));
    let (first, holds) = (host.main.register(I32), host.main.register(Bool));
    host.step(Step::Read { out: first, buffer: xs, index: 0.into() });
    host.step(Step::Prim { out: holds, op: PrimOp::Le, args: vec![0.into(), first.into()] });
    host.step(Step::Check { holds: holds.into(), site, values: vec![first.into()] });
    for rig in rig::all() {
        let program = rig.load(&host);
        let call = |x: i32| match program.run("main", &[array([x]).into()]) {
            Err(Error::Failed(failure)) if x < 0 => assert_eq!(failure.values, [x.into()]),
            result => assert_eq!(result, Ok(vec![array([x.abs()]).into()])),
        };
        std::thread::scope(|scope| {
            (1..5).for_each(|thread| {
                _ = scope.spawn(move || (-5..20).for_each(|x| call(x * thread)))
            });
        });
    }
}

/// The file was written by the first release. It must never be written again.
#[test]
fn a_bundle_of_format_1_runs() {
    #[expect(unsafe_code)]
    // SAFETY: algiz wrote it, from `entry main (xs: []i32) (i: i64) = scan (+) xs[i] xs`.
    let program = unsafe { rig::native().device.load(include_bytes!("format_1.algiz")) }.unwrap();
    let run = |i: i64| program.run("main", &[array([0, 2, 3]).into(), i.into()]);
    assert_eq!(run(0), Ok(vec![array([0, 2, 5]).into()]));
    assert!(matches!(run(3), Err(Error::Failed(failure)) if failure.kind == "bounds"));
}

#[test]
fn wrong_arguments_are_named() {
    let mut host = Host::default();
    host.in_place(F32);
    let program = rig::native().load(&host);
    let error = program.run("main", &[1.into()]).unwrap_err();
    assert_eq!(error.to_string(), "`main` takes ([]f32), but was given (i32)");
    let error = program.run("other", &[]).unwrap_err();
    assert_eq!(error.to_string(), "the program has no entry `other`; it has `main`");
    let elsewhere = rig::native().apart().device.upload(&array([1f32]).into()).unwrap();
    assert!(matches!(program.call("main", vec![elsewhere]), Err(Error::Usage(_))));
}

//! What a user of the bindings can rely on, beyond the examples in the manual.

mod constants;
mod queued;
mod recorded;
mod types;

use std::thread;

use algiz_example::kernels;
use algiz_runtime::dynamic::Value;
use algiz_runtime::{Backend, Branded, Device, Error, Named, f16, wgpu};

algiz_runtime::include_program!(awkward_names);

fn on(backend: Backend) -> (Device, kernels::Program) {
    let device = Device::open(backend).unwrap();
    let program = kernels::load(&device).unwrap();
    (device, program)
}

/// One call in ten fails a check.
fn call_from_eight_threads(backend: Backend, calls: i64) {
    let (device, program) = on(backend);
    let work = |thread: i64| {
        let xs =
            device.array(&[0, 1, 2, 3, 4, 5, 6, 7, 8].map(|k| (100 * thread + k) as f32)).unwrap();
        for i in (0..calls / 8).map(|call| call % 10) {
            match program.lookup(&xs, i) {
                Err(Error::Failed(it)) => assert_eq!((i, &*it.kind, it.line), (9, "bounds", 12)),
                found => assert_eq!((found, i < 9), (Ok((100 * thread + i) as f32), true)),
            }
        }
    };
    thread::scope(|scope| (0..8).for_each(|thread| _ = scope.spawn(move || work(thread))));
}

#[test]
fn threads_share_the_processor() {
    call_from_eight_threads(Backend::Cpu, 100_000);
}

#[test]
fn threads_share_a_wgpu_device() {
    call_from_eight_threads(Backend::Wgpu, 10_000);
}

#[test]
fn an_array_never_changes() {
    let (device, program) = on(Backend::Cpu);
    let xs = device.array(&[1.0, 2.0]).unwrap();
    let doubled = program.double(xs.clone()).unwrap();
    assert_eq!([xs, doubled].map(|it| it.to_vec().unwrap()), [[1.0, 2.0], [2.0, 4.0]]);
}

#[test]
fn wrong_arguments_are_refused() {
    let ((device, program), (other, _)) = (on(Backend::Cpu), on(Backend::Cpu));
    let is_usage = |error| matches!(error, Some(Error::Usage(_)));
    assert!(is_usage(device.array_of_shape([2, 2], &[1.0f32]).err()));
    assert!(is_usage(device.array_of_shape::<f32, 2>([usize::MAX, 0], &[]).err()));
    assert!(is_usage(program.lookup(&other.array(&[1.0]).unwrap(), 0).err()));
    assert!(is_usage(device.array(&[1u8]).unwrap().into_wgpu().err()));
    assert!(is_usage(Named::scope(2, |n| n.rows_of(&device.array(&[1u8]).unwrap()).err())));
}

#[test]
fn a_brand_is_given_only_if_its_contract_holds() {
    let (device, program) = on(Backend::Cpu);
    let is = device.array(&[0, 2]).unwrap();
    let passes = |n| Named::scope(n, |n| program.check_gather_is(n, &is).is_ok());
    assert_eq!([3, 2, -1].map(passes), [true, false, false]);
    let error = program.check_invert_order(&is).unwrap_err();
    assert_eq!(error.failure().map(|it| (&*it.kind, it.line)), Some(("contract", 16)));
}

#[test]
fn a_branded_call_runs_no_guard() {
    let (device, program) = on(Backend::Cpu);
    let (twice, xs) = (device.array(&[0, 0]).unwrap(), device.array(&[1.0, 1.0]).unwrap());
    assert!(program.permute(&twice, &xs).is_err());
    #[expect(unsafe_code)]
    // SAFETY: The fact is false, but the scatter stays within its array.
    let forged = unsafe { Branded::assume(twice) };
    assert!(program.permute_branded(&forged, &xs).is_ok());
    let longer = device.array(&[1.0; 3]).unwrap();
    assert_eq!(
        program.permute_branded(&forged, &longer).unwrap_err().failure().unwrap().kind,
        "size"
    );
}

#[test]
fn an_entry_that_trusts_cannot_be_called_by_name() {
    let device = Device::open(Backend::Cpu).unwrap();
    #[expect(unsafe_code)]
    // SAFETY: The build script wrote it.
    let program =
        unsafe { device.load(include_bytes!(concat!(env!("OUT_DIR"), "/kernels.algiz"))) };
    let order = Value::Array([7i64].into_iter().collect());
    let called = program.unwrap().run("invert, trusting", &[order]);
    assert!(matches!(called, Err(Error::Usage(message)) if message.contains("no entry")));
}

#[test]
fn brands_speak_of_scalars_and_of_any_dimension() {
    let device = Device::open(Backend::Cpu).unwrap();
    let program = awkward_names::load(&device).unwrap();
    let starts = device.array(&[0, 4, 5]).unwrap();
    let sum = |rows, top| {
        Named::scope(rows, |rows| {
            Named::scope(top, |top| {
                let starts = program.check_row_starts_starts(rows, top, &starts)?;
                program.row_starts_branded(rows, top, &starts)
            })
        })
    };
    assert_eq!([sum(2, 6), sum(3, 6), sum(2, 5)].map(Result::ok), [Some(9), None, None]);

    let xss = program
        .check_both_xss(&device.array_of_shape([2, 3], &[1, 0, 1, 0, 1, 1]).unwrap())
        .unwrap();
    let column = Named::scope(3, |m| {
        let js = program.check_both_js(m, &device.array(&[0])?)?;
        program.both_branded(&m.size_of::<1, _>(&xss)?, &js)?.to_vec()
    });
    assert_eq!(column, Ok(vec![0, 1]));
}

#[test]
fn any_name_and_any_type_has_a_binding() {
    use awkward_names::{ProgramR, ProgramRRef};
    let device = Device::open(Backend::Cpu).unwrap();
    let program = awkward_names::load(&device).unwrap();
    assert_eq!(program.fn_(1, 2, 3, 4, 5), Ok(15));
    assert_eq!([program.load(), program.clone_(), program.fn_async()], [Ok(1), Ok(2), Ok(3)]);
    let record =
        ProgramR { ref_: ProgramRRef { a: 7 }, ref__: (f16::ONE, device.array(&[true]).unwrap()) };
    let ProgramR { ref_, ref__: (half, flags) } = program.program(&record).unwrap();
    assert_eq!((ref_.a, half, flags.to_vec()), (7, f16::ONE, Ok(vec![true])));
    assert_eq!(program.size(&program.circle(2.0).unwrap()), Ok(2.0));
}

#[test]
#[expect(unsafe_code)]
fn a_users_buffer_changes_only_if_it_is_consumed() {
    let adapter = wgpu::Instance::default().request_adapter(&Default::default());
    let own = pollster::block_on(adapter).unwrap().request_device(&Default::default());
    let (own, queue) = pollster::block_on(own).unwrap();
    let device = Device::from_wgpu(&own, &queue).unwrap();
    let source =
        "entry kept (xs: []f32) = xs with [0] = 9\nentry given (xs: *[]f32) = xs with [0] = 9";
    let program = algiz::Compiler::new().compile("a.fut", source).unwrap().load(&device).unwrap();

    let buffer = device.array(&[1f32, 2.0]).unwrap().into_wgpu().unwrap();
    // SAFETY: Each array is gone before anything else writes to the buffer.
    let lend = || unsafe { device.array_in_wgpu::<f32, 1>([2], &buffer) }.unwrap();
    for (entry, left) in [("kept", [1.0, 2.0]), ("given", [9.0, 2.0])] {
        program.call(entry, vec![lend().into()]).unwrap();
        assert_eq!(lend().to_vec().unwrap(), left);
    }
    assert_eq!(lend().into_wgpu().as_ref(), Ok(&buffer));
    let shared = lend();
    assert_ne!(shared.clone().into_wgpu().as_ref(), Ok(&buffer));
    // SAFETY: It is refused.
    assert!(unsafe { device.array_in_wgpu::<f32, 1>([1 << 20], &buffer) }.is_err());

    drop(shared);
    buffer.destroy();
    assert!(lend().to_vec().is_err());
    assert_eq!(device.array(&[3u8]).unwrap().to_vec(), Ok(vec![3]));
}

//! Recorded calls, and all that a user can do wrong with an encoder.

use algiz_runtime::dynamic::DeviceValue;
use algiz_runtime::wgpu::{self, CommandEncoder};
use algiz_runtime::{Array, Backend, Device, Error, Program, Recorder};

const SOURCE: &str = "
entry gather (xs: []i32) (is: []i32) = map (\\i -> xs[i]) is
entry bump (xs: *[]i32) = map (+ 1) xs
entry again (xs: []i32) (is: []i32) = let sums = reverse (scan (+) 0 (map (\\i -> xs[i]) is)) in map2 (\\i sum -> i32.max xs[i] (-sum)) is sums
entry mixed (rounds: i32) (xs: []i32) =
  let bytes = (map u8.i32 xs with [1] = 9)[1:]
  let sums = loop ys = xs for _ < rounds do scan (+) 0 ys
  in map2 (\\byte k -> i32.u8 byte + [10, 20, 30][k % 3] + sums[k]) bytes (indices bytes)
def sums = scan (+) 0 (map i32.i64 (iota 4))
def evens = filter (\\x -> x % 2 == 0) sums
def broken = map (\\i -> sums[i]) sums
entry with_constant (k: i32) = copy evens with [0] = k
entry with_broken (k: i32) = map (+ k) broken
entry same (xs: []i32) = xs
entry total (xs: []i32) = i32.sum xs";

struct Rig {
    gpu: wgpu::Device,
    queue: wgpu::Queue,
    device: Device,
    program: Program,
    recorder: Recorder,
}

impl Rig {
    fn new() -> Self {
        let adapter = wgpu::Instance::default().request_adapter(&Default::default());
        let opened = pollster::block_on(adapter).unwrap().request_device(&Default::default());
        let (gpu, queue) = pollster::block_on(opened).unwrap();
        let device = Device::from_wgpu(&gpu, &queue).unwrap();
        let program =
            algiz::Compiler::new().compile("a.fut", SOURCE).unwrap().load(&device).unwrap();
        Self { gpu, queue, recorder: Recorder::new(&device).unwrap(), device, program }
    }

    fn array(&self, elements: &[i32]) -> DeviceValue {
        self.device.array(elements).unwrap().into()
    }

    fn encoder(&self) -> CommandEncoder {
        self.gpu.create_command_encoder(&Default::default())
    }

    /// Records a call into an encoder of its own.
    fn record(&mut self, entry: &str, args: Vec<DeviceValue>) -> (CommandEncoder, Array<i32>) {
        let mut encoder = self.encoder();
        let results = self.recorder.record(&mut encoder, &self.program, entry, args);
        (encoder, results.unwrap().remove(0).try_into().unwrap())
    }

    fn submit(&mut self, entry: &str, args: Vec<DeviceValue>) -> Array<i32> {
        let (encoder, result) = self.record(entry, args);
        self.queue.submit([encoder.finish()]);
        result
    }

    fn fetch(&self, array: &Array<i32>) -> Result<Vec<i32>, Error> {
        self.recorder.copy_out(array)?.to_vec()
    }

    /// What the array's buffer holds, whatever has failed.
    #[expect(unsafe_code)]
    fn peek(&self, array: &Array<i32>) -> Vec<i32> {
        let buffer = self.recorder.buffer(array).unwrap();
        // SAFETY: Nothing is submitted while the array exists.
        unsafe { self.device.array_in_wgpu([array.len()], buffer) }.unwrap().to_vec().unwrap()
    }
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, words: &str) {
    assert!(matches!(&result, Err(Error::Usage(cause)) if cause.contains(words)), "{result:?}");
}

#[test]
fn a_recorded_call_gives_what_a_blocking_one_does() {
    let mut rig = Rig::new();
    for (rounds, len) in [(0, 2), (3, 7), (300, 5000)] {
        let args = vec![rounds.into(), rig.array(&(0..len).collect::<Vec<_>>())];
        let recorded = rig.submit("mixed", args.clone());
        let expected = Array::<i32>::try_from(rig.program.call("mixed", args).unwrap().0.remove(0));
        assert_eq!(rig.fetch(&recorded), expected.unwrap().to_vec());
    }
    assert_eq!(rig.recorder.stats().readbacks, 0);
}

#[test]
fn a_constant_is_computed_apart_from_the_commands() {
    let mut rig = Rig::new();
    let (first, ys) = rig.record("with_constant", vec![7.into()]);
    assert_eq!(rig.program.call("with_constant", vec![8.into()]).unwrap().1.dispatches, 0);
    rig.queue.submit([first.finish()]);
    assert_eq!((rig.fetch(&ys), rig.recorder.stats().dispatches), (Ok(vec![7, 6]), 0));

    let outcome =
        rig.recorder.record(&mut rig.encoder(), &rig.program, "with_broken", vec![0.into()]);
    assert!(matches!(outcome, Err(Error::Failed(it)) if it.message.contains("index 6")));
}

#[test]
fn arguments_stay_as_they_are_until_a_late_submission() {
    let mut rig = Rig::new();
    let xs = rig.array(&[1, 2]);
    let (first, ys) = rig.record("bump", vec![xs.clone()]);
    let (second, zs) = rig.record("gather", vec![ys.into(), rig.array(&[1, 0, 1])]);
    // These would overwrite the first argument, and take the memory of the second.
    let _others = (rig.program.call("bump", vec![xs]), rig.array(&[0; 3]));
    assert_refused(rig.fetch(&zs), "has not been submitted");
    assert_eq!(rig.recorder.check(), Ok(()));
    rig.queue.submit([first.finish(), second.finish()]);
    assert_eq!(rig.fetch(&zs), Ok(vec![3, 2, 3]));
}

#[test]
fn calls_out_of_order_or_never_submitted_are_reported() {
    for is_late in [true, false] {
        let mut rig = Rig::new();
        let (first, ys) = rig.record("bump", vec![rig.array(&[1, 2])]);
        let zs = rig.submit("bump", vec![ys.into()]);
        rig.queue.submit(is_late.then(|| first.finish()));
        assert_refused(rig.recorder.check_queued().wait(), "out of order");
        assert_refused(rig.fetch(&zs), "out of order");
    }
}

#[test]
fn only_its_recorder_takes_a_recorded_array() {
    let mut rig = Rig::new();
    let xs = rig.device.array(&[1, 2]).unwrap();
    let ys = rig.submit("same", vec![xs.clone().into()]);
    assert_refused(rig.recorder.buffer(&xs), "no result of this recorder");
    assert_refused(ys.to_vec(), "belongs to a recorder");
    assert_refused(ys.clone().into_wgpu(), "belongs to a recorder");
    assert_refused(rig.program.call("bump", vec![ys.clone().into()]), "belongs to a recorder");
    assert_refused(
        rig.program.queue("bump", vec![ys.clone().into()]).wait(),
        "belongs to a recorder",
    );
    let (mut other, mut encoder) = (Recorder::new(&rig.device).unwrap(), rig.encoder());
    let mut record = |entry, array: &Array<i32>| {
        other.record(&mut encoder, &rig.program, entry, vec![array.clone().into()])
    };
    assert_refused(record("bump", &ys), "belongs to a recorder");
    assert_refused(record("total", &xs), "cannot be recorded");
    assert_eq!(["total", "bump"].map(|entry| rig.program.can_record(entry)), [false, true]);
    assert_refused(Recorder::new(&Device::open(Backend::Cpu).unwrap()), "from_wgpu");
}

/// The array is the start of a longer buffer, so an access past its end would show.
#[test]
#[expect(unsafe_code)]
fn nothing_that_rests_on_a_failed_check_runs_then_or_later() {
    const BEYOND: i32 = 666;
    for entry in ["gather", "again"] {
        let mut rig = Rig::new();
        let buffer = rig.device.array(&[5, 6, BEYOND, BEYOND]).unwrap().into_wgpu().unwrap();
        // SAFETY: Nothing writes to the buffer.
        let xs = unsafe { rig.device.array_in_wgpu::<i32, 1>([2], &buffer) }.unwrap();
        let results = [[1, 0], [3, 2], [2, 3], [1, 0]].map(|is| {
            let is = rig.array(&is);
            rig.submit(entry, vec![xs.clone().into(), is])
        });
        let error = rig.recorder.check().unwrap_err();
        assert_eq!(error.failure().map(|it| (&*it.kind, it.call)), Some(("bounds", Some(1))));
        assert_eq!(rig.fetch(&results[0]), Err(error));
        let [first, later @ ..] = results.map(|it| rig.peek(&it));
        assert_eq!(first, [6, 5]);
        // Those are new buffers, or those in which the first call kept its sums.
        assert!(later.iter().all(|it| [[0, 0], [6, 11]].contains(&[it[0], it[1]])), "{later:?}");
    }
}

#[test]
fn a_check_of_the_host_fails_at_once_and_harms_no_later_call() {
    let mut rig = Rig::new();
    let (mut encoder, args) = (rig.encoder(), vec![1i32.into(), rig.array(&[1])]);
    let error = rig.recorder.record(&mut encoder, &rig.program, "mixed", args).unwrap_err();
    assert_eq!(error.failure().map(|it| it.line), Some(6));
    rig.queue.submit([encoder.finish()]);
    let ys = rig.submit("bump", vec![rig.array(&[1])]);
    assert_eq!(rig.fetch(&ys), Ok(vec![2]));
}

#[test]
fn a_brand_lets_an_entry_with_a_guard_be_recorded() {
    let mut rig = Rig::new();
    let program = algiz_example::kernels::load(&rig.device).unwrap();
    let (xs, mut encoder) = (rig.device.array(&[7.0, 8.0, 9.0]).unwrap(), rig.encoder());
    let order = program.check_invert_order(&rig.device.array(&[1, 2, 0]).unwrap()).unwrap();
    let recorder = &mut rig.recorder;
    let once = program.permute_branded_recorded(recorder, &mut encoder, &order, &xs).unwrap();
    let twice = program.permute_branded_recorded(recorder, &mut encoder, &order, &once).unwrap();
    // A result that is yet to be written has no brand, and cannot get one.
    let inverse: Array<i64> =
        program.invert_branded_recorded(recorder, &mut encoder, &order).unwrap();
    assert_refused(program.check_invert_order(&inverse), "belongs to a recorder");
    drop(order);
    let _in_its_place = rig.device.array(&[1i64 << 20; 3]).unwrap();
    rig.queue.submit([encoder.finish()]);
    assert_eq!(recorder.copy_out(&twice).unwrap().to_vec(), Ok(vec![8.0, 9.0, 7.0]));
}

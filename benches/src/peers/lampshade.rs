//! The lampshade crate, with its buffers on the adapter and one submission for each run.

use algiz::measure::{Failure, Outcome, compare};
use algiz_runtime::dynamic::PrimType::U32;
use lampshade::{Compactor, Context, MaskGenerator, Scanner, Sorter, U32Predicate};
use wgpu::util::DeviceExt;
use wgpu::{BufferUsages as Usages, CommandEncoder};

use super::{elements, timed};
use crate::programs::{self, Program, value};
use crate::track::{Facts, Track};

type Record = Box<dyn FnMut(&mut CommandEncoder) -> Result<(), lampshade::Error>>;

pub fn enter(track: &mut Track, program: Program, facts: &Facts) -> Outcome {
    if ![programs::SCAN, programs::FILTER, programs::SORT].iter().any(|it| it.name == program.name)
    {
        return Ok(());
    }
    let context = pollster::block_on(Context::init());
    let context = context.map_err(|error| Failure::usage(format!("lampshade: {error}")))?;
    let keys: Vec<u32> = elements(&facts.args[0]);
    let [from, to, mask, count] = [&keys[..], &keys, &keys, &[0]].map(|contents| {
        context.device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: None,
            contents: bytemuck::cast_slice(contents),
            usage: Usages::STORAGE | Usages::COPY_SRC | Usages::COPY_DST,
        })
    });
    let (n, result) = (keys.len() as u32, to.clone());
    let mut record: Record = if program.name == programs::SCAN.name {
        let mut scanner = Scanner::from_context(&context);
        Box::new(move |encoder| scanner.record_scan(encoder, &from, &to, n))
    } else if program.name == programs::SORT.name {
        let mut sorter = Sorter::from_context(&context);
        Box::new(move |encoder| sorter.record_sort(encoder, &from, &to, n))
    } else {
        let masks = MaskGenerator::from_context(&context);
        let mut compactor = Compactor::from_context(&context);
        Box::new(move |encoder| {
            masks.record_mask(encoder, &from, &mask, n, U32Predicate::LessThan(1 << 31))?;
            compactor.record_compact(encoder, &from, &mask, &to, &count, n)
        })
    };
    let Context { device, queue, .. } = context;
    submit(&device, &queue, |encoder| record(encoder).expect("the buffers are large enough"));

    let len = facts.results[0].shape()[0];
    let staging = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 4 * len,
        usage: Usages::MAP_READ | Usages::COPY_DST,
        mapped_at_creation: false,
    });
    submit(&device, &queue, |encoder| {
        encoder.copy_buffer_to_buffer(&result, 0, &staging, 0, 4 * len);
        encoder.map_buffer_on_submit(&staging, wgpu::MapMode::Read, .., drop);
    });
    let found = staging.get_mapped_range(..).expect("the device has finished");
    compare(&facts.results, &[value(U32, &[len as usize], &found[..])])?;

    track.enter_peer("lampshade", move || {
        timed(|| submit(&device, &queue, |encoder| record(encoder).expect("it has run before"))).0
    });
    Ok(())
}

fn submit(device: &wgpu::Device, queue: &wgpu::Queue, record: impl FnOnce(&mut CommandEncoder)) {
    let mut encoder = device.create_command_encoder(&Default::default());
    record(&mut encoder);
    queue.submit([encoder.finish()]);
    device.poll(wgpu::PollType::wait_indefinitely()).expect("the device is not lost");
}

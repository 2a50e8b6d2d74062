//! Copy kernels by hand and the lampshade crate. Their buffers stay on the adapter, and each run is
//! one submission.

use algiz::measure::{Failure, Outcome, compare};
use algiz_runtime::dynamic::PrimType::U32;
use algiz_runtime::dynamic::Value;
use lampshade::{Compactor, Context, MaskGenerator, Scanner, Sorter, U32Predicate};
use wgpu::util::DeviceExt;
use wgpu::{BufferUsages as Usages, CommandEncoder};

use super::{elements, timed};
use crate::programs::{FILTER, PARTITION, Program, SCAN, SORT, value};
use crate::track::{Facts, Track};

type Record = Box<dyn FnMut(&mut CommandEncoder) -> Result<(), lampshade::Error>>;

/// The number of keys is a multiple of four times this.
const THREADS: u32 = 256;

pub fn enter(track: &mut Track, program: Program, facts: &Facts) -> Outcome {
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
    let mut add = |label, mut record: Record, expected: &[Value]| {
        let (device, queue) = (context.device.clone(), context.queue.clone());
        submit(&device, &queue, |encoder| {
            encoder.clear_buffer(&result, 0, None);
            record(encoder).expect("the buffers are large enough");
        });
        compare(expected, &[download(&context, &result, expected[0].shape()[0])])?;
        track.enter_peer(label, move || {
            timed(|| submit(&device, &queue, |it| record(it).expect("it has run before"))).0
        });
        Outcome::Ok(())
    };
    if program.name != SORT.name {
        for (label, ty, width) in [("copy kernel", "u32", 1), ("copy by vec4", "vec4u", 4)] {
            add(label, copy(&context.device, ty, n / width, [&from, &to]), &facts.args)?;
        }
    }
    let record: Record = match program.name {
        name if name == PARTITION.name => return Ok(()),
        name if name == SCAN.name => {
            let mut scanner = Scanner::from_context(&context);
            Box::new(move |encoder| scanner.record_scan(encoder, &from, &to, n))
        }
        name if name == FILTER.name => {
            let masks = MaskGenerator::from_context(&context);
            let mut compactor = Compactor::from_context(&context);
            Box::new(move |encoder| {
                masks.record_mask(encoder, &from, &mask, n, U32Predicate::LessThan(1 << 31))?;
                compactor.record_compact(encoder, &from, &mask, &to, &count, n)
            })
        }
        _ => {
            let mut sorter = Sorter::from_context(&context);
            Box::new(move |encoder| sorter.record_sort(encoder, &from, &to, n))
        }
    };
    add("lampshade", record, &facts.results)
}

/// A thread for each of `count` elements of the WGSL type `ty`, with none of wgpu's checks.
fn copy(device: &wgpu::Device, ty: &str, count: u32, buffers: [&wgpu::Buffer; 2]) -> Record {
    let (columns, rows) = (count / THREADS / 2, 2);
    let source = format!(
        "@group(0) @binding(0) var<storage> source: array<{ty}>;
         @group(0) @binding(1) var<storage, read_write> copy: array<{ty}>;
         @compute @workgroup_size({THREADS}) fn main(@builtin(global_invocation_id) id: vec3u) {{
           let at = id.y * {columns} * {THREADS} + id.x;
           copy[at] = source[at];
         }}"
    );
    let descriptor = wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(source.into()),
    };
    let checks = wgpu::ShaderRuntimeChecks::unchecked();
    #[expect(unsafe_code)]
    // SAFETY: It has no loop, and no more threads than the buffers have elements.
    let module = &unsafe { device.create_shader_module_trusted(descriptor, checks) };
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module,
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    let entry = |binding: u32| wgpu::BindGroupEntry {
        binding,
        resource: buffers[binding as usize].as_entire_binding(),
    };
    let (layout, entries) = (&pipeline.get_bind_group_layout(0), &[0, 1].map(entry));
    let group =
        device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries });
    Box::new(move |encoder| {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(columns, rows, 1);
        Ok(())
    })
}

fn download(Context { device, queue, .. }: &Context, buffer: &wgpu::Buffer, len: u64) -> Value {
    let staging = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 4 * len,
        usage: Usages::MAP_READ | Usages::COPY_DST,
        mapped_at_creation: false,
    });
    submit(device, queue, |encoder| {
        encoder.copy_buffer_to_buffer(buffer, 0, &staging, 0, 4 * len);
        encoder.map_buffer_on_submit(&staging, wgpu::MapMode::Read, .., drop);
    });
    let found = staging.get_mapped_range(..).expect("the device has finished");
    value(U32, &[len as usize], &found[..])
}

fn submit(device: &wgpu::Device, queue: &wgpu::Queue, record: impl FnOnce(&mut CommandEncoder)) {
    let mut encoder = device.create_command_encoder(&Default::default());
    record(&mut encoder);
    queue.submit([encoder.finish()]);
    device.poll(wgpu::PollType::wait_indefinitely()).expect("the device is not lost");
}

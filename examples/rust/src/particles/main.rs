//! Steps a particle system and draws it from the same buffers, in one encoder for each frame.
//!
//!     cargo run --package algiz-example --example particles -- particles.png

mod canvas;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::error::Error;
use std::path::PathBuf;

use algiz_runtime::{Array, Device, Recorder, wgpu};

use self::canvas::Canvas;
use self::particles::ParticleArray;

algiz_runtime::include_program!(particles);

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const FRAME_SECONDS: f32 = 1.0 / 60.0;
const BOUNCE: [f32; 3] = [0.55, 0.7, 0.3];
/// A window's swapchain would set this limit.
const FRAMES_IN_FLIGHT: usize = 2;

struct Scene {
    gpu: wgpu::Device,
    queue: wgpu::Queue,
    device: Device,
    program: particles::Program,
    recorder: Recorder,
    canvas: Canvas,
    in_flight: VecDeque<wgpu::SubmissionIndex>,
}

fn main() -> Result<()> {
    let path = std::env::args_os().nth(1).map_or("particles.png".into(), PathBuf::from);
    let mut scene = Scene::new()?;
    let (mut particles, bounce) = (scene.program.init(30_000)?, scene.device.array(&BOUNCE)?);
    for _ in 0..1000 {
        particles = scene.frame(particles, &bounce)?;
    }
    scene.recorder.check()?;
    canvas::save(&path, &scene.canvas.pixels(&scene.gpu, &scene.queue)?)?;
    println!("{}", path.display());
    Ok(())
}

impl Scene {
    fn new() -> Result<Self> {
        let adapter = wgpu::Instance::default().request_adapter(&Default::default());
        let opened = pollster::block_on(adapter)?.request_device(&Default::default());
        let (gpu, queue) = pollster::block_on(opened)?;
        let device = Device::from_wgpu(&gpu, &queue)?;
        let (program, recorder) = (particles::load(&device)?, Recorder::new(&device)?);
        let (canvas, in_flight) = (Canvas::new(&gpu), VecDeque::new());
        Ok(Self { gpu, queue, device, program, recorder, canvas, in_flight })
    }

    fn frame(&mut self, particles: ParticleArray, bounce: &Array<f32>) -> Result<ParticleArray> {
        let Self { gpu, queue, program, recorder, canvas, in_flight, .. } = self;
        let mut encoder = gpu.create_command_encoder(&Default::default());
        let next =
            program.step_recorded(recorder, &mut encoder, FRAME_SECONDS, bounce, particles)?;
        let buffers = [
            recorder.buffer(&next.x)?,
            recorder.buffer(&next.y)?,
            recorder.buffer(&next.material)?,
        ];
        canvas.draw(&mut encoder, buffers, next.x.len() as u32);

        in_flight.extend(queue.submit([encoder.finish()]));
        if in_flight.len() > FRAMES_IN_FLIGHT {
            gpu.poll(wgpu::PollType::Wait {
                submission_index: in_flight.pop_front(),
                timeout: None,
            })?;
        }
        Ok(next)
    }
}

//! Draws points off screen. This is plain wgpu, and knows nothing of algiz.

use std::error::Error;
use std::path::Path;

use algiz_runtime::wgpu::{self, BufferUsages, TextureUsages, VertexFormat};

pub const WIDTH: u32 = 576;
pub const HEIGHT: u32 = 384;

pub struct Canvas {
    texture: wgpu::Texture,
    view: wgpu::TextureView,
    pipeline: wgpu::RenderPipeline,
}

impl Canvas {
    pub fn new(gpu: &wgpu::Device) -> Self {
        let texture = gpu.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width: WIDTH, height: HEIGHT, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba8Unorm,
            usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
            view_formats: &[],
            texture_binding_view_dimension: None,
        });
        let formats = [VertexFormat::Float32, VertexFormat::Float32, VertexFormat::Uint32];
        let attributes = [0, 1, 2].map(|at| {
            [wgpu::VertexAttribute { format: formats[at], offset: 0, shader_location: at as u32 }]
        });
        let buffers = attributes.each_ref().map(|attributes| {
            let step_mode = wgpu::VertexStepMode::Vertex;
            Some(wgpu::VertexBufferLayout { array_stride: 4, step_mode, attributes })
        });
        let module = &gpu.create_shader_module(wgpu::include_wgsl!("draw.wgsl"));
        let pipeline = gpu.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &buffers,
            },
            primitive: wgpu::PrimitiveState {
                topology: wgpu::PrimitiveTopology::PointList,
                ..Default::default()
            },
            depth_stencil: None,
            multisample: Default::default(),
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(texture.format().into())],
            }),
            multiview_mask: None,
            cache: None,
        });
        Self { view: texture.create_view(&Default::default()), texture, pipeline }
    }

    /// `buffers` hold the `x`, the `y` and the material of each point.
    pub fn draw(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        buffers: [&wgpu::Buffer; 3],
        count: u32,
    ) {
        let load = wgpu::LoadOp::Clear(wgpu::Color::BLACK);
        let ops = wgpu::Operations { load, store: wgpu::StoreOp::Store };
        let (view, depth_slice, resolve_target) = (&self.view, None, None);
        let target = wgpu::RenderPassColorAttachment { view, depth_slice, resolve_target, ops };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(target)],
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        (0..)
            .zip(buffers)
            .for_each(|(slot, buffer)| pass.set_vertex_buffer(slot, buffer.slice(..)));
        pass.draw(0..count, 0..1);
    }

    /// Four bytes for each pixel, from the top row down.
    pub fn pixels(
        &self,
        gpu: &wgpu::Device,
        queue: &wgpu::Queue,
    ) -> Result<Vec<u8>, Box<dyn Error>> {
        let buffer = &gpu.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: (4 * WIDTH * HEIGHT).into(),
            usage: BufferUsages::COPY_DST | BufferUsages::MAP_READ,
            mapped_at_creation: false,
        });
        let mut encoder = gpu.create_command_encoder(&Default::default());
        let layout =
            wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * WIDTH), ..Default::default() };
        let to = wgpu::TexelCopyBufferInfo { buffer, layout };
        encoder.copy_texture_to_buffer(self.texture.as_image_copy(), to, self.texture.size());
        encoder.map_buffer_on_submit(buffer, wgpu::MapMode::Read, .., |_| {});
        queue.submit([encoder.finish()]);
        gpu.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(buffer.slice(..).get_mapped_range()?.to_vec())
    }
}

pub fn save(path: &Path, pixels: &[u8]) -> Result<(), Box<dyn Error>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, WIDTH, HEIGHT);
    encoder.set_color(png::ColorType::Rgba);
    encoder.write_header()?.write_image_data(pixels)?;
    Ok(std::fs::write(path, bytes)?)
}

//! A wgpu and winit window that draws without pause, in the way of wgpu's own examples. `--animate` scrolls it by the clock.

use std::error::Error;
use std::sync::Arc;
use std::time::Instant;

use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::keyboard::NamedKey;
use winit::window::{Window, WindowId};

const PIXELS_PER_SECOND: f32 = 60.0;

struct Scene {
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    device: wgpu::Device,
    queue: wgpu::Queue,
    pipeline: wgpu::RenderPipeline,
}

impl Scene {
    fn open(events: &ActiveEventLoop) -> Result<Self, Box<dyn Error>> {
        let attributes = Window::default_attributes()
            .with_title("wgpu")
            .with_inner_size(PhysicalSize::new(400, 300));
        let window = Arc::new(events.create_window(attributes)?);
        let instance = wgpu::Instance::default();
        let surface = instance.create_surface(window.clone())?;
        let options = wgpu::RequestAdapterOptions {
            compatible_surface: Some(&surface),
            ..Default::default()
        };
        let adapter = pollster::block_on(instance.request_adapter(&options))?;
        let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
        let size = window.inner_size();
        let mut config = surface
            .get_default_config(&adapter, size.width, size.height)
            .ok_or("the adapter cannot present")?;
        // The defaults are whatever the driver lists first, and two drivers must draw the same picture.
        config.format = wgpu::TextureFormat::Bgra8UnormSrgb;
        config.present_mode = wgpu::PresentMode::Fifo;
        surface.configure(&device, &config);
        let module = &device.create_shader_module(wgpu::include_wgsl!("scene.wgsl"));
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(config.format.into())],
            }),
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            multiview: None,
            cache: None,
        });
        Ok(Self { window, surface, config, device, queue, pipeline })
    }

    fn resize(&mut self, size: PhysicalSize<u32>) {
        (self.config.width, self.config.height) = (size.width.max(1), size.height.max(1));
        self.surface.configure(&self.device, &self.config);
    }

    fn draw(&mut self, scroll: u32) {
        self.window.request_redraw();
        let frame = match self.surface.get_current_texture() {
            Ok(frame) => frame,
            Err(wgpu::SurfaceError::Timeout) => return,
            Err(wgpu::SurfaceError::Outdated | wgpu::SurfaceError::Lost) => {
                return self.resize(self.window.inner_size())
            }
            Err(error) => panic!("no frame to draw on: {error}"),
        };
        let view = &frame.texture.create_view(&Default::default());
        let target = wgpu::RenderPassColorAttachment {
            view,
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(target)],
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.draw(0..3, scroll..scroll + 1);
        drop(pass);
        self.queue.submit([encoder.finish()]);
        self.window.pre_present_notify();
        frame.present();
    }
}

struct App {
    scene: Option<Scene>,
    animated_since: Option<Instant>,
}

impl ApplicationHandler for App {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        self.scene = Some(Scene::open(events).expect("opening the window"));
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(scene) = &mut self.scene else { return };
        match event {
            WindowEvent::CloseRequested => events.exit(),
            WindowEvent::KeyboardInput { event, .. } if event.logical_key == NamedKey::Escape => {
                events.exit()
            }
            WindowEvent::Resized(size) => scene.resize(size),
            WindowEvent::RedrawRequested => {
                let seconds =
                    self.animated_since.map_or(0.0, |start| start.elapsed().as_secs_f32());
                scene.draw((seconds * PIXELS_PER_SECOND) as u32);
            }
            _ => {}
        }
    }

    // The surface must go before the connection to the window system.
    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.scene = None;
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let animated_since =
        std::env::args().any(|argument| argument == "--animate").then(Instant::now);
    Ok(EventLoop::new()?.run_app(&mut App { scene: None, animated_since })?)
}

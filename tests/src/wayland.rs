//! A private Wayland compositor and windows on it.

use std::fs;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use ash::prelude::VkResult;
use ash::{khr, vk};
use tempfile::TempDir;
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::protocol::{wl_compositor::WlCompositor, wl_registry, wl_surface::WlSurface};
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, delegate_noop};
use wayland_protocols::xdg::shell::client::{xdg_surface, xdg_toplevel, xdg_wm_base};

use crate::{Instance, PATIENCE, Pixels, Process, Target, eventually, wait_until};

/// The desktop shell, since the kiosk shell shows nothing where there is no seat.
const CONFIG: &str = "[input-method]
path=
[shell]
panel-position=none
startup-animation=none
";

/// Headless weston, with a plain desktop.
pub struct Weston {
    pub process: Process,
    folder: TempDir,
}

impl Weston {
    pub const SCREEN: vk::Extent2D = crate::extent(640, 512);

    pub fn start() -> Self {
        Self::start_on([0; 3])
    }

    pub fn start_on(background: [u8; 3]) -> Self {
        Self::start_with(Self::SCREEN, background)
    }

    pub fn start_with(screen: vk::Extent2D, [red, green, blue]: [u8; 3]) -> Self {
        let folder = TempDir::with_prefix("softswap-weston-").unwrap();
        let config = folder.path().join("weston.ini");
        let desktop = format!("background-color=0xff{red:02x}{green:02x}{blue:02x}\n");
        fs::write(&config, format!("{CONFIG}{desktop}")).unwrap();
        let mut command = Command::new("weston");
        command
            .args(["--backend=headless-backend.so", "--use-pixman"])
            // `--debug` allows screenshots.
            .args(["--socket=wayland", "--idle-time=0", "--debug", "--log=log"])
            .arg(format!("--config={}", config.display()))
            .arg(format!("--width={}", screen.width))
            .arg(format!("--height={}", screen.height))
            .env("XDG_RUNTIME_DIR", folder.path())
            .current_dir(folder.path())
            .stderr(Stdio::null());
        let this = Self { process: Process::spawn(&mut command), folder };
        eventually(|| {
            let log = || fs::read_to_string(this.folder.path().join("log")).unwrap_or_default();
            UnixStream::connect(this.socket())
                .map_err(|error| format!("weston: {error}\n{}", log()))
        });
        this
    }

    pub fn socket(&self) -> PathBuf {
        self.folder.path().join("wayland")
    }

    /// A top-level window on a connection of its own, configured and still without a buffer.
    pub fn window(&self) -> WaylandWindow {
        let connection =
            Connection::from_socket(UnixStream::connect(self.socket()).unwrap()).unwrap();
        let (globals, mut queue) = registry_queue_init::<Client>(&connection).unwrap();
        let handle = queue.handle();
        let compositor: WlCompositor = globals.bind(&handle, 4..=4, ()).unwrap();
        let shell: xdg_wm_base::XdgWmBase = globals.bind(&handle, 1..=1, ()).unwrap();
        let surface = compositor.create_surface(&handle, ());
        shell.get_xdg_surface(&surface, &handle, ()).get_toplevel(&handle, ());
        surface.commit();
        let mut client = Client { configured: false };
        while !client.configured {
            queue.blocking_dispatch(&mut client).unwrap();
        }
        WaylandWindow { surface, _queue: queue, connection }
    }

    pub fn screenshot(&self) -> Pixels {
        let folder = TempDir::new_in(self.folder.path()).unwrap();
        let mut command = Command::new("weston-screenshooter");
        command.env("WAYLAND_DISPLAY", self.socket()).env("XDG_PICTURES_DIR", folder.path());
        command.env("XDG_RUNTIME_DIR", self.folder.path()).env_remove("WAYLAND_DEBUG");
        let status = Process::spawn(command.current_dir(folder.path())).wait(PATIENCE);
        assert!(status.is_some_and(|status| status.success()), "weston-screenshooter: {status:?}");
        let file = fs::read_dir(folder.path()).unwrap().next().expect("a screenshot").unwrap();
        Pixels::read_png(&file.path())
    }

    /// Waits until the screen shows this picture, wherever the shell has put it.
    #[track_caller]
    pub fn expect(&self, picture: &Pixels, tolerance: u8) {
        wait_until("weston shows the picture", || self.screenshot().contains(picture, tolerance));
    }
}

pub struct WaylandWindow {
    pub surface: WlSurface,
    _queue: EventQueue<Client>,
    pub connection: Connection,
}

impl Target for WaylandWindow {
    fn create_surface(
        &self,
        Instance { entry, instance, .. }: &Instance,
        allocator: Option<&vk::AllocationCallbacks<'_>>,
    ) -> VkResult<vk::SurfaceKHR> {
        let info = vk::WaylandSurfaceCreateInfoKHR::default()
            .display(self.connection.backend().display_ptr().cast())
            .surface(self.surface.id().as_ptr().cast());
        let functions = khr::wayland_surface::Instance::new(entry, instance);
        // SAFETY: a target outlives its surface.
        unsafe { functions.create_wayland_surface(&info, allocator) }
    }
}

struct Client {
    configured: bool,
}

delegate_noop!(Client: WlCompositor);
delegate_noop!(Client: ignore WlSurface);
delegate_noop!(Client: ignore xdg_wm_base::XdgWmBase);
delegate_noop!(Client: ignore xdg_toplevel::XdgToplevel);

impl Dispatch<wl_registry::WlRegistry, GlobalListContents> for Client {
    fn event(
        _: &mut Self,
        _: &wl_registry::WlRegistry,
        _: wl_registry::Event,
        _: &GlobalListContents,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
    }
}

impl Dispatch<xdg_surface::XdgSurface, ()> for Client {
    fn event(
        client: &mut Self,
        surface: &xdg_surface::XdgSurface,
        event: xdg_surface::Event,
        (): &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        if let xdg_surface::Event::Configure { serial } = event {
            surface.ack_configure(serial);
            client.configured = true;
        }
    }
}

//! A private desktop: Xvfb with a window manager of ours, or a headless weston.

mod manager;
mod screen;
mod server;
mod weston;
mod xvfb;

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use softswap_settings::time::Refresh;

pub use self::manager::Manager;
use self::server::Server;
use crate::desktop::System;
use crate::os::{Pid, files};

/// The size of the screen.
const SCREEN: (u16, u16) = (1920, 1080);
const RUNTIME_FOLDER: &str = "XDG_RUNTIME_DIR";

/// Ends when dropped, and when the thread that started it does.
pub struct Desktop {
    // Dropped first, since the manager's thread ends with its connection.
    server: Server,
    kind: Kind,
}

enum Kind {
    X11 { display: String, manager: Manager },
    Wayland { folder: tempfile::TempDir },
}

impl Desktop {
    /// Returns once it is ready for clients.
    pub fn start(system: System, refresh: Refresh) -> Result<Self> {
        match system {
            System::X11 => {
                let (server, display) = xvfb::start()?;
                let manager = Manager::start(&display, refresh)
                    .context("cannot start the private Xvfb's window manager")?;
                Ok(Self { server, kind: Kind::X11 { display, manager } })
            }
            System::Wayland => {
                let folder = crate::run::scratch_folder()?;
                files::make_private(folder.path())?;
                Ok(Self { server: weston::start(folder.path())?, kind: Kind::Wayland { folder } })
            }
        }
    }

    /// Makes this the only display that `command` sees.
    pub fn serve(&self, command: &mut Command) {
        command.env_remove("WAYLAND_SOCKET");
        match &self.kind {
            // Were WAYLAND_DISPLAY unset, libwayland would try `wayland-0`.
            Kind::X11 { display, .. } => command
                .env("DISPLAY", display)
                .env("WAYLAND_DISPLAY", "")
                .env("XDG_SESSION_TYPE", "x11"),
            Kind::Wayland { folder } => command
                .env_remove("DISPLAY")
                .env("WAYLAND_DISPLAY", weston::socket(folder.path()))
                .env("XDG_SESSION_TYPE", "wayland"),
        };
    }

    pub fn manager(&self) -> Option<&Manager> {
        match &self.kind {
            Kind::X11 { manager, .. } => Some(manager),
            Kind::Wayland { .. } => None,
        }
    }

    pub fn pid(&self) -> Pid {
        self.server.pid()
    }
}

/// Toolkits keep sockets and shared memory in a runtime folder, which containers seldom have.
pub fn provide_runtime_folder(command: &mut Command, scratch: &Path) -> Result<()> {
    let given = std::env::var_os(RUNTIME_FOLDER);
    if !given.is_some_and(|folder| Path::new(&folder).is_dir()) {
        let folder = std::path::absolute(scratch.join("runtime"))?;
        std::fs::create_dir(&folder)
            .and_then(|()| files::make_private(&folder))
            .with_context(|| format!("cannot create {folder:?}"))?;
        command.env(RUNTIME_FOLDER, folder);
    }
    Ok(())
}

//! There is no private desktop here, so none of these types has a value.

use std::convert::Infallible;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, bail};
use softswap_settings::time::Refresh;

use crate::desktop::coax::Nudge;
use crate::desktop::{Sight, System};
use crate::os::Pid;

pub struct Desktop(Infallible);

pub struct Manager(Infallible);

impl Desktop {
    pub fn start(system: System, _: Refresh) -> Result<Self> {
        bail!("a private {system:?} desktop has no Windows form")
    }

    pub fn serve(&self, _: &mut Command) {
        match self.0 {}
    }

    pub fn manager(&self) -> Option<&Manager> {
        match self.0 {}
    }

    pub fn pid(&self) -> Pid {
        match self.0 {}
    }
}

/// Callers drop a desktop to end it.
impl Drop for Desktop {
    fn drop(&mut self) {
        match self.0 {}
    }
}

impl Manager {
    pub fn nudge(&self, _: Nudge) {
        match self.0 {}
    }

    pub fn sight(&self) -> Sight {
        match self.0 {}
    }

    pub fn forget(&self) {
        match self.0 {}
    }
}

/// No toolkit needs one here.
pub fn provide_runtime_folder(_: &mut Command, _: &Path) -> Result<()> {
    Ok(())
}

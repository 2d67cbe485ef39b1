//! Keeps one run from clearing a file or folder that another is writing to.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

/// An abstract socket's name, which vanishes with its process. A lock on the file would not do:
/// the driver takes one on the trace, and would wait for ours.
pub struct Claim {
    _name: Option<UnixDatagram>,
    /// Stops the inode's number from being reused.
    _file: File,
}

impl Claim {
    /// `None` if another run has it.
    pub fn on(file: File) -> io::Result<Option<Self>> {
        let found = file.metadata()?;
        let name = format!("softswap-run-{}-{}", found.dev(), found.ino());
        Ok(match UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(name)?) {
            Err(error) if error.kind() == ErrorKind::AddrInUse => None,
            // A sandbox may forbid sockets, which is no reason to refuse the run.
            name => Some(Self { _name: name.ok(), _file: file }),
        })
    }
}

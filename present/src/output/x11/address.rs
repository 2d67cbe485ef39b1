//! Where an X server listens, and connecting to it.

use std::ffi::{c_char, c_int, c_void};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::mem::ManuallyDrop;
use std::net::{IpAddr, SocketAddr, TcpStream};
use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd, OwnedFd, RawFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{self, UnixStream};
use std::time::Duration;

use x11rb::reexports::x11rb_protocol::parse_display::parse_display;
use x11rb::reexports::x11rb_protocol::xauth::{Family, get_auth};
use x11rb::xcb_ffi::XCBConnection;

use super::LIBXCB;
use crate::output::shared::Failure;
use crate::output::system;

const FIRST_TCP_PORT: u16 = 6000;

#[derive(Clone)]
pub(super) enum Address {
    Unix(net::SocketAddr),
    Tcp(SocketAddr),
}

impl Address {
    /// The other end of a connected socket, if it has a name.
    pub fn of_peer(socket: RawFd) -> Option<Self> {
        // SAFETY: the descriptor is only asked for its peer, and never closed.
        let unix = ManuallyDrop::new(unsafe { UnixStream::from_raw_fd(socket) });
        // SAFETY: as above.
        let tcp = ManuallyDrop::new(unsafe { TcpStream::from_raw_fd(socket) });
        match unix.peer_addr() {
            Ok(address) => (!address.is_unnamed()).then_some(Self::Unix(address)),
            Err(_) => tcp.peer_addr().ok().map(Self::Tcp),
        }
    }

    /// The local socket that DISPLAY names. In a container, the server may know its own socket by
    /// another name.
    pub fn from_environment() -> Option<Self> {
        let display = parse_display(None).ok().filter(|display| display.host.is_empty())?;
        let path = format!("/tmp/.X11-unix/X{}", display.display);
        net::SocketAddr::from_pathname(path).ok().map(Self::Unix)
    }

    /// The same for a server's abstract socket and its file.
    fn name(&self) -> Vec<u8> {
        match self {
            Self::Unix(address) => {
                let path = address.as_pathname().map(|path| path.as_os_str().as_bytes());
                path.or(address.as_abstract_name()).unwrap_or_default().to_vec()
            }
            Self::Tcp(address) => address.to_string().into_bytes(),
        }
    }

    /// Does not wait for the server to accept.
    pub fn connect(&self) -> io::Result<OwnedFd> {
        match self {
            Self::Unix(address) => UnixStream::connect_addr(address).map(OwnedFd::from),
            Self::Tcp(address) => {
                let stream = TcpStream::connect_timeout(address, Duration::from_secs(1))?;
                stream.set_nodelay(true)?;
                Ok(stream.into())
            }
        }
    }

    /// The authorisation's name and data, from the user's authority file.
    fn authorisation(&self) -> Option<(Vec<u8>, Vec<u8>)> {
        let display = match self {
            Self::Unix(_) => {
                String::from_utf8(self.name()).ok()?.rsplit_once('X')?.1.parse().ok()?
            }
            Self::Tcp(address) => address.port().checked_sub(FIRST_TCP_PORT)?,
        };
        let remote = match self {
            Self::Tcp(address) => Some(address.ip().to_canonical()).filter(|ip| !ip.is_loopback()),
            Self::Unix(_) => None,
        };
        let (family, host) = match remote {
            Some(IpAddr::V4(ip)) => (Family::INTERNET, ip.octets().to_vec()),
            Some(IpAddr::V6(ip)) => (Family::INTERNET6, ip.octets().to_vec()),
            None => (Family::LOCAL, host_name()),
        };
        get_auth(family, &host, display).ok()?
    }

    /// Opens the protocol on a socket from `connect`. Waits for the server.
    pub fn handshake(&self, socket: OwnedFd) -> Result<XCBConnection, Failure> {
        #[repr(C)]
        struct AuthInfo(c_int, *const c_char, c_int, *const c_char);
        type Connect = unsafe extern "C" fn(c_int, *const AuthInfo) -> *mut c_void;
        type Disconnect = unsafe extern "C" fn(*mut c_void);

        let (name, data) = self.authorisation().unwrap_or_default();
        let lengths: (c_int, c_int) = (name.len().try_into()?, data.len().try_into()?);
        let info = AuthInfo(lengths.0, name.as_ptr().cast(), lengths.1, data.as_ptr().cast());
        // SAFETY: these are the functions' types.
        let (connect, disconnect) = unsafe {
            (
                system::function::<Connect>(LIBXCB, c"xcb_connect_to_fd")?,
                system::function::<Disconnect>(LIBXCB, c"xcb_disconnect")?,
            )
        };
        // SAFETY: libxcb takes over the descriptor, and `info` outlives the call.
        let raw = unsafe { connect(socket.into_raw_fd(), &info) };
        // SAFETY: libxcb always returns a connection, which is ours alone.
        unsafe { super::wrap(raw, true).inspect_err(|_| disconnect(raw)) }.map_err(Into::into)
    }
}

/// Equal for connections to one server, and different for a later server in its place.
pub(super) fn server_identity(connection: &XCBConnection) -> u64 {
    let socket = connection.as_raw_fd();
    let mut peer = libc::ucred { pid: 0, uid: 0, gid: 0 };
    let mut length = size_of_val(&peer) as libc::socklen_t;
    let value = (&raw mut peer).cast();
    // SAFETY: the option is a `ucred`. On failure it stays zero.
    unsafe { libc::getsockopt(socket, libc::SOL_SOCKET, libc::SO_PEERCRED, value, &mut length) };
    let mut hasher = DefaultHasher::new();
    (peer.pid, Address::of_peer(socket).map(|address| address.name()).ok_or(socket))
        .hash(&mut hasher);
    hasher.finish()
}

fn host_name() -> Vec<u8> {
    let mut name = [0_u8; 256];
    // SAFETY: the length is the buffer's.
    unsafe { libc::gethostname(name.as_mut_ptr().cast(), name.len()) };
    name.into_iter().take_while(|&byte| byte != 0).collect()
}

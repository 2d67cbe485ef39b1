//! Calls that have no time in them, but change what we must watch.

use std::ffi::c_int;

use super::Opaque;
use crate::{callers, os, shared};

hooks! {
    fn connect(socket: c_int, address: Opaque, size: libc::socklen_t) -> c_int {
        let result = next(socket, address, size);
        if result == 0 && !shared::is_outsider() && let Some(server) = os::peer_of(socket) {
            shared::get().family.add_server(server);
        }
        Some(result)
    }

    fn dlclose(library: Opaque) -> c_int {
        let result = next(library);
        callers::forget_unloaded();
        Some(result)
    }
}

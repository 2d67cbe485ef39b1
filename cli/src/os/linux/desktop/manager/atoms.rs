//! The names that the manager uses.

use x11rb::protocol::xproto::Atom;

x11rb::atom_manager! {
    pub Atoms: AtomsCookie {
        UTF8_STRING,
        WM_CHANGE_STATE,
        WM_DELETE_WINDOW,
        WM_PROTOCOLS,
        WM_S0,
        WM_STATE,
        WM_TAKE_FOCUS,
        _NET_ACTIVE_WINDOW,
        _NET_CLIENT_LIST,
        _NET_CURRENT_DESKTOP,
        _NET_DESKTOP_GEOMETRY,
        _NET_DESKTOP_VIEWPORT,
        _NET_FRAME_EXTENTS,
        _NET_NUMBER_OF_DESKTOPS,
        _NET_REQUEST_FRAME_EXTENTS,
        _NET_SUPPORTED,
        _NET_SUPPORTING_WM_CHECK,
        _NET_WM_DESKTOP,
        _NET_WM_NAME,
        _NET_WM_PID,
        _NET_WM_PING,
        _NET_WM_STATE,
        _NET_WM_STATE_FOCUSED,
        _NET_WM_STATE_FULLSCREEN,
        _NET_WM_STATE_HIDDEN,
        _NET_WM_STATE_MAXIMIZED_HORZ,
        _NET_WM_STATE_MAXIMIZED_VERT,
        _NET_WM_WINDOW_TYPE,
        _NET_WM_WINDOW_TYPE_DIALOG,
        _NET_WORKAREA,
        _SOFTSWAP_DESKTOP,
        _SOFTSWAP_DONE,
        _SOFTSWAP_TIME,
    }
}

impl Atoms {
    pub fn supported(&self) -> [Atom; 18] {
        [
            self._NET_ACTIVE_WINDOW,
            self._NET_CLIENT_LIST,
            self._NET_CURRENT_DESKTOP,
            self._NET_DESKTOP_GEOMETRY,
            self._NET_DESKTOP_VIEWPORT,
            self._NET_FRAME_EXTENTS,
            self._NET_NUMBER_OF_DESKTOPS,
            self._NET_REQUEST_FRAME_EXTENTS,
            self._NET_SUPPORTING_WM_CHECK,
            self._NET_WM_DESKTOP,
            self._NET_WM_PING,
            self._NET_WM_STATE,
            self._NET_WM_STATE_FOCUSED,
            self._NET_WM_STATE_FULLSCREEN,
            self._NET_WM_STATE_HIDDEN,
            self._NET_WM_STATE_MAXIMIZED_HORZ,
            self._NET_WM_STATE_MAXIMIZED_VERT,
            self._NET_WORKAREA,
        ]
    }
}

//! Keys and clicks, as messages to the window. `SendInput` would type into whatever has the focus.

use windows_sys::Win32::System::SystemServices::MK_LBUTTON;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::*;
use windows_sys::Win32::UI::WindowsAndMessaging::{
    KF_EXTENDED, KF_REPEAT, KF_UP, WM_KEYDOWN, WM_KEYUP, WM_LBUTTONDOWN, WM_LBUTTONUP, WM_MOUSEMOVE,
};

use super::window::Window;
use crate::log;
use crate::output::Input;

const KEYSYM_F1: u32 = 0xffbe;
const KEYSYM_F24: u32 = KEYSYM_F1 + 23;

/// X11's keysym, the virtual key, and whether Windows counts it as extended.
const NAMED_KEYS: [(u32, VIRTUAL_KEY, bool); 21] = [
    (0xff08, VK_BACK, false),
    (0xff09, VK_TAB, false),
    (0xff0d, VK_RETURN, false),
    (0xff13, VK_PAUSE, false),
    (0xff1b, VK_ESCAPE, false),
    (0xff50, VK_HOME, true),
    (0xff51, VK_LEFT, true),
    (0xff52, VK_UP, true),
    (0xff53, VK_RIGHT, true),
    (0xff54, VK_DOWN, true),
    (0xff55, VK_PRIOR, true),
    (0xff56, VK_NEXT, true),
    (0xff57, VK_END, true),
    (0xff63, VK_INSERT, true),
    (0xff67, VK_APPS, true),
    (0xff8d, VK_RETURN, true),
    (0xffe1, VK_SHIFT, false),
    (0xffe3, VK_CONTROL, false),
    (0xffe9, VK_MENU, false),
    (0xffeb, VK_LWIN, true),
    (0xffff, VK_DELETE, true),
];

pub(super) fn post(window: &Window, input: Input, is_press: bool) -> bool {
    match input {
        Input::Button(place) => {
            let place = (place.y as u32) << 16 | (place.x as u32 & 0xffff);
            if is_press {
                window.post(WM_MOUSEMOVE, 0, place)
                    && window.post(WM_LBUTTONDOWN, MK_LBUTTON as usize, place)
            } else {
                window.post(WM_LBUTTONUP, 0, place)
            }
        }
        Input::Keys(keys) => match Vec::from_iter(keys.keysyms().map(virtual_key))[..] {
            [Some((key, is_extended))] => post_key(window, key, is_extended, is_press),
            _ => {
                // Programs ask the keyboard's state for modifiers, and a message does not change it.
                log!(
                    Warn,
                    "on Windows a key event can press only one key, without shift: choose another"
                );
                false
            }
        },
    }
}

fn virtual_key(keysym: u32) -> Option<(VIRTUAL_KEY, bool)> {
    match keysym {
        KEYSYM_F1..=KEYSYM_F24 => Some((VK_F1 + (keysym - KEYSYM_F1) as u16, false)),
        0x20..=0x7e => {
            // SAFETY: it takes no pointer.
            let key = unsafe { VkKeyScanW(keysym as u16) };
            // The upper byte has the modifiers that the character needs.
            Some((u8::try_from(key).ok()?.into(), false))
        }
        _ => NAMED_KEYS.iter().find(|key| key.0 == keysym).map(|key| (key.1, key.2)),
    }
}

fn post_key(window: &Window, key: VIRTUAL_KEY, is_extended: bool, is_press: bool) -> bool {
    // SAFETY: it takes no pointer.
    let scan_code = unsafe { MapVirtualKeyW(key.into(), MAPVK_VK_TO_VSC) } & 0xff;
    let (message, state) = if is_press { (WM_KEYDOWN, 0) } else { (WM_KEYUP, KF_REPEAT | KF_UP) };
    let flags = scan_code | state | if is_extended { KF_EXTENDED } else { 0 };
    window.post(message, key.into(), flags << 16 | 1)
}

//! Keys by name, such as `Return`, `f` or `ctrl+q`.

use crate::names::{self, Invalid, Vocabulary, refuse, trim};

const MOST_KEYS: usize = 4;
const F1: u32 = 0xffbe;

/// Keys that are held down together, as X11 keysyms, which name keys on every system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Keystroke([u32; MOST_KEYS]);

const KEYS: Vocabulary<u32> = Vocabulary::plain(
    "key",
    &[
        (0xff0d, "return"),
        (0xff1b, "escape"),
        (0x20, "space"),
        (0xff09, "tab"),
        (0xff08, "backspace"),
        (0xffff, "delete"),
        (0xff63, "insert"),
        (0xff50, "home"),
        (0xff57, "end"),
        (0xff55, "page-up"),
        (0xff56, "page-down"),
        (0xff51, "left"),
        (0xff52, "up"),
        (0xff53, "right"),
        (0xff54, "down"),
        (0xff13, "pause"),
        (0xff67, "menu"),
        (0xff8d, "kp-enter"),
        (0xffe1, "shift"),
        (0xffe3, "ctrl"),
        (0xffe9, "alt"),
        (0xffeb, "super"),
        // Those that mean something else in an event.
        (0x2c, "comma"),
        (0x3b, "semicolon"),
        (0x3a, "colon"),
        (0x3d, "equal"),
        (0x40, "at"),
        (0x23, "numbersign"),
        (0x2b, "plus"),
        (0x2d, "minus"),
        (0x2e, "period"),
        (0x2f, "slash"),
        (0x60, "grave"),
    ],
    &[
        (0xff0d, "enter"),
        (0xff1b, "esc"),
        (0xff55, "prior"),
        (0xff56, "next"),
        (0xffe1, "shift-l"),
        (0xffe3, "control"),
        (0xffe3, "control-l"),
        (0xffe9, "alt-l"),
        (0xffeb, "super-l"),
    ],
);

impl Keystroke {
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        let mut keysyms = [0; MOST_KEYS];
        for (index, key) in text.split('+').enumerate() {
            let Some(place) = keysyms.get_mut(index) else {
                refuse!("at most {MOST_KEYS} keys can be held together; give fewer");
            };
            *place = keysym(trim(key))?;
        }
        Ok(Self(keysyms))
    }

    /// In the order in which they go down.
    pub fn keysyms(self) -> impl DoubleEndedIterator<Item = u32> {
        self.0.into_iter().filter(|keysym| *keysym != 0)
    }
}

fn keysym(name: &str) -> Result<u32, Invalid> {
    let lower = name.to_ascii_lowercase();
    if let [character @ b'!'..=b'~'] = lower.as_bytes() {
        return Ok((*character).into());
    }
    match lower.strip_prefix('f').map(|number| names::parse_count(number, 1..=24)) {
        Some(Ok(number)) => Ok(F1 + number - 1),
        _ => KEYS.parse(name),
    }
}

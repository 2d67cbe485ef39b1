//! Files, without allocating.

use std::ffi::{CStr, c_int};
use std::fmt;
use std::io::Write;

use super::{address, system_call};

pub struct File(pub usize);

impl File {
    pub fn open(path: &CStr, flags: c_int) -> Result<Self, c_int> {
        let flags = (flags | libc::O_CLOEXEC) as usize;
        let arguments = [libc::AT_FDCWD as usize, address(path.as_ptr()), flags];
        // SAFETY: the path is terminated.
        unsafe { system_call(libc::SYS_openat, arguments) }.map(Self)
    }

    /// Opens a short path for reading.
    pub fn at(path: fmt::Arguments<'_>) -> Result<Self, c_int> {
        let mut bytes = [0; 64];
        write!(&mut bytes[..63], "{path}").map_err(|_| libc::ENAMETOOLONG)?;
        Self::open(CStr::from_bytes_until_nul(&bytes).unwrap_or_default(), libc::O_RDONLY)
    }

    /// Calls `visit` with each word, cut to 32 bytes.
    pub fn for_each_word(&self, mut visit: impl FnMut(&[u8])) {
        let (mut buffer, mut word, mut length) = ([0; 768], [0; 32], 0);
        while let Some(bytes) = self.fill(libc::SYS_read, &mut buffer) {
            for byte in bytes {
                if !byte.is_ascii_whitespace() {
                    if let Some(place) = word.get_mut(length) {
                        (*place, length) = (*byte, length + 1);
                    }
                } else if length > 0 {
                    visit(word.get(..length).unwrap_or_default());
                    length = 0;
                }
            }
        }
    }

    /// Whether `test` holds for the name of each entry of a folder.
    pub fn all_names(&self, mut test: impl FnMut(&[u8]) -> bool) -> bool {
        const LENGTH_AT: usize = std::mem::offset_of!(libc::dirent64, d_reclen);
        const NAME_AT: usize = std::mem::offset_of!(libc::dirent64, d_name);
        let mut buffer = [0; 768];
        while let Some(mut entries) = self.fill(libc::SYS_getdents64, &mut buffer) {
            while let Some(&[low, high]) = entries.get(LENGTH_AT..LENGTH_AT + 2)
                && let Some((entry, rest)) =
                    entries.split_at_checked(u16::from_ne_bytes([low, high]).into())
                && let Some(Ok(name)) = entry.get(NAME_AT..).map(CStr::from_bytes_until_nul)
            {
                if !test(name.to_bytes()) {
                    return false;
                }
                entries = rest;
            }
        }
        true
    }

    /// `None` at the end.
    fn fill<'a>(&self, call: libc::c_long, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
        // SAFETY: both calls take a descriptor, a buffer and its length.
        let length =
            unsafe { system_call(call, [self.0, address(buffer.as_mut_ptr()), buffer.len()]) };
        buffer.get(..length.ok().filter(|length| *length > 0)?)
    }
}

impl Drop for File {
    fn drop(&mut self) {
        // SAFETY: the descriptor is ours.
        let _ = unsafe { system_call(libc::SYS_close, [self.0]) };
    }
}

pub fn number<T: std::str::FromStr>(word: &[u8]) -> Option<T> {
    str::from_utf8(word).ok()?.parse().ok()
}

/// The number that follows `label` in a file of `/proc`.
pub fn labelled_number(file: &File, label: &[u8]) -> Option<u64> {
    let (mut found, mut is_next) = (None, false);
    file.for_each_word(|word| {
        if is_next {
            found = number(word);
        }
        is_next = word == label;
    });
    found
}

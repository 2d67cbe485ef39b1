//! File names, and files that appear whole.
//!
//! A session's number is taken if the folder has a file of that session, or if somebody holds a
//! lock on that byte of the folder itself. The lock covers the time until the first file is
//! written, and unlike a marker file it cannot be left behind.

use std::collections::HashSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use crate::os::{FolderLocks, write_nameless};

pub(super) struct Folder {
    path: PathBuf,
    locks: FolderLocks,
    session: OnceLock<u32>,
}

impl Folder {
    pub fn open(path: &Path) -> io::Result<Self> {
        // The application may change its working directory.
        let path = std::path::absolute(path)?;
        fs::create_dir_all(&path)?;
        Ok(Self { locks: FolderLocks::open(&path)?, path, session: OnceLock::new() })
    }

    pub fn file(&self, surface: u32, frame: u64, layer: u32) -> PathBuf {
        let session = *self.session.get_or_init(|| self.claim());
        let session = if session == 1 { String::new() } else { format!("session{session}-") };
        let surface = if surface == 1 { String::new() } else { format!("surface{surface}-") };
        let layer = if layer == 0 { String::new() } else { format!("-layer{layer}") };
        self.path.join(format!("{session}{surface}frame-{frame:06}{layer}.png"))
    }

    fn claim(&self) -> u32 {
        // Taking turns keeps two newcomers from both giving way. It is not needed for safety, so
        // a holder that is stopped is not waited for.
        for _ in 0..1000 {
            if self.locks.try_take_turn() {
                break;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        let mut on_disk = self.sessions_on_disk();
        let mut session = 1;
        loop {
            if !on_disk.contains(&session) && self.locks.reserve(session) {
                // Its last holder may have written and left since the folder was read.
                on_disk = self.sessions_on_disk();
                if !on_disk.contains(&session) {
                    break;
                }
            }
            self.locks.give_up(session);
            session += 1;
        }
        self.locks.end_turn();
        session
    }

    fn sessions_on_disk(&self) -> HashSet<u32> {
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        entries.filter_map(|entry| session_of(entry.file_name().to_str()?)).collect()
    }
}

/// The session in a name of the form `[sessionN-][surfaceN-]frame-NNNNNN[-layerN].png`. `None`
/// for any other name, which is a user's file.
pub fn session_of(name: &str) -> Option<u32> {
    let numbered = |part: &str, word: &str, digits: usize| {
        let number = part.strip_prefix(word).unwrap_or_default();
        number.len() >= digits && number.bytes().all(|byte| byte.is_ascii_digit())
    };
    let mut parts = name.strip_suffix(".png")?.split('-').peekable();
    let session = parts.next_if(|part| numbered(part, "session", 1));
    parts.next_if(|part| numbered(part, "surface", 1));
    parts.next_if_eq(&"frame")?;
    parts.next_if(|part| numbered(part, "", 6))?;
    parts.next_if(|part| numbered(part, "layer", 1));
    let session = session.map_or(Some(1), |part| part["session".len()..].parse().ok());
    session.filter(|_| parts.next().is_none())
}

/// Nobody sees the file until it is complete.
pub(super) fn write_whole(path: &Path, contents: &[u8]) -> io::Result<()> {
    write_nameless(path, contents).or_else(|_| {
        let partial = path.with_extension(format!("{:08x}.part", fastrand::u32(..)));
        let written = fs::write(&partial, contents).and_then(|()| fs::rename(&partial, path));
        written.inspect_err(|_| drop(fs::remove_file(&partial)))
    })
}

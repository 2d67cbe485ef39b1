//! Permissions, identity, pipes and the usual places.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Access, FallocateFlags, StatVfsMountFlags, access, fallocate, statvfs};
use rustix::process::geteuid;

pub const STANDARD_OUTPUT: &str = "/dev/stdout";
/// A temporary folder that is there whatever the environment says.
const SHARED_TEMPORARY: &str = "/tmp";
/// Leaves room in a socket's address for the names that we add.
const LONGEST_TEMPORARY_FOLDER: usize = 70;
/// What divides the paths in a variable that lists several.
pub const LIST_SEPARATOR: u8 = b':';
/// A pipe that is ready for writing takes this much without blocking.
pub const PIPE_ROOM: usize = libc::PIPE_BUF;

pub fn standard_input() -> io::Result<File> {
    File::open("/dev/stdin")
}

pub fn open_folder(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// Where a run's scratch folder may go: the best place, and another.
pub fn temporary_folders() -> [PathBuf; 2] {
    let mut folders = [std::env::temp_dir(), SHARED_TEMPORARY.into()];
    if folders[0].as_os_str().len() > LONGEST_TEMPORARY_FOLDER {
        folders.reverse();
    }
    folders
}

/// Such a path may lead to a plain file, which is its opener's to empty or replace.
pub fn names_a_descriptor(path: &Path) -> bool {
    [STANDARD_OUTPUT, "/dev/stderr", "/dev/fd", "/proc/self/fd"]
        .iter()
        .any(|it| path.starts_with(it))
}

/// Where this user's files may be kept between runs, best first.
pub fn cache_folders() -> impl Iterator<Item = PathBuf> {
    let named = |name: &str, below: &str| Some(Path::new(&std::env::var_os(name)?).join(below));
    let ours = format!("softswap-{}", geteuid().as_raw());
    let shared = [SHARED_TEMPORARY, "/var/tmp"].map(|folder| Path::new(folder).join(&ours));
    let personal = [
        named("XDG_CACHE_HOME", "softswap"),
        named("HOME", ".cache/softswap"),
        named("TMPDIR", &ours),
    ];
    personal.into_iter().flatten().chain(shared).filter(|folder| folder.is_absolute())
}

/// Creates a folder, with its parents, that all may read and only this user may change.
pub fn create_own_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o755).create(path)
}

/// Whether it is a folder, and no link to one, that only this user can change.
pub fn is_own_folder(path: &Path) -> io::Result<bool> {
    let found = fs::symlink_metadata(path)?;
    Ok(found.is_dir() && found.uid() == geteuid().as_raw() && found.mode() & 0o022 == 0)
}

/// Whether no library can be loaded from this folder.
pub fn forbids_code(folder: &Path) -> io::Result<bool> {
    Ok(statvfs(folder)?.f_flag.contains(StatVfsMountFlags::NOEXEC))
}

/// Shuts other users out of a folder.
pub fn make_private(folder: &Path) -> io::Result<()> {
    fs::set_permissions(folder, Permissions::from_mode(0o700))
}

pub fn let_all_read(file: &File) -> io::Result<()> {
    file.set_permissions(Permissions::from_mode(0o644))
}

/// Gives a temporary file the permissions of any new file, in place of private ones.
pub fn use_ordinary_permissions(builder: &mut tempfile::Builder) {
    builder.permissions(Permissions::from_mode(0o666));
}

pub fn is_executable(path: &Path) -> bool {
    access(path, Access::EXEC_OK).is_ok()
}

pub fn is_writable(path: &Path) -> bool {
    access(path, Access::WRITE_OK).is_ok()
}

/// Equal for two paths that lead to one file or folder.
pub fn identity(path: &Path) -> io::Result<(u64, u64)> {
    fs::metadata(path).map(|found| (found.dev(), found.ino()))
}

pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.read_at(buffer, offset)
}

pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// Gives back the disk space of a part of the file, if it can, and keeps the file's length.
pub fn discard(file: &File, offset: u64, length: u64) {
    let _ = fallocate(file, FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE, offset, length);
}

#[cfg(test)]
pub fn space_used(path: &Path) -> u64 {
    path.metadata().unwrap().blocks() * 512
}

/// False if `limit` passed first.
pub fn wait_to_read(pipe: &impl AsFd, limit: Duration) -> io::Result<bool> {
    wait_for(PollFd::new(pipe, PollFlags::IN), limit)
}

/// False if `limit` passed first.
pub fn wait_to_write(pipe: &File, limit: Duration) -> io::Result<bool> {
    wait_for(PollFd::new(pipe, PollFlags::OUT), limit)
}

fn wait_for(wanted: PollFd<'_>, limit: Duration) -> io::Result<bool> {
    let (mut wanted, limit) = ([wanted], Timespec::try_from(limit).map_err(io::Error::other)?);
    Ok(rustix::io::retry_on_intr(|| poll(&mut wanted, Some(&limit)))? > 0)
}

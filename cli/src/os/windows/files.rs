//! Permissions, identity, pipes and the usual places. A new file takes its folder's permissions.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::os::windows::fs::{FileExt, OpenOptionsExt};
use std::os::windows::io::{AsHandle, AsRawHandle};
use std::path::{Component, Path, PathBuf, Prefix};
use std::ptr::{null, null_mut};
use std::time::Duration;

use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_FLAG_BACKUP_SEMANTICS, GetFileInformationByHandle,
};
use windows_sys::Win32::System::IO::DeviceIoControl;
use windows_sys::Win32::System::Ioctl::{
    FILE_ZERO_DATA_INFORMATION, FSCTL_SET_SPARSE, FSCTL_SET_ZERO_DATA,
};

use super::handles::checked;

/// No path leads there.
pub const STANDARD_OUTPUT: &str = "-";
/// What divides the paths in a variable that lists several.
pub const LIST_SEPARATOR: u8 = b';';
pub const PIPE_ROOM: usize = 4096;

const PROGRAM_ENDINGS: [&str; 4] = ["exe", "com", "bat", "cmd"];

pub fn standard_input() -> io::Result<File> {
    io::stdin().as_handle().try_clone_to_owned().map(File::from)
}

/// It opens a file too, and for no more than its description.
pub fn open_folder(path: &Path) -> io::Result<File> {
    OpenOptions::new().access_mode(0).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(path)
}

/// Where a run's scratch folder may go: the best place, and another.
pub fn temporary_folders() -> [PathBuf; 2] {
    let usual = std::env::temp_dir();
    [usual.clone(), named("LOCALAPPDATA", "Temp").unwrap_or(usual)]
}

/// Whether it is a device, such as `NUL`, or a named pipe.
pub fn names_a_descriptor(path: &Path) -> bool {
    std::path::absolute(path).is_ok_and(|path| match path.components().next() {
        Some(Component::Prefix(start)) => matches!(start.kind(), Prefix::DeviceNS(_)),
        _ => false,
    })
}

fn named(variable: &str, below: &str) -> Option<PathBuf> {
    Some(Path::new(&std::env::var_os(variable)?).join(below))
}

/// Where this user's files may be kept between runs, best first. `TEMP` may be shared, so it is none.
pub fn cache_folders() -> impl Iterator<Item = PathBuf> {
    let folders = ["XDG_CACHE_HOME", "LOCALAPPDATA"].map(|variable| named(variable, "softswap"));
    folders.into_iter().flatten().filter(|folder| folder.is_absolute())
}

pub fn create_own_folder(path: &Path) -> io::Result<()> {
    fs::create_dir_all(path)
}

/// Whether it is a folder, and no link to one. Windows keeps other users out of a profile.
pub fn is_own_folder(path: &Path) -> io::Result<bool> {
    Ok(fs::symlink_metadata(path)?.is_dir())
}

pub fn forbids_code(_: &Path) -> io::Result<bool> {
    Ok(false)
}

pub fn let_all_read(_: &File) -> io::Result<()> {
    Ok(())
}

pub fn use_ordinary_permissions(_: &mut tempfile::Builder) {}

pub fn is_executable(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default();
    PROGRAM_ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known))
}

pub fn is_writable(folder: &Path) -> bool {
    tempfile::tempfile_in(folder).is_ok()
}

/// Equal for two paths that lead to one file or folder.
pub fn identity(path: &Path) -> io::Result<(u64, u64)> {
    identity_of(&open_folder(path)?)
}

pub(super) fn identity_of(file: &File) -> io::Result<(u64, u64)> {
    let mut found = BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the handle is open, and there is a place for the answer.
    checked(unsafe { GetFileInformationByHandle(file.as_raw_handle(), &mut found) })?;
    let number = u64::from(found.nFileIndexHigh) << 32 | u64::from(found.nFileIndexLow);
    Ok((found.dwVolumeSerialNumber.into(), number))
}

/// It moves the file's position.
pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.seek_read(buffer, offset)
}

pub fn write_at(mut file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    let position = file.stream_position()?;
    file.seek(SeekFrom::Start(offset))?;
    file.write_all(bytes)?;
    file.seek(SeekFrom::Start(position)).map(drop)
}

/// Gives back the disk space of a part of the file, if it can, and keeps the file's length.
pub fn discard(file: &File, offset: u64, length: u64) {
    let (start, end) = (offset.cast_signed(), (offset + length).cast_signed());
    let part = FILE_ZERO_DATA_INFORMATION { FileOffset: start, BeyondFinalZero: end };
    // SAFETY: the handle is open and synchronous, and each input is its code's, with its size.
    let control = |code, input, size| unsafe {
        DeviceIoControl(file.as_raw_handle(), code, input, size, null_mut(), 0, &mut 0, null_mut())
    };
    if control(FSCTL_SET_SPARSE, null(), 0) != 0 {
        control(FSCTL_SET_ZERO_DATA, (&raw const part).cast(), size_of_val(&part) as u32);
    }
}

/// Windows cannot tell, so the write itself waits.
pub fn wait_to_write(_: &File, _: Duration) -> io::Result<bool> {
    Ok(true)
}

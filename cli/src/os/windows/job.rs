//! The job object that holds this process and all that it starts.
//!
//! Only this process keeps a handle, so Windows ends every member when it dies, however it does.
//! Being a member itself, it has no child that is outside the job even for a moment.

use std::io::{self, ErrorKind};
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::ptr::{null, null_mut};
use std::sync::OnceLock;

use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, IsProcessInJob, JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE,
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION, JobObjectBasicProcessIdList,
    JobObjectExtendedLimitInformation, OpenJobObjectW, QueryInformationJobObject,
    SetInformationJobObject,
};
use windows_sys::Win32::System::SystemServices::JOB_OBJECT_QUERY;
use windows_sys::Win32::System::Threading::GetCurrentProcess;
use windows_sys::Win32::UI::WindowsAndMessaging::GetDesktopWindow;

use super::handles::{checked, owned, wide};
use super::process::Pid;

/// Any more are listed once these have gone.
const MOST_LISTED: usize = 1024;

/// `JOBOBJECT_BASIC_PROCESS_ID_LIST`, with room.
#[repr(C)]
struct Members {
    assigned: u32,
    listed: u32,
    ids: [usize; MOST_LISTED],
}

/// By it, `check` finds the processes of each `run`.
fn name(owner: Pid) -> Vec<u16> {
    wide(&format!("softswap-job-{}", owner.0))
}

/// The first call makes the job.
pub fn enter() -> io::Result<&'static OwnedHandle> {
    static JOB: OnceLock<io::Result<OwnedHandle>> = OnceLock::new();
    let job = JOB.get_or_init(create).as_ref();
    job.map_err(|error| io::Error::other(format!("there is no job object for it: {error}")))
}

fn create() -> io::Result<OwnedHandle> {
    // Wine starts the desktop's process on first use, and other programs will need it after us.
    // SAFETY: it has no precondition.
    unsafe { GetDesktopWindow() };
    let name = name(Pid::own());
    // SAFETY: the name outlives the call, and the handle is new.
    let job = unsafe { owned(CreateJobObjectW(null(), name.as_ptr())) }?;
    if io::Error::last_os_error().kind() == ErrorKind::AlreadyExists {
        return Err(io::Error::other("its name is taken"));
    }
    let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
    let (class, size) = (JobObjectExtendedLimitInformation, size_of_val(&limits) as u32);
    // SAFETY: the structure is the class's, and the handles are open.
    unsafe {
        checked(SetInformationJobObject(
            job.as_raw_handle(),
            class,
            (&raw const limits).cast(),
            size,
        ))?;
        checked(AssignProcessToJobObject(job.as_raw_handle(), GetCurrentProcess()))?;
    }
    Ok(job)
}

/// The living members of the job of a `softswap` process, but for itself.
pub fn members(owner: Pid) -> Vec<Pid> {
    let name = name(owner);
    // SAFETY: the name outlives the call, and the handle is new.
    let Ok(job) = (unsafe { owned(OpenJobObjectW(JOB_OBJECT_QUERY, 0, name.as_ptr())) }) else {
        return Vec::new();
    };
    let mut list = Members { assigned: 0, listed: 0, ids: [0; MOST_LISTED] };
    let (class, size) = (JobObjectBasicProcessIdList, size_of_val(&list) as u32);
    // SAFETY: a place for the answer, with its size. A list that is cut short counts as a failure.
    unsafe {
        QueryInformationJobObject(
            job.as_raw_handle(),
            class,
            (&raw mut list).cast(),
            size,
            null_mut(),
        )
    };
    let ids = list.ids.iter().take(list.listed as usize);
    ids.map(|id| Pid(*id as u32)).filter(|pid| *pid != owner).collect()
}

/// Whether it descends from this process.
pub fn holds(process: &OwnedHandle) -> io::Result<bool> {
    let (job, mut is_member) = (enter()?, 0);
    // SAFETY: the handles are open, and there is a place for the answer.
    checked(unsafe {
        IsProcessInJob(process.as_raw_handle(), job.as_raw_handle(), &mut is_member)
    })?;
    Ok(is_member != 0)
}

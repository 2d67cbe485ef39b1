//! This process's integrity level, which is all that the Vulkan loader means by "elevated".
//!
//! A process may lower its own level, and its children inherit that. They keep the user, the
//! environment and the console, which a token made for another logon would not.

use std::io;
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::ptr::null_mut;

use windows_sys::Win32::Security::{
    GetSidSubAuthority, GetTokenInformation, SECURITY_MANDATORY_LABEL_AUTHORITY, SID,
    SID_AND_ATTRIBUTES, SetTokenInformation, TOKEN_ADJUST_DEFAULT, TOKEN_MANDATORY_LABEL,
    TOKEN_QUERY, TokenIntegrityLevel,
};
use windows_sys::Win32::System::SystemServices::{
    SE_GROUP_INTEGRITY, SECURITY_MANDATORY_HIGH_RID, SECURITY_MANDATORY_MEDIUM_RID, SID_REVISION,
};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, OpenProcessToken};

use super::handles::{checked, owned};
use crate::os::Elevation;

pub fn give_up_elevation() -> Elevation {
    let is_high = || level().is_ok_and(|level| level >= SECURITY_MANDATORY_HIGH_RID as u32);
    if !is_high() {
        return Elevation::None;
    }
    match lower_to_medium() {
        Err(error) => Elevation::Kept(error.to_string()),
        Ok(()) if is_high() => {
            Elevation::Kept("the system ignored the request, as Wine does".into())
        }
        Ok(()) => Elevation::GivenUp,
    }
}

fn own_token(access: u32) -> io::Result<OwnedHandle> {
    let mut token = null_mut();
    // SAFETY: a place for the handle, which is new.
    unsafe {
        checked(OpenProcessToken(GetCurrentProcess(), access, &mut token))?;
        owned(token)
    }
}

fn level() -> io::Result<u32> {
    // A label, and the SID that it points to.
    let mut answer = [0_u64; 16];
    let (token, size) = (own_token(TOKEN_QUERY)?, size_of_val(&answer) as u32);
    let place = answer.as_mut_ptr().cast();
    // SAFETY: a place for the answer, with its size. A level's SID has one subauthority.
    unsafe {
        checked(GetTokenInformation(
            token.as_raw_handle(),
            TokenIntegrityLevel,
            place,
            size,
            &mut 0,
        ))?;
        Ok(*GetSidSubAuthority((*place.cast::<TOKEN_MANDATORY_LABEL>()).Label.Sid, 0))
    }
}

fn lower_to_medium() -> io::Result<()> {
    let mut medium = SID {
        Revision: SID_REVISION as u8,
        SubAuthorityCount: 1,
        IdentifierAuthority: SECURITY_MANDATORY_LABEL_AUTHORITY,
        SubAuthority: [SECURITY_MANDATORY_MEDIUM_RID as u32],
    };
    let label = TOKEN_MANDATORY_LABEL {
        Label: SID_AND_ATTRIBUTES {
            Sid: (&raw mut medium).cast(),
            Attributes: SE_GROUP_INTEGRITY as u32,
        },
    };
    let (token, size) = (own_token(TOKEN_ADJUST_DEFAULT)?, size_of_val(&label) as u32);
    // SAFETY: the structure is the class's, and its SID outlives the call.
    checked(unsafe {
        SetTokenInformation(
            token.as_raw_handle(),
            TokenIntegrityLevel,
            (&raw const label).cast(),
            size,
        )
    })
}

//! Standing in for the C library's functions, and finding them again.

use std::ffi::c_void;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;

/// Runs statements when the library is loaded. Other libraries may call our hooks even earlier.
macro_rules! at_load {
    ($($statement:tt)+) => {
        const _: () = {
            extern "C" fn run() {
                $($statement)+
            }
            #[used]
            // SAFETY: the section holds functions that may ignore their arguments, as this does.
            #[unsafe(link_section = ".init_array")]
            static RUN: extern "C" fn() = run;
        };
    };
}
pub(crate) use at_load;

/// Exports `$name` as a jump to `$target`, which takes the same arguments and then a [`Caller`].
macro_rules! export_with_caller {
    ($name:expr, $target:path) => {
        const _: () = {
            // SAFETY: the jump leaves the stack and the integer arguments as they came, and the
            // register that it sets holds no argument of the functions that we stand in for.
            #[unsafe(naked)]
            #[unsafe(export_name = $name)]
            unsafe extern "C" fn entry() {
                #[cfg(target_arch = "x86_64")]
        std::arch::naked_asm!("movq xmm0, [rsp]", "jmp {}", sym $target);
                #[cfg(target_arch = "aarch64")]
        std::arch::naked_asm!("fmov d0, x30", "b {}", sym $target);
            }
        };
    };
}
pub(crate) use export_with_caller;

/// A return address. Rust has no way to ask for one, and as a floating-point argument it has the
/// same register however many others there are.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Caller(f64);

impl Caller {
    #[inline]
    pub fn address(self) -> usize {
        self.0.to_bits() as usize
    }
}

/// The definition that ours hides: the C library's, or that of a library preloaded after us.
pub struct Next {
    name: &'static str,
    found: AtomicPtr<c_void>,
}

impl Next {
    /// `name` ends in a zero byte.
    pub const fn new(name: &'static str) -> Self {
        assert!(matches!(name.as_bytes(), [.., 0]));
        Self { name, found: AtomicPtr::new(std::ptr::null_mut()) }
    }

    /// Call it at load too, since looking up takes the dynamic linker's lock.
    #[inline]
    pub fn address(&self) -> *mut c_void {
        let found = self.found.load(Relaxed);
        if found.is_null() { self.look_up() } else { found }
    }

    #[cold]
    fn look_up(&self) -> *mut c_void {
        let name = self.name.as_ptr().cast();
        // Before glibc 2.36, dlsym gives the oldest version, whose condition variables differ.
        let has_old_version = cfg!(target_arch = "x86_64")
            && matches!(self.name.strip_prefix("pthread_cond_"), Some(rest) if rest != "clockwait\0");
        // SAFETY: the strings are terminated. The application must not find our error in dlerror.
        let found = unsafe {
            let found = match has_old_version {
                true => libc::dlvsym(libc::RTLD_NEXT, name, c"GLIBC_2.3.2".as_ptr()),
                false => libc::dlsym(libc::RTLD_NEXT, name),
            };
            if found.is_null() {
                libc::dlerror();
            }
            found
        };
        self.found.store(found, Relaxed);
        found
    }

    /// # Safety
    /// `F` is the type of a pointer to the function.
    #[inline]
    pub unsafe fn get<F: Copy>(&self) -> Option<F> {
        let address = self.address();
        // SAFETY: the caller's promise.
        (!address.is_null()).then(|| unsafe { std::mem::transmute_copy(&address) })
    }
}

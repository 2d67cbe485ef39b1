//! Why a failure is `unproven`: mostly, a platform tells a toolkit what this desktop cannot.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    Unconfirmed,
    EmptyWindow,
    FrameCallbacks,
    NoCommit,
    Lifecycle,
    EndlessTimeout,
    UndefinedExtent,
    Rotation,
    OtherSize,
    ResizeInFlight,
    Unseen,
    Unrepeatable,
    MinimisedMidFrame,
    Win32Size,
    Batched,
    History,
    InCompiler,
    WaylandMailbox,
}

impl Doubt {
    /// For a row of the table.
    pub fn gist(self) -> &'static str {
        match self {
            Self::Unconfirmed => "only Vulkan was told",
            Self::EmptyWindow => "no window here can be 0x0",
            Self::FrameCallbacks => "no frame callback was held back",
            Self::NoCommit => "a failed present brings no frame callback",
            Self::Lifecycle => "no lifecycle event was sent",
            Self::EndlessTimeout => "an acquire with no timeout may not time out",
            Self::UndefinedExtent => "an X11 surface always has a size",
            Self::Rotation => "no surface here can rotate",
            Self::OtherSize => "an X11 surface always has its window's size",
            Self::ResizeInFlight => "a resize had reached only one of Vulkan and the toolkit",
            Self::Unseen => "it may be drawing without Vulkan",
            Self::Unrepeatable => "it did not crash every time",
            Self::MinimisedMidFrame => "Vulkan told of the minimisation before the window did",
            Self::Win32Size => "a Win32 surface always has its window's size",
            Self::Batched => "it may destroy old objects in batches",
            Self::History => "its picture may depend on what came before",
            Self::InCompiler => "the renderer's shader compiler crashed",
            Self::WaylandMailbox => "a Wayland surface always has MAILBOX",
        }
    }

    pub fn reason(self) -> &'static str {
        match self {
            Self::Unconfirmed => {
                "Only Vulkan was told of the change. A real desktop would have told the toolkit too."
            }
            Self::EmptyWindow => {
                "Windows gives a minimised window a 0x0 client area before the next frame begins. \
                 This desktop cannot, so a program that tests its window's size had no warning."
            }
            Self::FrameCallbacks => {
                "A compositor that holds a hidden window's images also holds its frame callbacks, \
                 which stops most toolkits from drawing. This desktop does not."
            }
            Self::NoCommit => {
                "A present that fails commits nothing, so a toolkit may wait for its frame callback. \
                 A compositor that caused the failure would have sent an event of its own."
            }
            Self::Lifecycle => {
                "Android tells an application before it takes the surface away. This desktop cannot."
            }
            Self::EndlessTimeout => {
                "The specification lets a program rely on an acquire with no timeout. Platforms \
                 break that promise mostly for a window out of sight, of which a toolkit hears."
            }
            Self::UndefinedExtent => {
                "An X11 surface always has its window's size, and code that is only for X11 may \
                 rely on that. Check with --wayland to settle it."
            }
            Self::Rotation => {
                "Surfaces rotate only on other platforms, for which a toolkit may have other code."
            }
            Self::OtherSize => {
                "On other platforms currentExtent can differ from the window's size, by a scale or \
                 for a moment. On X11 it may not, and code that is only for X11 may rely on that."
            }
            Self::ResizeInFlight => {
                "The window had just been resized, and a toolkit does not hear of that just when \
                 Vulkan does. Any program that takes the size from its toolkit can lose that race."
            }
            Self::Unrepeatable => {
                "It did not crash when it was run again. That may be a race of its own, but a \
                 software renderer's threads can also crash while a program exits."
            }
            Self::MinimisedMidFrame => {
                "Vulkan told of the minimisation at once, and the window only when its messages were \
                 next handled. A real one begins among those messages, so a program that tests its \
                 window's size on the thread that draws has warning."
            }
            Self::Win32Size => {
                "A Win32 surface always has its window's size, and code that is only for Windows may \
                 rely on that. Other platforms' surfaces need not."
            }
            Self::Batched => {
                "An engine may put off destroying objects until it has many. Zink waits for 500 views."
            }
            Self::InCompiler => {
                "It died inside LLVM, as lavapipe can if a program exits while a shader is compiling."
            }
            Self::WaylandMailbox => {
                "The specification requires MAILBOX of every Wayland surface, and code that is only \
                 for Wayland may rely on that. Check on X11 to settle it."
            }
            Self::History => {
                "A panel may rightly stay where the first size put it, and a simulation may begin \
                 again with a new swapchain. Compare the two pictures, which --html shows."
            }
            Self::Unseen => {
                "It gave up its surface and went on running. Only on the private Xvfb can it be \
                 seen whether it draws by other means."
            }
        }
    }

    /// Whether it bears on this broken rule. The narrow ones excuse only a swapchain's size.
    pub fn covers(self, field: Option<&str>) -> bool {
        !matches!(
            self,
            Self::UndefinedExtent
                | Self::Rotation
                | Self::OtherSize
                | Self::ResizeInFlight
                | Self::Win32Size
        ) || field == Some("imageExtent")
    }
}

//! The usual mends.

pub const UNDISTURBED: &str = "Nothing was injected, so run the command and debug it there. If the \
    application pauses for long, raise --patience.";
pub const ASK_THE_SURFACE: &str = "Take the image count, extent, format, present mode, alpha and \
    transform from what the surface reports. `softswap profiles show` prints a profile's values.";
pub const OUT_OF_DATE: &str = "After VK_ERROR_OUT_OF_DATE_KHR from an acquire or a present, query \
    the capabilities and create a new swapchain. It can come on any frame, the first too, and twice \
    in a row. A failed acquire signals nothing, so reset the frame's fence only after one succeeds.";
pub const SUBOPTIMAL: &str = "VK_SUBOPTIMAL_KHR is a success: the acquire hands out an image and \
    signals its semaphore. Draw and present that image, and recreate afterwards.";
pub const SUBOPTIMAL_RESIZE: &str = "Some platforms report a resize only as VK_SUBOPTIMAL_KHR. On \
    that result, recreate if the surface's extent differs from the swapchain's.";
pub const SILENT_RESIZE: &str = "Some platforms report a resize by no result code. Recreate when \
    the window system says that the window's size has changed.";
pub const FRESH_EXTENT: &str = "Query the capabilities anew before every creation. The size can \
    change between the two calls, so expect a new swapchain to be out of date at once.";
pub const EXTENT: &str = "Query the capabilities before every creation. Use currentExtent, which \
    need not be the window's size. Only if it is 0xFFFFFFFF, take the window's size, clamped to the \
    limits. While either side is 0, create nothing, and try again later.";
pub const TRANSFORM: &str = "VK_SUBOPTIMAL_KHR lasts for as long as preTransform differs from the \
    surface's currentTransform. Match it and draw rotated, or recreate only when the extent or the \
    transform has changed.";
pub const CHURN: &str = "Recreate only on VK_ERROR_OUT_OF_DATE_KHR or when the surface has \
    changed. A currentExtent of 0xFFFFFFFF is no size, and never equals the swapchain's.";
pub const TIMEOUT: &str = "VK_TIMEOUT and VK_NOT_READY are no failures, and hand out no image: \
    skip the frame, handle the window's events, and acquire again.";
pub const HIDDEN: &str = "A hidden window may release no image until it is shown again. Give \
    vkAcquireNextImageKHR and vkWaitForPresentKHR a finite timeout and skip the frame on \
    VK_TIMEOUT, or stop drawing while the window is hidden.";
pub const SURFACE_LOST: &str = "Check the result of every surface query and swapchain call. A lost \
    surface stays lost: destroy its swapchain and the surface, then create new ones or exit.";
pub const DEVICE_LOST: &str = "A lost device stays lost: destroy it and all that was made from \
    it, then create a new one or exit.";
pub const MEMORY: &str = "Check the result of vkCreateSwapchainKHR. A failed creation gives no \
    swapchain and retires oldSwapchain, so try again without one, or exit.";
const OLD_SWAPCHAIN: &str = "Pass the window's live swapchain as oldSwapchain, or none. A failed \
    creation retires it too, and a swapchain must be destroyed before its surface is.";
pub const IMAGE_COUNT: &str = "Ask for at least the surface's minImageCount, and for at most its \
    maxImageCount unless that is 0, which means no limit.";
pub const IMAGE_ARRAYS: &str = "A swapchain may have more images than were asked for. Size every \
    per-image array by the count that vkGetSwapchainImagesKHR gives.";
pub const IMAGE_ORDER: &str = "There may be many images, acquired in any order. Take their count \
    from the surface and the swapchain, and choose all that belongs to an image by the index that \
    the acquire returned, never by a frame counter.";
pub const MODE: &str = "Choose from vkGetPhysicalDeviceSurfacePresentModesKHR, and fall back to \
    FIFO, the only mode that every surface has.";
pub const FORMAT: &str = "Choose the format and colour space from \
    vkGetPhysicalDeviceSurfaceFormatsKHR, whose members and order differ between platforms.";
pub const USAGE: &str = "Only COLOR_ATTACHMENT is sure to be in supportedUsageFlags. Look there for \
    any other usage, and draw with a render pass if it is missing.";
pub const SHUTDOWN: &str = "Wait for the device to be idle. Then destroy the swapchain, the surface \
    and the window, in that order.";
pub const OWNERSHIP: &str = "Where one family draws and another presents, create the swapchain \
    CONCURRENT with both, or transfer each image's ownership with a barrier on each queue.";
pub const ALPHA: &str = "Choose a bit of supportedCompositeAlpha. Some surfaces lack OPAQUE.";
pub const QUEUE: &str = "The family that draws may be unable to present. Ask \
    vkGetPhysicalDeviceSurfaceSupportKHR about each family, and present on one that can.";
pub const DEVICE: &str = "On a machine with two GPUs, only one may reach the window. Choose a \
    device for which vkGetPhysicalDeviceSurfaceSupportKHR says that some family can present.";
pub const SCALE: &str = "On a scaled desktop a window's size is not in pixels. Take imageExtent \
    from currentExtent, and do not compare it with the window's size to find a resize.";
pub const EITHER_SIDE: &str = "One side of currentExtent can be 0 while the other is not. Create \
    no swapchain while either is, and try again later.";
pub const LATE_NEWS: &str = "Vulkan may report a new size or transform later than the window system \
    does. Recreate on the result codes too, from the values that the surface then reports.";
pub const FRESH_LISTS: &str = "Formats and present modes can change, as when a window moves to \
    another monitor. Query both anew before every creation.";
pub const MAINTENANCE: &str = "Take scaling, gravity and the compatible modes from \
    vkGetPhysicalDeviceSurfaceCapabilities2KHR. A surface may offer none of them.";
pub const PACE: &str = "The wait for the monitor may come in any call, and frames may be any time \
    apart, zero included. Hold no lock across a present that another thread needs to go on.";
pub const LATE_ACQUIRE: &str = "An acquire may return before its image is free. Wait for its \
    semaphore or fence, and allow that wait a refresh or more.";
pub const EARLY_DESTROY: &str = "Destroying a swapchain does not show that its presents are over. \
    Wait for present fences, or for the queue, before destroying what they use.";
pub const HELD: &str = "Check the acquire's result. Only VK_SUCCESS and VK_SUBOPTIMAL_KHR hand out \
    an image; after any other, neither submit nor present.";
pub const PRESENT_SEMAPHORE: &str = "A submit's fence does not show that a present has finished \
    with its semaphore. Keep one semaphore for each swapchain image and choose it by the acquired \
    index, or wait for a present fence.";
pub const TOO_MANY: &str = "Present every image that is acquired. To hold n images at once, ask \
    for minImageCount + n - 1.";
pub const RETIRED: &str = "A swapchain is retired once it is passed as oldSwapchain, even if that \
    creation fails. Acquire only from its successor.";
pub const VALID_USAGE: &str = "Follow the valid-usage rule that the message gives.";
pub const ACQUIRE_SEMAPHORE: &str = "Keep an acquire semaphore for each frame in flight, and wait \
    for that frame's fence before the acquire, not after it.";
pub const ACQUIRE_WAIT: &str = "The monitor may still be reading an image when its acquire returns. \
    Have the first submit that uses it wait for the acquire's semaphore, or wait for its fence.";
pub const PRESENT_WAIT: &str = "A present is not ordered behind the rendering, even on one queue. \
    Signal a semaphore from the frame's last submit, and put it in pWaitSemaphores.";
pub const WAIT_BEFORE_DESTROYING: &str = "Wait for the frames' fences, or for the queue, before \
    destroying the swapchain and the semaphores that they use.";
pub const SWAPCHAIN_FIRST: &str = "Destroy every swapchain of a surface, retired ones too, before \
    the surface.";
pub const LEAK: &str = "Passing a swapchain as oldSwapchain does not destroy it. Destroy it, with \
    the views, framebuffers, semaphores and depth buffers that were made for it.";
pub const VALIDATION: &str = "Look the rule up by its name. The command below prints the layer's \
    whole message.";

/// For a field of VkSwapchainCreateInfoKHR.
pub fn for_field(field: &str) -> &'static str {
    match field {
        "minImageCount" => IMAGE_COUNT,
        "imageExtent" => EXTENT,
        "imageFormat" | "imageColorSpace" => FORMAT,
        "presentMode" => MODE,
        "compositeAlpha" => ALPHA,
        "imageUsage" => USAGE,
        "oldSwapchain" => OLD_SWAPCHAIN,
        _ => ASK_THE_SURFACE,
    }
}

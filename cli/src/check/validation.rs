//! What the Khronos validation layer says of a scenario that it does not say of the baseline.

use std::collections::BTreeMap;
use std::ffi::OsString;

use softswap_settings::names::one_line;

use super::finding::{Finding, Verdict};
use super::mends;

const LAYER: &std::ffi::CStr = c"VK_LAYER_KHRONOS_validation";
/// Older layers read the first way of asking for synchronisation checks, and newer ones the second.
/// Hazards with an acquire or a present take the checks at submit time, which only newer ones imply.
const WRAPPER: &str = "env VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation \
    VK_LAYER_ENABLES=VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT:\
    VALIDATION_CHECK_ENABLE_SYNCHRONIZATION_VALIDATION_QUEUE_SUBMIT \
    VK_KHRONOS_VALIDATION_VALIDATE_SYNC=true \
    VK_KHRONOS_VALIDATION_DEBUG_ACTION=VK_DBG_LAYER_ACTION_LOG_MSG";
/// Rules that are broken by a race, which the baseline may just have won, and those that the driver
/// watches itself.
const LEFT_OUT: [&str; 12] = [
    "UNASSIGNED-Threading",
    "VkSwapchainCreateInfoKHR-imageExtent",
    "VkSwapchainCreateInfoKHR-pNext-07781",
    "MissingAcquireWait",
    "pSignalSemaphores-00067",
    "semaphore-03868",
    "-semaphore-01779",
    "-semaphore-01781",
    // The layer also takes an image for held after a present that was out of date.
    "-surface-07783",
    "-surface-07784",
    "-swapchain-01802",
    "-swapchain-01803",
];
/// An object has outlived its device or its instance.
const LEFT_OVER: [&str; 3] = [
    "vkDestroyDevice-device-00378",
    "vkDestroyDevice-device-05137",
    "vkDestroyInstance-instance-00629",
];
const LONGEST_MESSAGE: usize = 400;

/// By name, each as it first came.
pub type Errors = BTreeMap<String, Error>;

pub struct Error {
    /// Its start.
    message: String,
    /// If so, it is ours to mention even in the baseline.
    pub concerns_presentation: bool,
}

pub fn is_available() -> bool {
    // SAFETY: loading the loader has no precondition, and this call needs no instance.
    let layers = unsafe { ash::Entry::load().map(|it| it.enumerate_instance_layer_properties()) };
    layers.into_iter().flatten().flatten().any(|layer| layer.layer_name_as_c_str() == Ok(LAYER))
}

/// The words before the application that put it under the layer.
pub fn wrapper() -> Vec<OsString> {
    WRAPPER.split_whitespace().map(OsString::from).collect()
}

pub fn errors_in(output: &str) -> Errors {
    let mut errors = Errors::new();
    for report in output.split("Validation Error: [ ").skip(1) {
        let Some((name, rest)) = report.split_once(" ]") else { continue };
        let message = match rest.split_once("MessageID = ") {
            Some((_, rest)) => rest.trim_start_matches(|it: char| !it.is_whitespace()),
            None => rest,
        };
        let message = message.trim_start_matches([' ', '|', '\n']);
        let first = message.lines().next().unwrap_or_default();
        let first = first.split(" The Vulkan spec states").next().unwrap_or(first);
        // Layers 1.4.309 and 1.3.239 say these of a correct program that presents on a queue of its own.
        let is_mistaken = (name.ends_with("WRITE-AFTER-PRESENT")
            && first.starts_with("vkQueuePresentKHR"))
            || (name.contains("-RACING-") && first.starts_with("vkQueueSubmit"));
        // What else is left over at the end harms nobody, and is not about presentation.
        let is_litter = LEFT_OVER.iter().any(|part| name.contains(part))
            && !["VkSwapchainKHR", "VkSurfaceKHR"].iter().any(|kind| first.contains(kind));
        if !is_mistaken && !is_litter && !LEFT_OUT.iter().any(|part| name.contains(part)) {
            errors.entry(one_line(name)).or_insert_with(|| Error {
                message: one_line(&format!("{first:.LONGEST_MESSAGE$}")),
                concerns_presentation: concerns_presentation(name, first),
            });
        }
    }
    errors
}

fn concerns_presentation(name: &str, message: &str) -> bool {
    let is_hazard_with = |call| name.starts_with("SYNC-") && message.contains(call);
    ["swapchain", "present", "acquire", "surface"].iter().any(|it| name.to_lowercase().contains(it))
        || ["vkAcquireNextImage", "vkQueuePresent"].into_iter().any(is_hazard_with)
}

/// One finding for all of a run's errors, since the later ones mostly follow from the first.
pub fn finding<'a>(errors: impl Iterator<Item = (&'a String, &'a Error)>) -> Option<Finding> {
    let errors: Vec<_> = errors.collect();
    let ((name, Error { message, .. }), others) = errors.split_first()?;
    let others: Vec<&str> = others.iter().map(|(name, _)| name.as_str()).collect();
    let also =
        if others.is_empty() { String::new() } else { format!(" Also {}.", others.join(", ")) };
    let what = format!("The layer reports {name}: {message}{also}");
    Some(Finding::new(Verdict::ValidationError, Some(name), what, mends::VALIDATION))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_and_new_layers_are_understood() {
        let output = "VUID-a(ERROR / SPEC): msgNum: 1 - Validation Error: [ VUID-a ] Object 0: x; | \
            MessageID = 0x5c0ec5d6 | bad layout. The Vulkan spec states: words\n    Objects: 1\n\
            Validation Error: [ SYNC-b ] | MessageID = 0xabc\nvkQueueSubmit(): a hazard\nmore\n\
            Validation Error: [ VUID-VkSwapchainCreateInfoKHR-imageExtent-01274 ] a race";
        let found = Vec::from_iter(
            errors_in(output).into_iter().map(|(name, it)| format!("{name}={}", it.message)),
        );
        assert_eq!(found, ["SYNC-b=vkQueueSubmit(): a hazard", "VUID-a=bad layout."]);
    }

    #[test]
    fn a_race_with_the_present_queue_is_the_layers_mistake() {
        let count = |call| {
            let name = "SYNC-HAZARD-WRITE-RACING-WRITE";
            errors_in(&format!("Validation Error: [ {name} ] | MessageID = 0x1 | {call}: Hazard"))
                .len()
        };
        assert_eq!([count("vkQueueSubmit"), count("vkCmdNextSubpass")], [0, 1]);
    }
}

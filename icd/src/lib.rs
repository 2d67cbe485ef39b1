//! The softswap Vulkan driver.

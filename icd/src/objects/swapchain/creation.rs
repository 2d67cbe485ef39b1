//! Creating swapchains, alone or sharing their images.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, Handle};
use parking_lot::Mutex;
use softswap_present::call::Call;
use softswap_present::engine::{Creation, SurfaceId, SwapchainConfig, SwapchainId, is_shared_mode};
use softswap_present::log;
use softswap_present::log::Level;

use crate::allocator::{Callbacks, Reserved};
use crate::boundary::{OutArray, attempt};
use crate::objects::device::{DEVICES, Device};
use crate::objects::images::set::ImageSet;
use crate::objects::offer::Offer;
use crate::objects::swapchain::intent::intended_surfaces;
use crate::objects::swapchain::mend::{MOST_IMAGES, Mended};
use crate::objects::swapchain::object::{Swapchain, find_swapchain};
use crate::objects::swapchain::request::Request;
use crate::objects::swapchain::validate::Breach;
use crate::objects::sync::progress::Turn;
use crate::objects::sync::settled::Settled;

/// The specification has no result for a broken rule; applications know to expect this one.
const INVALID: vk::Result = vk::Result::ERROR_INITIALIZATION_FAILED;

/// One of the swapchains that a call creates.
struct Wanted<'a> {
    request: Request<'a>,
    surface: SurfaceId,
    old: Option<SwapchainId>,
    inherits_full_screen: bool,
    /// `oldSwapchain` is not one that this may replace.
    has_bad_old: bool,
}

/// # Safety
/// The pointers in `infos` are valid.
pub unsafe fn create_for_call(
    device: vk::Device,
    call: Call,
    infos: &[vk::SwapchainCreateInfoKHR<'_>],
    callbacks: Callbacks<'_>,
    out: OutArray<vk::SwapchainKHR>,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(device)?;
        // Every oldSwapchain is retired, whatever happens next.
        let wanted: Vec<_> = (infos.iter().zip(intended_surfaces(&device, infos)))
            // SAFETY: the caller's promise.
            .map(|(info, surface)| retire_old(&device, unsafe { Request::new(info) }, surface))
            .collect();
        let wanted: Vec<_> = wanted.into_iter().collect::<VkResult<_>>()?;
        let made = make_all(&device, call, &wanted, callbacks);
        for (index, one) in wanted.iter().enumerate() {
            let info = one.request.info;
            let creation = Creation {
                call,
                extent: info.image_extent,
                format: vk::SurfaceFormatKHR {
                    format: info.image_format,
                    color_space: info.image_color_space,
                },
                mode: info.present_mode,
                min_images: info.min_image_count,
                old_swapchain: one.old,
            };
            device.engine().end_create(
                one.surface,
                &creation,
                made.as_ref().map(|made| made[index].0).map_err(|error| *error),
            );
        }
        for (id, _) in made.iter().flatten() {
            device.engine().watch_for_leaks(*id, device.holdings());
        }
        let handles: Vec<_> = made
            .map_err(|error| device.observe(error))?
            .into_iter()
            .map(|(_, handle)| handle)
            .collect();
        Ok(out.fill(&mut (handles.len() as u32), &handles))
    })
}

fn retire_old<'a>(
    device: &Device,
    request: Request<'a>,
    surface: Option<SurfaceId>,
) -> VkResult<Wanted<'a>> {
    let (engine, info) = (device.engine(), request.info);
    let old = find_swapchain(device, info.old_swapchain);
    let old = old.filter(|old| surface.is_none_or(|surface| engine.may_replace(old.id, surface)));
    let inherits_full_screen =
        old.inspect(|old| old.settled.settle_all()).is_some_and(|old| engine.retire(old.id));
    let Some(surface) = surface else {
        log!(Error, "VkSwapchainCreateInfoKHR: surface is not a live surface of this instance");
        return Err(vk::Result::ERROR_SURFACE_LOST_KHR);
    };
    let has_bad_old = old.is_none() && !info.old_swapchain.is_null();
    if has_bad_old && engine.tolerates_misuse() {
        engine.retire_all_on_window(surface);
        let live = device.swapchains.live.lock().clone();
        let all = live.into_iter().filter_map(|handle| find_swapchain(device, handle));
        all.filter(|chain| chain.id.surface == surface)
            .for_each(|chain| chain.settled.settle_all());
    }
    Ok(Wanted { request, surface, old: old.map(|old| old.id), inherits_full_screen, has_bad_old })
}

/// One that is going to be made.
struct Granted<'a> {
    wanted: &'a Wanted<'a>,
    mended: Mended<'a>,
    offer: Offer<'a>,
}

impl<'a> Wanted<'a> {
    fn report(&self, device: &Device, level: Level, breach: &Breach) {
        device.engine().report_invalid_field(self.surface, level, breach.field, &breach.message);
    }

    fn grant(&'a self, device: &'a Device, call: Call, first: &Self) -> VkResult<Granted<'a>> {
        let engine = device.engine();
        let breach = |field, message: &str| Breach { field, message: message.to_owned() };
        let bad_old = self.has_bad_old.then(|| {
            breach(
                "oldSwapchain",
                "must be the window's current swapchain; a failed creation retires it too",
            )
        });
        let view = engine.begin_create(self.surface, call, &device.health);
        if let (Some(bad_old), Err(vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR)) = (&bad_old, view) {
            self.report(device, Level::Error, bad_old);
        }
        let offer =
            Offer { physical: &device.physical, view: view?, lists: engine.lists(self.surface) };
        let extent_was_right = self
            .request
            .extents()
            .into_iter()
            .any(|extent| engine.was_extent(self.surface, extent));
        let mut breaches = Vec::from_iter(bad_old);
        breaches.extend(self.request.breaches(device, &offer, extent_was_right));
        if let Some(breach) = breaches.first().filter(|_| !engine.tolerates_misuse()) {
            self.report(device, Level::Error, breach);
            return Err(INVALID);
        }
        let mended = Mended::new(self.request, device, &offer).map_err(|fatal| {
            // The rule's own words give the mend.
            let broken = breaches.iter().find(|breach| breach.field == fatal.field);
            self.report(device, Level::Error, broken.unwrap_or(&fatal));
            INVALID
        })?;
        if let Some(field) = self.request.first_difference(&first.request) {
            let differs =
                breach(field, "must be the same for all the swapchains that share images");
            self.report(device, Level::Error, &differs);
            return Err(vk::Result::ERROR_INCOMPATIBLE_DISPLAY_KHR);
        }
        breaches.extend(self.request.harmless_breach(device));
        breaches.iter().for_each(|breach| self.report(device, Level::Warn, breach));
        Ok(Granted { wanted: self, mended, offer })
    }
}

impl Granted<'_> {
    fn image_count(&self) -> u32 {
        let (profile, request) = (self.offer.profile(), self.mended.request());
        let asked = request.info.min_image_count;
        if is_shared_mode(request.info.present_mode) {
            return 1;
        }
        let extra = self.offer.lists.extra_images.unwrap_or(profile.extra_images);
        let count = asked.max(request.min_images(&self.offer)).saturating_add(extra);
        let count =
            if profile.max_images == 0 { count } else { count.min(profile.max_images).max(asked) };
        // One image stays on screen, so a surface that asks for one alone needs another to progress.
        count.saturating_add(u32::from(profile.min_images < 2))
    }

    fn config(&self, device: &Device, images: &Arc<ImageSet>) -> SwapchainConfig {
        let (request, offer) = (self.mended.request(), &self.offer);
        let Request { info, barrier, controls_full_screen, .. } = request;
        SwapchainConfig {
            images: images.clone(),
            device: device.health.clone(),
            image_count: images.count(),
            surface_min_images: if request.modes.is_some() {
                request.min_images(offer)
            } else {
                offer.min_images(None)
            },
            extent: info.image_extent,
            layers: info.image_array_layers,
            mode: info.present_mode,
            pre_transform: info.pre_transform,
            alpha: info.composite_alpha,
            scaling: request.scaling(),
            barrier,
            controls_full_screen,
            full_screen_monitor: request.full_screen_monitor(),
            inherits_full_screen: self.wanted.inherits_full_screen,
        }
    }
}

/// All of them, or none.
fn make_all(
    device: &Arc<Device>,
    call: Call,
    wanted: &[Wanted<'_>],
    callbacks: Callbacks<'_>,
) -> VkResult<Vec<(SwapchainId, vk::SwapchainKHR)>> {
    let engine = device.engine();
    let Some(first) = wanted.first() else { return Err(INVALID) };
    let granted: Vec<_> =
        wanted.iter().map(|one| one.grant(device, call, first)).collect::<VkResult<_>>()?;
    if !engine.can_share(&wanted.iter().map(|one| one.surface).collect::<Vec<_>>()) {
        log!(
            Error,
            "swapchains cannot share images on a display that the settings mark as unshareable"
        );
        return Err(vk::Result::ERROR_INCOMPATIBLE_DISPLAY_KHR);
    }
    let cap = engine.settings().max_swapchains;
    let _one_at_a_time = cap.map(|_| device.swapchains.creation.lock());
    if let Some(cap) =
        cap.filter(|cap| device.swapchains.live.lock().len() + wanted.len() > *cap as usize)
    {
        log!(
            Error,
            "SOFTSWAP_MAX_SWAPCHAINS allows a device {cap} at a time, retired ones included: destroy one first"
        );
        return Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY);
    }
    let count = granted.iter().map(Granted::image_count).max().unwrap_or(1);
    if count > MOST_IMAGES {
        log!(Error, "minImageCount asks for {count} images, and there is room for {MOST_IMAGES}");
        return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
    }

    let allocator = device.allocator.or_given(callbacks);
    let memory: Vec<Reserved<Swapchain>> =
        wanted.iter().map(|_| allocator.reserve()).collect::<VkResult<_>>()?;
    let reads_pixels = granted.iter().any(|one| one.offer.view.reads_pixels);
    let request = granted[0].mended.request();
    let make = |importer| {
        ImageSet::new(&device.raw, &device.physical, &request, count, reads_pixels, importer)
    };
    let importer =
        device.importer.filter(|_| wanted.len() == 1 && engine.takes_pages(first.surface));
    let images = Arc::new(match make(importer) {
        // A renderer may decline memory of ours and still have its own.
        Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE) => make(None)?,
        made => made?,
    });
    let mut ids = Vec::new();
    for one in &granted {
        let added = engine.add_swapchain(one.wanted.surface, one.config(device, &images));
        ids.push(added.inspect_err(|_| ids.iter().for_each(|id| engine.discard_swapchain(*id)))?);
    }

    device.targets.lock().add_images(&images);
    let publish = |((one, id), memory): ((&Granted<'_>, SwapchainId), Reserved<Swapchain>)| {
        let request = one.mended.request();
        let handle = vk::SwapchainKHR::from_raw(memory.fill(Swapchain {
            id,
            device: device.clone(),
            images: images.clone(),
            modes: request.modes.unwrap_or(&[request.info.present_mode]).to_vec(),
            pre_transform: request.info.pre_transform,
            is_exclusive: request.info.image_sharing_mode == vk::SharingMode::EXCLUSIVE,
            last_presents: Mutex::new(vec![None; count as usize]),
            settled: Settled::new(count),
            turns: Turn::for_images(count),
            drawn_by: 0.into(),
        }));
        device.swapchains.live.lock().insert(handle);
        (id, handle)
    };
    Ok(granted.iter().zip(ids).zip(memory).map(publish).collect())
}

//! Gives Xvfb's screen a refresh rate. Its own mode has none, and DXVK divides by that.

use anyhow::{Context, Result};
use softswap_settings::time::Refresh;
use x11rb::CURRENT_TIME;
use x11rb::connection::Connection;
use x11rb::protocol::randr::{ConnectionExt, ModeInfo, Rotation};
use x11rb::protocol::xproto::Window;

use super::SCREEN;

/// With the blanking. Their product is a multiple of 1,000, so the clock is exact for any rate.
const TOTAL: (u16, u16) = (2000, 1100);

pub fn set_rate(x: &impl Connection, root: Window, refresh: Refresh) -> Result<()> {
    let screen = x.randr_get_screen_resources(root)?.reply()?;
    let (&crtc, &output) =
        screen.crtcs.first().zip(screen.outputs.first()).context("it has no output")?;
    let (width, height) = SCREEN;
    let name = format!("{width}x{height}_{}", f64::from(refresh.millihertz) / 1e3);
    let dots_per_millihertz = u32::from(TOTAL.0) * u32::from(TOTAL.1) / 1000;
    let timings = ModeInfo {
        width,
        height,
        dot_clock: dots_per_millihertz.saturating_mul(refresh.millihertz),
        hsync_start: width + 8,
        hsync_end: width + 40,
        htotal: TOTAL.0,
        vsync_start: height + 4,
        vsync_end: height + 9,
        vtotal: TOTAL.1,
        name_len: name.len() as u16,
        ..ModeInfo::default()
    };
    let mode = x.randr_create_mode(root, timings, name.as_bytes())?.reply()?.mode;
    x.randr_add_output_mode(output, mode)?.check()?;
    let changed = x.randr_get_screen_resources_current(root)?.reply()?.config_timestamp;
    x.randr_set_crtc_config(crtc, CURRENT_TIME, changed, 0, 0, mode, Rotation::ROTATE0, &[output])?
        .reply()?;
    Ok(x.randr_set_output_primary(root, output)?.check()?)
}

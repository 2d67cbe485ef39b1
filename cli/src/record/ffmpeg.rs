//! MP4 and WebM, through an `ffmpeg` process.
//!
//! It ends the file properly when its input closes, as when we are killed. Should it be killed
//! itself, the file plays up to its last whole fragment.

use std::ffi::OsString;
use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};
use ash::vk;

use super::Encoder;
use super::format::Rate;
use crate::os;

#[derive(Clone, Copy, Debug)]
pub enum Container {
    Mp4,
    Webm,
}

/// Players want YUV 4:2:0, which wants even sides.
const PICTURE: &str = "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2,scale=out_color_matrix=bt709 \
    -pix_fmt yuv420p -colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1";

impl Container {
    /// The codec is this ffmpeg's usual one for the container.
    fn options(self) -> &'static str {
        match self {
            Self::Mp4 => {
                "-f mp4 -bf 0 -movflags +empty_moov+default_base_moof -frag_duration 500000"
            }
            Self::Webm => {
                "-f webm -cluster_time_limit 500 -deadline realtime -cpu-used 6 -crf 24 -b:v 0"
            }
        }
    }
}

pub struct Ffmpeg {
    process: Child,
    /// Its standard error. A pipe that nobody read could fill.
    complaints: File,
}

impl Ffmpeg {
    pub fn start(
        path: &Path,
        container: Container,
        extent: vk::Extent2D,
        rate: Rate,
    ) -> Result<Self> {
        let (vk::Extent2D { width, height }, Rate { refreshes, seconds }) = (extent, rate);
        let layout = if cfg!(target_endian = "little") { "bgr0" } else { "0rgb" };
        let options = format!(
            "-loglevel error -y -f rawvideo -pixel_format {layout} -video_size {width}x{height} \
             -framerate {refreshes}/{seconds} -i pipe:0 {PICTURE} -flush_packets 1 {}",
            container.options()
        );
        // Without the prefix, a name could be an option or another protocol.
        let mut output = OsString::from("file:");
        output.push(path);
        let complaints = tempfile::tempfile()?;
        let mut command = Command::new("ffmpeg");
        command.args(options.split_whitespace()).arg(output);
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(complaints.try_clone()?);
        // Out of the reach of Ctrl-C, which would cost the last frames.
        os::process::shield_from_terminal(&mut command);
        let process = command.spawn().context("cannot start ffmpeg")?;
        Ok(Self { process, complaints })
    }

    /// Closes its input.
    fn wait(&mut self) -> Result<()> {
        let status = self.process.wait();
        let mut said = Vec::new();
        self.complaints.rewind()?;
        (&self.complaints).take(4096).read_to_end(&mut said)?;
        let said = String::from_utf8_lossy(&said);
        // If it died early, the run has collected its status along with the application's.
        let status = status.ok();
        let how = status.map_or("early".into(), |status| format!("with {status}"));
        // Some versions end with status 0 though the disk was full.
        ensure!(
            status.is_some_and(|status| status.success()) && said.is_empty(),
            "ffmpeg ended {how} and said {:?}; a .png file needs no ffmpeg",
            said.trim()
        );
        Ok(())
    }
}

impl Encoder for Ffmpeg {
    fn add(&mut self, pixels: &[u32], _: bool) -> Result<()> {
        let input = self.process.stdin.as_mut().context("ffmpeg has ended")?;
        let Err(error) = input.write_all(bytemuck::cast_slice(pixels)) else { return Ok(()) };
        self.wait()?;
        Err(error).context("ffmpeg took no more frames")
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        self.wait()
    }
}

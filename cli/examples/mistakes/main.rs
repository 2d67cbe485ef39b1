//! A Vulkan client that handles its swapchain correctly, unless it is told to make a mistake.
//! `softswap check` is tested on it.

mod chain;
mod frames;
mod gpu;
mod overlay;
mod picture;
mod window;

use std::cell::Cell;
use std::num::NonZeroUsize;
use std::process::ExitCode;

use ash::vk;
use clap::{Parser, ValueEnum};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Mistake {
    /// Has no handling for OUT_OF_DATE
    IgnoresOutOfDate,
    /// Waits for the first frame's fence even if that frame was never submitted
    HangsOnEarlyOutOfDate,
    /// Creates a swapchain while the extent is 0x0, and aborts when that fails
    CrashesWhenMinimised,
    /// Uses 0xFFFFFFFF as a size
    UsesUndefinedExtent,
    /// Takes a surface for minimised only if both sides are 0
    TestsBothSides,
    /// Takes the swapchain's size from the window, whatever currentExtent says
    UsesWindowSize,
    /// Keeps the format that it chose first
    KeepsFirstFormat,
    /// Has room for eight images
    HasRoomForEight,
    /// Uses the first physical device, whether or not it can present
    TakesFirstDevice,
    /// Keeps the first answer about the surface's capabilities
    TrustsStaleQuery,
    /// Recreates only on OUT_OF_DATE
    IgnoresSuboptimal,
    /// Recreates only on a result code, whatever the window says
    WaitsForResultCode,
    /// Keeps an identity preTransform, and recreates on every SUBOPTIMAL
    IgnoresTransform,
    /// Drops an image acquired with SUBOPTIMAL, and reuses its semaphore
    DropsSuboptimalAcquire,
    /// Tries a lost surface again and again
    RetriesLostSurface,
    /// Aborts if the surface is lost during a query or a creation
    CrashesDuringCreation,
    /// Sizes its arrays by the image count that it asked for
    SizesArraysByRequest,
    /// Clamps the image count to maxImageCount, even if that is 0
    ClampsToMaxImageCount,
    /// Has a present semaphore for each image, but chooses it by the frame
    IndexesSemaphoresByFrame,
    /// Acquires with no timeout
    HangsWhileHidden,
    /// Exits on TIMEOUT
    TreatsTimeoutAsFatal,
    AssumesMailbox,
    AssumesBgra,
    AssumesOpaque,
    /// Presents on the graphics queue
    AssumesOneQueueFamily,
    /// Presents its last image again after a failed acquire
    PresentsAfterFailedAcquire,
    /// Has one present semaphore in all, which is wrong on any surface
    SharesOnePresentSemaphore,
    /// Encodes its colours as sRGB, whether or not the format does so too
    IgnoresSrgb,
    /// Prefers an sRGB format, and writes linear colours even if there is none
    AssumesSrgb,
    /// Writes its colours as if blue came first in every format
    AssumesChannelOrder,
    /// Passes currentTransform as preTransform, and turns nothing
    DoesNotTurn,
    /// Lays its picture out for the first size
    KeepsFirstLayout,
    /// Stretches the first size's picture over the window
    StretchesFirstLayout,
    /// Draws the ground in three images, and takes the rest to hold the last frame
    DrawsGroundThrice,
    /// Draws nothing but the ground after a recreation
    BlankAfterRecreation,
    /// Leaves alpha at 0
    WritesNoAlpha,
    /// After a recreation, presents images in the layout in which it drew them
    ForgetsLayoutAfterRecreation,
    /// Draws without waiting for the acquire
    SkipsAcquireWait,
    /// Waits for the acquire at a later stage than the one that draws
    WaitsAtWrongStage,
    /// Presents without waiting for the drawing
    PresentsWithoutWait,
    /// Waits for the last frame's fence only after the acquire
    WaitsAfterAcquire,
    /// Destroys a swapchain and its semaphores without waiting for the last frame
    DestroysWithoutWaiting,
    /// Destroys a lost surface before its swapchain
    DestroysSurfaceFirst,
    /// Never destroys an old swapchain
    LeaksSwapchains,
    /// Allocates a depth buffer's worth of memory with each swapchain, and never frees it
    LeaksMemory,
    /// Never destroys the overlay's image views
    LeaksViews,
    /// Never destroys an old swapchain's semaphores
    LeaksSemaphores,
    /// Copies to its images without asking whether the surface allows that
    AssumesTransferUsage,
    /// Takes the window's size for an undefined extent, whatever the limits
    DoesNotClamp,
    /// Fetches as many images as the first swapchain had
    KeepsFirstImageCount,
    /// Presents EXCLUSIVE images on another family, with no transfer of ownership
    KeepsOwnership,
    /// Has the present wait for the acquire's semaphore, and the drawing for nothing
    PresentsBehindAcquire,
    /// Destroys the presents' semaphores as soon as the drawing is over
    DestroysSemaphoresFirst,
    /// Draws the ground in three images, and then takes them from the UNDEFINED layout
    DiscardsGround,
    /// Begins the overlay's pass with DONT_CARE
    LoadsNothing,
    /// Ends the overlay's pass with DONT_CARE
    StoresNothing,
    /// Stores each frame's time by the frame's number, and reads it by the image's index
    IndexesUniformsByFrame,
    /// Leaves out one block after a recreation
    LosesBlock,
    /// Draws the ground in another colour after a recreation
    LosesGroundColour,
    /// When its window is closed, destroys the swapchain without waiting for the last frame
    ExitsWithoutWaiting,
    /// When its window is closed, destroys the device and leaves the swapchain
    ExitsWithSwapchain,
    /// Aborts when its window is closed
    CrashesOnClose,
    /// Loops, busily and with no call, on a lost device
    LoopsOnLostDevice,
    /// Aborts on a lost device
    CrashesOnLostDevice,
    /// Stops drawing, and handling events, after its 25th frame
    DeadlocksLate,
    /// Aborts after its 25th frame
    CrashesLate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Cause {
    Exposure,
    Resize,
}

#[derive(Debug, Parser)]
#[command(about = "A Vulkan client that is correct unless told otherwise")]
pub struct Options {
    mistakes: Vec<Mistake>,
    /// Use a headless surface instead of a window
    #[arg(long)]
    headless: bool,
    /// Exit after this many frames
    #[arg(long)]
    frames: Option<u64>,
    /// Exit with status 1 on a lost surface or device, instead of making a new one
    #[arg(long)]
    give_up: bool,
    /// Follow the window's size only once it has been still for this long
    #[arg(long, value_name = "MILLISECONDS", default_value = "0")]
    settle: u64,
    /// Follow the frames with a timeline semaphore instead of a fence
    #[arg(long)]
    timeline: bool,
    /// Use so many semaphores for its acquires
    #[arg(long, value_name = "COUNT", default_value = "1")]
    acquire_semaphores: NonZeroUsize,
    /// Panic where it would exit with an error
    #[arg(long)]
    panics: bool,
    /// End each frame with an empty render pass
    #[arg(long)]
    overlay: bool,
    /// Take the window manager's pings and requests to close, as a toolkit does
    #[arg(long)]
    toolkit: bool,
    /// Take only requests to close, as a window that is made by hand does
    #[arg(long)]
    closable: bool,
    /// Ask for a window of fixed size
    #[arg(long)]
    fixed_size: bool,
    /// After the first frame, draw only when this happens to the window
    #[arg(long, value_name = "CAUSE")]
    draw_on: Option<Cause>,
    /// Make a new surface with every swapchain, as SDL's GPU API does
    #[arg(long)]
    new_surfaces: bool,
    /// On a lost surface or device, draw with the window system's own requests
    #[arg(long)]
    fall_back: bool,
    /// Make no mistake until a key has been pressed
    #[arg(long)]
    menu: bool,
    /// Exit if the device is a CPU
    #[arg(long)]
    needs_gpu: bool,
    /// Printed at the start
    #[arg(long)]
    say: Option<String>,
    #[arg(skip)]
    has_had_key: Cell<bool>,
    #[arg(skip)]
    is_closed: Cell<bool>,
}

impl Options {
    pub fn makes(&self, mistake: Mistake) -> bool {
        self.mistakes.contains(&mistake) && (!self.menu || self.has_had_key.get())
    }

    pub fn makes_at_exit(&self, mistake: Mistake) -> bool {
        self.makes(mistake) && self.is_closed.get()
    }
}

fn main() -> anyhow::Result<ExitCode> {
    let options = Options::parse();
    options.say.iter().for_each(|text| println!("{text}"));
    let mut window = (!options.headless).then(|| window::Window::open(&options)).transpose()?;
    let instance = gpu::Instance::new(options.headless)?;
    anyhow::ensure!(!(options.needs_gpu && instance.has_cpu_device()), "no suitable GPU");
    let mut presented = 0;
    loop {
        let Err(error) = frames::run(&options, &instance, &mut window, &mut presented) else {
            return Ok(ExitCode::SUCCESS);
        };
        eprintln!("{error:?}");
        match error {
            vk::Result::ERROR_OUT_OF_DATE_KHR if options.new_surfaces => {}
            _ if options.fall_back
                && let Some(window) = &mut window =>
            {
                loop {
                    window.paint(&options)?;
                }
            }
            vk::Result::ERROR_DEVICE_LOST if options.makes(Mistake::CrashesOnLostDevice) => {
                std::process::abort()
            }
            vk::Result::ERROR_DEVICE_LOST if options.makes(Mistake::LoopsOnLostDevice) => loop {
                std::hint::spin_loop();
            },
            vk::Result::ERROR_DEVICE_LOST | vk::Result::ERROR_SURFACE_LOST_KHR
                if !options.give_up => {}
            _ if options.panics => panic!("it cannot go on"),
            _ => return Ok(ExitCode::FAILURE),
        }
    }
}

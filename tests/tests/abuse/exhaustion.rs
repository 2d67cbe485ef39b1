//! No descriptors, shared memory or disk left. Nothing here fills anything of the machine's.

use std::ffi::CString;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::null;

use crate::support::*;

const ROOM: u64 = 32 << 10;
const OUT_OF_RESOURCES: [Code; 4] = [
    Code::ERROR_OUT_OF_HOST_MEMORY,
    Code::ERROR_OUT_OF_DEVICE_MEMORY,
    Code::ERROR_INITIALIZATION_FAILED,
    SURFACE_LOST,
];

/// Returns the limit as it was.
fn set_limit(resource: libc::__rlimit_resource_t, value: u64) -> u64 {
    unsafe {
        let mut limit = std::mem::zeroed();
        libc::getrlimit(resource, &mut limit);
        let before = std::mem::replace(&mut limit.rlim_cur, value.min(limit.rlim_max));
        assert_eq!(libc::setrlimit(resource, &limit), 0);
        before
    }
}

/// Works without privileges, and on anonymous files too.
fn limit_file_sizes(_: &Path) {
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
    set_limit(libc::RLIMIT_FSIZE, ROOM);
}

/// Puts a tiny file system over `folder`, for this thread and those that it starts. Without the
/// privilege for that, it limits the size of files.
fn mount_tiny(folder: &Path) {
    let path = CString::new(folder.as_os_str().as_bytes()).unwrap();
    let (kind, size) = (c"tmpfs".as_ptr(), CString::new(format!("size={ROOM}")).unwrap());
    let mounted = unsafe {
        libc::unshare(libc::CLONE_NEWNS) == 0
            && libc::mount(null(), c"/".as_ptr(), null(), libc::MS_REC | libc::MS_PRIVATE, null())
                == 0
            && libc::mount(kind, path.as_ptr(), kind, 0, size.as_ptr().cast()) == 0
    };
    if !mounted {
        limit_file_sizes(folder);
    }
}

const SHORTAGES: [fn(&Path); 2] = [mount_tiny, limit_file_sizes];

/// lavapipe 25 keeps device memory in one anonymous file and ignores a failure to lengthen it, so
/// under a limit on file sizes any program dies of SIGBUS. The file never shrinks: this grows it.
fn gpu_with_device_memory() -> Gpu {
    let gpu = bare_gpu();
    let limit = set_limit(libc::RLIMIT_FSIZE, u64::MAX);
    let info = vk::MemoryAllocateInfo::default().allocation_size(64 << 20);
    unsafe { gpu.device.free_memory(gpu.device.allocate_memory(&info, None).unwrap(), None) };
    set_limit(libc::RLIMIT_FSIZE, limit);
    gpu
}

/// Takes all descriptors but `spare`.
fn hoard_descriptors(spare: usize) -> Vec<File> {
    set_limit(libc::RLIMIT_NOFILE, 200);
    let mut hoard: Vec<_> = std::iter::from_fn(|| File::open("/dev/null").ok()).collect();
    hoard.truncate(hoard.len() - spare);
    hoard
}

fn assert_works_or_says_so(result: Result<(), Code>) {
    assert!(result.err().is_none_or(|error| OUT_OF_RESOURCES.contains(&error)), "{result:?}");
}

#[test]
fn too_few_descriptors_end_in_a_result_and_leave_no_harm() {
    let run = case().set("direct", "always").capture("2").run(|_| {
        die_of_sigpipe();
        let (x, weston) = (Xvfb::start(), Weston::start());
        let (window, toplevel) = (x.window(64, 48), weston.window());
        let gpu = bare_gpu();
        for target in [&window as &dyn Target, &toplevel, &Headless] {
            for spare in 0..6 {
                let _hoard = hoard_descriptors(spare);
                assert_works_or_says_so(target.create_surface(&gpu, None).and_then(|handle| {
                    let surface = Surface { instance: &gpu, handle };
                    Client::new(&gpu, &surface, Mode::FIFO).try_frames(4)
                }));
            }
        }
        assert_window_works(&gpu, &gpu.surface(&window), &window);
        let surface = gpu.surface(&toplevel);
        let mut chain = gpu.swapchain(&surface.info());
        chain.show(&Pixels::pattern(64, 48));
        weston.expect(&Pixels::pattern(64, 48), 0);
    });
    sound_trace(&run);
}

#[test]
fn an_x_window_keeps_getting_frames_when_descriptors_run_out() {
    let run = case().set("direct", "always").run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = bare_gpu();
        let surface = gpu.surface(&window);
        for spare in 0..4 {
            let _hoard = hoard_descriptors(spare);
            window.resize(70 + spare as u32, 48);
            assert_window_works(&gpu, &surface, &window);
        }
    });
    sound_trace(&run);
}

#[test]
fn images_take_no_descriptors_from_a_process_that_has_used_most_of_its_own() {
    case().set("direct", "always").set("log", "debug").run(|run| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = bare_gpu();
        let surface = gpu.surface(&window);
        let is_direct = || run.stderr().contains("is drawn straight into");
        let hoard = hoard_descriptors(50);
        assert_window_works(&gpu, &surface, &window);
        assert!(!is_direct());
        drop(hoard);
        wait_until("images are shared once there is room", || {
            assert_window_works(&gpu, &surface, &window);
            is_direct()
        });
    });
}

#[test]
fn without_shared_memory_x11_gets_its_frames_and_wayland_a_result() {
    for (shortage, direct) in SHORTAGES.into_iter().flat_map(|it| [(it, "always"), (it, "off")]) {
        case().unset("trace").set("direct", direct).run(|_| {
            let (x, weston) = (Xvfb::start(), Weston::start());
            let (window, toplevel) = (x.window(300, 200), weston.window());
            shortage(Path::new("/dev/shm"));
            let gpu = gpu_with_device_memory();
            assert_window_works(&gpu, &gpu.surface(&window), &window);
            let surface = gpu.surface(&toplevel);
            let mut client = Client::new(&gpu, &surface, Mode::FIFO);
            client.size = extent(300, 200);
            assert_works_or_says_so(client.try_frames(5));
        });
    }
}

#[test]
fn a_full_disk_gives_one_warning_each_and_leaves_only_whole_lines_and_files() {
    for shortage in SHORTAGES {
        let case = case().set("trace", "disk/trace.jsonl").set("capture", "disk/frames");
        case.run(|run| {
            fs::create_dir(run.path("disk")).unwrap();
            shortage(&run.path("disk"));
            let gpu = gpu_with_device_memory();
            let surface = gpu.surface(&Headless);
            let mut chain = gpu.swapchain(&surface.info().image_extent(extent(160, 120)));
            let mut noise = Pixels::solid(160, 120, [0; 4]);
            fastrand::Rng::with_seed(7).fill(noise.data.as_flattened_mut());
            chain.show(AMBER);
            let first = run.path("disk/frames/frame-000001.png");
            wait_until("a frame is captured", || first.exists());
            (0..120).for_each(|_| chain.show(&noise));
            drop(chain);
            drop(surface);
            drop(gpu);

            let trace = whole_trace(&run.read("disk/trace.jsonl"));
            assert!((1..120).contains(&trace.of(Event::Present).count()));
            let files = fs::read_dir(run.path("disk/frames")).unwrap().map(|it| it.unwrap().path());
            assert_eq!(files.collect::<Vec<_>>(), [first.as_path()]);
            assert_eq!(Pixels::read_png(&first).at(159, 119), [255, 204, 102, 255]);
            let log = run.log();
            let warnings = |about| log.iter().filter(|line| line.contains(about)).count();
            assert_eq!([log.len(), warnings("trace.jsonl"), warnings("disk/frames")], [2, 1, 1]);
        });
    }
}

"""The table of clients: how to start each on Vulkan, on either window system, still or animated.

Every client opens one window of at most 400x300, and quits on Escape.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

System = Literal["x11", "wayland"]
SYSTEMS: tuple[System, ...] = ("x11", "wayland")

HERE = Path(__file__).resolve().parent
BUILT = Path(os.environ["TOOLKITS_BUILT"])
SDL_TESTS = "/usr/libexec/installed-tests/SDL3"


@dataclass(frozen=True)
class Launch:
    """A command and its variables, or a part of them."""

    words: tuple[str, ...] = ()
    env: Mapping[str, str] = field(default_factory=dict)

    def __add__(self, other: "Launch") -> "Launch":
        return Launch(self.words + other.words, {**self.env, **other.env})


def part(*words: str | Path, **env: str | Path) -> Launch:
    return Launch(tuple(map(str, words)), {name: str(value) for name, value in env.items()})


NOTHING = Launch()


@dataclass(frozen=True)
class Client:
    """A launch is `common`, then the window system's part, then `still` or `animated`."""

    name: str
    common: Launch
    x11: Launch = NOTHING
    wayland: Launch = NOTHING
    still: Launch = NOTHING
    animated: Launch = NOTHING
    # Its still form presents only when the window needs it.
    draws_on_demand: bool = False
    softswap_flags: Mapping[System, tuple[str, ...]] = field(default_factory=dict)
    # Steps that kill it on plain lavapipe too, each with the cause.
    skips: Mapping[tuple[System, str], str] = field(default_factory=dict)

    def launch(self, system: System, animated: bool) -> Launch:
        return (
            self.common + (self.x11 if system == "x11" else self.wayland) + (self.animated if animated else self.still)
        )


FROZEN = part(LD_PRELOAD=BUILT / "freeze.so")

SDL_VULKAN = Client(
    "sdl-vulkan",
    part(f"{SDL_TESTS}/testvulkan", "--resizable", "--geometry", "400x300"),
    x11=part(SDL_VIDEO_DRIVER="x11"),
    wayland=part(SDL_VIDEO_DRIVER="wayland"),
    still=FROZEN,
)

RETROARCH = Client(
    "retroarch",
    part("retroarch", "--verbose", "--menu"),
    # Appended, because RetroArch keeps its playlists beside its main configuration.
    still=part(f"--appendconfig={HERE}/config/retroarch.cfg"),
    animated=part(f"--appendconfig={HERE}/config/retroarch.cfg|{HERE}/config/retroarch-animated.cfg"),
    skips={("wayland", "unmaximise"): "it commits the new size before it acknowledges it, which is a protocol error"},
)

CLIENTS: tuple[Client, ...] = (
    Client(
        "gtk",
        part("python3", HERE / "scenes/gtk_scene.py", GSK_RENDERER="vulkan", GTK_A11Y="none"),
        x11=part(GDK_BACKEND="x11"),
        wayland=part(GDK_BACKEND="wayland"),
        animated=part("--animate"),
        draws_on_demand=True,
        skips={("x11", "storm"): "it often crashes inside the renderer"},
    ),
    Client(
        "qt",
        # A random seed reorders the glyph atlas, which changes a few pixels of text.
        part("/usr/lib/qt6/bin/qml", HERE / "scenes/qt_scene.qml", QSG_RHI_BACKEND="vulkan", QT_HASH_SEED="0"),
        x11=part(QT_QPA_PLATFORM="xcb"),
        # Qt's Wayland plug-in otherwise looks for the link that only the development package has.
        wayland=part(QT_QPA_PLATFORM="wayland", QT_VULKAN_LIB="libvulkan.so.1"),
        animated=part("--", "--animate"),
        draws_on_demand=True,
    ),
    # It prefers R8G8B8A8_UNORM, which on X11 only softswap offers, and draws a lighter colour in an sRGB format.
    replace(SDL_VULKAN, softswap_flags={"x11": ("--profile", f"{HERE}/config/lavapipe-x11-formats.toml")}),
    replace(
        SDL_VULKAN,
        name="sdl-gpu",
        common=part(
            f"{SDL_TESTS}/testgpu_spinning_cube", "--resizable", "--geometry", "400x300", SDL_GPU_DRIVER="vulkan"
        ),
    ),
    Client("wgpu", part(BUILT / "debug/examples/wgpu-scene"), animated=part("--animate")),
    Client(
        "mpv",
        part("mpv", "--no-config", "--load-scripts=no", "--osc=no", "--quiet", "--input-commands=keybind ESC quit")
        + part(
            "--vo=gpu-next", "--gpu-api=vulkan", "--gpu-sw", "--profile=fast", "--keepaspect-window=no", "--title=mpv"
        ),
        x11=part("--gpu-context=x11vk"),
        wayland=part("--gpu-context=waylandvk"),
        still=part("av://lavfi:smptebars=size=400x300:rate=30"),
        animated=part("av://lavfi:testsrc2=size=400x300:rate=30"),
    ),
    RETROARCH,
    # It asks for three images, which is fewer than this profile's least.
    replace(RETROARCH, name="retroarch-mesa", softswap_flags=dict.fromkeys(SYSTEMS, ("--profile", "wayland-mesa"))),
    Client(
        "zink",
        # Zink takes a CPU device only when it is told to use software.
        part(MESA_LOADER_DRIVER_OVERRIDE="zink", GALLIUM_DRIVER="zink", LIBGL_ALWAYS_SOFTWARE="1"),
        x11=part("glxgears"),
        wayland=part("es2gears_wayland"),
        still=FROZEN,
    ),
)

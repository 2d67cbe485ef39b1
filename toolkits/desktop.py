"""A private desktop for one client, and what a user can do to the window on it."""

import os
import re
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

from PIL import Image, ImageChops, ImageGrab

from .clients import HERE, System
from .processes import PATIENCE_SECONDS, SetUpError, started, wait_for

WIDTH, HEIGHT = 800, 600
# Neither black nor white, so that a window's alpha shows. config/weston.ini has the same.
BACKGROUND = (0x40, 0x80, 0x60)
RESIZE_SECONDS = 0.008


def clean_env(home: Path) -> dict[str, str]:
    """The variables of a user who has no settings and no session."""
    return {
        "PATH": os.environ["PATH"],
        "LANG": "C.UTF-8",
        "HOME": str(home),
        "XDG_RUNTIME_DIR": str(home),
        "DBUS_SESSION_BUS_ADDRESS": "disabled:",
    }


class Desktop:
    """An Xvfb, which takes the input and gives the screenshots. Its processes end with `stack`."""

    def __init__(self, stack: ExitStack, log: Path) -> None:
        self.stack = stack
        self.log = log
        self.home = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        self.env = clean_env(self.home)
        number = self.home / "display"
        # Without backing store, a restored window shows only what its client draws again.
        server = f'exec Xvfb -displayfd 3 -screen 0 {WIDTH}x{HEIGHT}x24 -nolisten tcp -noreset -nocursor -bs 3>"$0"'
        self.start("sh", "-c", server, str(number))
        self.env["DISPLAY"] = ":" + wait_for("Xvfb", lambda: number.exists() and number.read_text().strip() or None)

    def start(self, *words: str) -> None:
        self.stack.enter_context(started(words, self.env, self.log))

    def tool(self, *words: object) -> str:
        """Gives no output if the tool fails, as it does when the client has just died."""
        try:
            done = subprocess.run(
                list(map(str, words)),
                check=False,
                env=self.env,
                capture_output=True,
                text=True,
                timeout=PATIENCE_SECONDS,
            )
        except subprocess.TimeoutExpired as error:
            raise SetUpError(f"{words[0]} got no answer from the X server") from error
        return done.stdout.strip() if done.returncode == 0 else ""

    def client_env(self) -> dict[str, str]:
        return self.env

    def screenshot(self) -> Image.Image:
        return ImageGrab.grab(xdisplay=self.env["DISPLAY"])

    def window_size(self) -> tuple[int, int] | None:
        """The size that the swapchain must reach, where the window has a size of its own."""
        return None

    def park_pointer(self) -> None:
        self.tool("xdotool", "mousemove", WIDTH - 1, HEIGHT - 1)

    def drag(self) -> None:
        """Pulls the lower right corner out and then in, to an odd size that is wholly on screen."""
        left, top, right, bottom = window_box(self.screenshot()) or (0, 0, 0, 0)
        x, y = left + (right - left) * 3 // 4, top + (bottom - top) * 3 // 4
        words: list[object] = ["mousemove", x, y, "keydown", "super", "mousedown", 3, "sleep", 0.1]
        for offset in (*range(3, 45, 3), *range(45, -52, -3)):
            words += ["mousemove", x + offset, y + offset, "sleep", 2 * RESIZE_SECONDS]
        self.tool("xdotool", *words, "sleep", 0.1, "mouseup", 3, "keyup", "super")
        self.park_pointer()

    def toggle_maximised(self) -> None:
        self.tool("xdotool", "key", "super+shift+m")

    def hold_escape(self) -> None:
        """Held, because RetroArch samples the keyboard once a frame."""
        self.tool("xdotool", "keydown", "Escape")


class Openbox(Desktop):
    def __init__(self, stack: ExitStack, log: Path) -> None:
        super().__init__(stack, log)
        self.window_id = ""
        self.park_pointer()
        # Openbox runs this command once it manages the screen.
        paint = "xsetroot -solid '#{:02x}{:02x}{:02x}'".format(*BACKGROUND)
        self.start("openbox", "--sm-disable", "--config-file", str(HERE / "config/openbox.xml"), "--startup", paint)
        wait_for("openbox", lambda: window_box(self.screenshot()) is None)

    def window(self) -> str:
        """Remembered, because an iconified window is not the active one."""
        self.window_id = self.tool("xdotool", "getactivewindow") or self.window_id
        return self.window_id

    def window_size(self) -> tuple[int, int] | None:
        size = re.search(r"Geometry: (\d+)x(\d+)", self.tool("xdotool", "getactivewindow", "getwindowgeometry"))
        return (int(size[1]), int(size[2])) if size else (0, 0)

    def iconify(self) -> None:
        self.tool("xdotool", "windowminimize", self.window())

    def restore(self) -> None:
        self.tool("xdotool", "windowactivate", self.window())

    def storm(self) -> None:
        """Resizes every 8 ms without waiting for the client, as a drag does not."""
        window = self.window()
        words: list[object] = []
        for turn in range(150):
            words += ["windowsize", window, 300 + turn * 7 % 200, 220 + turn * 5 % 150, "sleep", RESIZE_SECONDS]
        self.tool("xdotool", *words, "windowsize", window, 517, 333)


class Weston(Desktop):
    """weston's X11 back end fills the Xvfb."""

    def __init__(self, stack: ExitStack, log: Path) -> None:
        super().__init__(stack, log)
        self.park_pointer()
        size = (f"--width={WIDTH}", f"--height={HEIGHT}")
        self.start(
            "weston",
            "--backend=x11",
            "--renderer=pixman",
            "--socket=wayland-0",
            f"--config={HERE}/config/weston.ini",
            *size,
        )
        wait_for("weston", lambda: window_box(self.screenshot()) is None)

    def client_env(self) -> dict[str, str]:
        return {
            **{name: value for name, value in self.env.items() if name != "DISPLAY"},
            "WAYLAND_DISPLAY": "wayland-0",
        }

    def screenshot(self) -> Image.Image:
        """Paints over the parked pointer, which weston draws and clients hide when they please."""
        picture = super().screenshot()
        picture.paste(BACKGROUND, (WIDTH - 16, HEIGHT - 16, WIDTH, HEIGHT))
        return picture


DESKTOPS: dict[System, type[Desktop]] = {"x11": Openbox, "wayland": Weston}


def window_box(screenshot: Image.Image) -> tuple[int, int, int, int] | None:
    return ImageChops.difference(screenshot, Image.new("RGB", screenshot.size, BACKGROUND)).getbbox()

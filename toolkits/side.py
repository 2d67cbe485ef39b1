"""One side of a comparison: a client on one driver, on a desktop of its own."""

import shlex
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

from .clients import HERE, Launch, System
from .desktop import DESKTOPS, window_box
from .processes import PATIENCE_SECONDS, started
from .steps import Step
from .trace import Trace

SOFTSWAP = HERE.parent / "target/release/softswap"
LAVAPIPE = next(Path("/usr/share/vulkan/icd.d").glob("lvp_icd*.json"))
# More than a swapchain can have queued when its client stops.
FRAMES_THAT_PROVE_LIFE = 10


class Side:
    """The side on plain lavapipe, of which only the screen and the exit status are known."""

    driver = "lavapipe"

    def __init__(self, stack: ExitStack, system: System, launch: Launch, folder: Path, animated: bool) -> None:
        self.animated = animated
        self.desktop = DESKTOPS[system](stack, folder / f"desktop-{self.driver}.log")
        self.picture = self.picture_before = self.desktop.screenshot()
        self.changed_at = time.monotonic()
        self.changes = 0
        env = {**launch.env, "VK_DRIVER_FILES": str(LAVAPIPE)}
        log = folder / f"{self.driver}.log"
        log.write_text(shlex.join(["env", *map("=".join, env.items()), *launch.words]) + "\n\n")
        self.process = stack.enter_context(started(launch.words, self.desktop.client_env() | env, log))

    def exit_status(self) -> int | None:
        """A signal is given as the shell and `softswap run` give it."""
        status = self.process.poll()
        return 128 - status if status is not None and status < 0 else status

    def do(self, step: Step) -> None:
        self.picture_before = self.picture
        step.act(self.desktop)
        self.changes = 0

    def look(self) -> None:
        picture = self.desktop.screenshot()
        if picture != self.picture:
            self.picture, self.changed_at = picture, time.monotonic()
            self.changes += 1

    def fault(self, step: Step) -> str | None:
        """What keeps the step from being complete, as of the last look."""
        if (status := self.exit_status()) is not None:
            return f"exited with {status}"
        if not step.visible:
            return "the window stayed on screen" if window_box(self.picture) else None
        if not window_box(self.picture):
            return "no window"
        if window_box(self.picture) == window_box(self.picture_before):
            return "the window kept its size"
        if self.animated and self.changes < 4:
            return "the picture stands still"
        return None

    def quit(self) -> str:
        if self.exit_status() is None:
            self.desktop.hold_escape()
        try:
            self.process.wait(PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            return "hung"
        return str(self.exit_status())


class SoftswapSide(Side):
    """Its trace must also show that the frames went through softswap, and not through a fallback."""

    driver = "softswap"

    def __init__(
        self,
        stack: ExitStack,
        system: System,
        launch: Launch,
        folder: Path,
        animated: bool,
        flags: tuple[str, ...],
        continuous: bool,
    ) -> None:
        self.trace = Trace(folder / "trace.jsonl")
        self.continuous = continuous
        self.frames_needed = 0
        self.size_before: tuple[int, int] | None = None
        run = Launch((str(SOFTSWAP), "run", "--no-xvfb", "--trace", str(self.trace.path), *flags, "--"))
        super().__init__(stack, system, run + launch, folder, animated)

    def do(self, step: Step) -> None:
        self.size_before, self.frames_needed = self.trace.size_shown, self.trace.frames_shown + 1
        super().do(step)
        if self.continuous:
            self.trace.catch_up()
            self.frames_needed = self.trace.frames_shown + FRAMES_THAT_PROVE_LIFE

    def look(self) -> None:
        self.trace.catch_up()
        super().look()

    def fault(self, step: Step) -> str | None:
        if (fault := super().fault(step)) or not step.visible:
            return fault
        if not self.trace.size_shown:
            return "no frame went through softswap"
        if self.trace.frames_shown < self.frames_needed:
            return "stopped presenting"
        stale = step.resizes and self.trace.size_shown == self.size_before
        if stale or self.desktop.window_size() not in (None, self.trace.size_shown):
            return "the swapchain stayed at {}x{}".format(*self.trace.size_shown)
        return None

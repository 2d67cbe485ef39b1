"""What is done to each window, in order."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .clients import System
from .desktop import Desktop, Openbox


@dataclass(frozen=True)
class Step:
    name: str
    # Takes the desktop of the window system that lists the step.
    act: Callable[[Any], None]
    resizes: bool = True
    visible: bool = True


START = Step("start", lambda desktop: None)
RESIZES = (
    Step("drag", Desktop.drag),
    Step("maximise", Desktop.toggle_maximised),
    Step("unmaximise", Desktop.toggle_maximised),
)

STEPS: dict[System, tuple[Step, ...]] = {
    "x11": (
        START,
        *RESIZES,
        Step("iconify", Openbox.iconify, resizes=False, visible=False),
        Step("restore", Openbox.restore, resizes=False),
        Step("storm", Openbox.storm),
    ),
    # On Wayland only the client can iconify its window, and only a drag can resize it freely.
    "wayland": (START, *RESIZES),
}

"""Takes a client through the steps on both drivers at once, so that each step can end as soon as the screens agree."""

import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import reduce
from operator import methodcaller
from pathlib import Path

from PIL import Image, ImageChops

from .clients import Client, System
from .processes import PATIENCE_SECONDS, POLL_SECONDS, SetUpError
from .side import Side, SoftswapSide
from .steps import START, STEPS, Step

# Screens that agree must stay so for this long, which also gives an iconified client time to go wrong.
STEADY_SECONDS = 0.4
# Screens that differ are given up on when neither has changed for this long.
STUCK_SECONDS = 8.0


@dataclass
class Outcome:
    # The table's entry for each step that was reached, and for "exit".
    cells: dict[str, str] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    frames: int = 0

    def fail(self, column: str, reason: str) -> None:
        self.cells[column] = "FAIL"
        self.failures.append(f"{column}: {reason}")


def difference(lavapipe: Side, softswap: SoftswapSide) -> Image.Image:
    """White where the screens disagree. Ten bits may be brought down to the screen's eight by rounding or by cutting."""
    allowed = 1 if softswap.trace.has_deep_colour() else 0
    worst_channel = reduce(ImageChops.lighter, ImageChops.difference(lavapipe.picture, softswap.picture).split())
    return worst_channel.point(lambda level: 255 if level > allowed else 0)


def settle(step: Step, lavapipe: Side, softswap: SoftswapSide, animated: bool) -> None:
    sides = (lavapipe, softswap)
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        time.sleep(POLL_SECONDS)
        alive = [side for side in sides if side.exit_status() is None]
        for side in sides:
            side.look()
        if not alive:
            return
        if any(side.fault(step) for side in alive):
            continue
        steady = time.monotonic() - max(side.changed_at for side in alive)
        agree = len(alive) == 1 or not difference(lavapipe, softswap).getbbox()
        if (animated and step.visible) or steady > (STEADY_SECONDS if agree else STUCK_SECONDS):
            return


def save_screenshots(lavapipe: Side, softswap: SoftswapSide, path: Path) -> None:
    """Side by side: lavapipe, softswap, and where they differ."""
    pictures = (lavapipe.picture, softswap.picture, difference(lavapipe, softswap))
    width, height = pictures[0].size
    sheet = Image.new("RGB", (width * len(pictures), height))
    for place, picture in enumerate(pictures):
        sheet.paste(picture, (width * place, 0))
    sheet.save(path, compress_level=1)


def judge(step: Step, lavapipe: Side, softswap: SoftswapSide, animated: bool, outcome: Outcome) -> bool:
    """Returns whether later steps are worth trying."""
    theirs, ours = lavapipe.fault(step), softswap.fault(step)
    if theirs and step is START:
        outcome.fail(step.name, f"nothing to compare with, since on lavapipe: {theirs}")
    elif theirs and ours not in (None, theirs):
        outcome.fail(step.name, f"{ours}, while on lavapipe: {theirs}")
    elif theirs:
        outcome.cells[step.name] = "both" if ours else "better"
        outcome.notes.append(f"{step.name}: on {'both drivers' if ours else 'lavapipe alone'}: {theirs}")
    elif ours:
        outcome.fail(step.name, ours)
    elif not animated and (count := difference(lavapipe, softswap).histogram()[255]):
        outcome.fail(step.name, f"{count} pixels differ")
    else:
        outcome.cells[step.name] = "ok"
    return not ours and not (theirs and step is START)


def judge_exit(theirs: str, ours: str, outcome: Outcome) -> None:
    if ours not in (theirs, "0"):
        outcome.fail("exit", f"{ours}, while on lavapipe: {theirs}")
    else:
        outcome.cells["exit"] = ours if ours == theirs else "better"
        if theirs != "0":
            outcome.notes.append(f"exit: on lavapipe: {theirs}")


def compare(client: Client, system: System, animated: bool, folder: Path) -> Outcome:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    launch = client.launch(system, animated)
    continuous = animated or not client.draws_on_demand
    outcome = Outcome()
    with ExitStack() as stack, ThreadPoolExecutor() as both:
        try:
            lavapipe = Side(stack, system, launch, folder, animated)
            softswap = SoftswapSide(
                stack, system, launch, folder, animated, client.softswap_flags.get(system, ()), continuous
            )
            sides = [lavapipe, softswap]
            for number, step in enumerate(STEPS[system], 1):
                if cause := client.skips.get((system, step.name)):
                    outcome.cells[step.name] = "skipped"
                    outcome.notes.append(f"{step.name}: skipped, since on either driver {cause}")
                    continue
                list(both.map(methodcaller("do", step), sides))
                settle(step, lavapipe, softswap, animated)
                save_screenshots(lavapipe, softswap, folder / f"{number}-{step.name}.png")
                if not judge(step, lavapipe, softswap, animated, outcome):
                    break
            else:
                theirs, ours = both.map(Side.quit, sides)
                judge_exit(theirs, ours, outcome)
            softswap.trace.catch_up()
            outcome.frames = softswap.trace.frames_shown
            outcome.notes += [f"softswap recorded a misuse: {rule}" for rule in sorted(softswap.trace.misuses)]
        except SetUpError as error:
            outcome.failures.append(f"the desktop failed: {error}")
    return outcome

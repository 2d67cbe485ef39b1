"""Runs a client again and again on its virtual clock, the later half of the runs under load."""

import os
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from .clients import Client, System
from .desktop import clean_env
from .side import SOFTSWAP

FRAMES = 120
# Each run gets a new home, so that no cache of the first makes the second differ, and so that runs can be counted.
IN_NEW_HOME = 'HOME=$(mktemp -d "$HOME/run-XXXXXX") exec "$@"'


def repeat(client: Client, system: System, runs: int, folder: Path) -> tuple[bool, str]:
    """Says whether all runs gave the same frames, and how. `folder` keeps the first run's frames and trace."""
    launch = client.launch(system, animated=True)
    words = [str(SOFTSWAP), "run", "--quiet", "--wayland" if system == "wayland" else "--xvfb", "--timeout", "300"]
    words += ["--app-clock", "virtual", "--frames", str(FRAMES), "--repeat", str(runs)]
    words += ["--capture", str(folder), "--trace", str(folder / "trace.jsonl")]
    words += ["--", "sh", "-c", IN_NEW_HOME, "sh", *launch.words]
    folder.mkdir(parents=True, exist_ok=True)
    log = folder / "log.txt"
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        output = stack.enter_context(log.open("wb"))
        run = subprocess.Popen(words, env=clean_env(home) | dict(launch.env), stdout=output, stderr=output)
        while run.poll() is None and len(list(home.glob("run-*"))) <= runs // 2:
            time.sleep(0.02)
        for _ in os.sched_getaffinity(0):
            stack.callback(stack.enter_context(subprocess.Popen(["sh", "-c", "while :; do :; done"])).kill)
        run.wait()
    ours = [line for line in log.read_text(errors="replace").splitlines() if line.startswith("softswap: ")]
    verdicts = [line for line in ours if "gave the same" in line or "differs from" in line]
    different = len({frame.read_bytes() for frame in folder.glob("*.png")})
    return run.returncode == 0 and different > 1, f"{different} different pictures; {(verdicts or ours or [''])[-1]}"

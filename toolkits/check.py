"""Runs `softswap check` on a client."""

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from .clients import Client, System
from .desktop import clean_env
from .side import SOFTSWAP


def check(client: Client, system: System, animated: bool, flags: Sequence[str], folder: Path) -> tuple[bool, str]:
    """Says whether the check could be made, and gives its last line. `folder` keeps the report and the traces."""
    launch = client.launch(system, animated)
    words = [str(SOFTSWAP), "check", "--keep", str(folder), *(["--wayland"] if system == "wayland" else []), *flags]
    # The check has a virtual clock of its own for the runs whose pictures it judges.
    env = {name: value for name, value in launch.env.items() if name != "LD_PRELOAD"}
    folder.mkdir(parents=True, exist_ok=True)
    report = folder / "report.txt"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home, report.open("wb") as output:
        done = subprocess.run(
            [*words, "--", *launch.words], check=False, env=clean_env(Path(home)) | env, stdout=output, stderr=output
        )
    lines = report.read_text(errors="replace").splitlines()
    errors = [line for line in lines if line.startswith("softswap: error")]
    return done.returncode in (0, 1), (errors or lines or [""])[-1]

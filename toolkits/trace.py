"""Follows a softswap trace while it is written."""

import json
from pathlib import Path


class Trace:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.offset = 0
        self.sizes: dict[tuple[int, int], tuple[int, int]] = {}
        self.formats: set[str] = set()
        self.frames_shown = 0
        self.size_shown: tuple[int, int] | None = None
        self.misuses: set[str] = set()

    def has_deep_colour(self) -> bool:
        return any("8" not in name for name in self.formats)

    def catch_up(self) -> None:
        if not self.path.exists():
            return
        with self.path.open("rb") as file:
            file.seek(self.offset)
            whole_lines, newline, _ = file.read().rpartition(b"\n")
        self.offset += len(whole_lines) + len(newline)
        for line in map(json.loads, whole_lines.splitlines()):
            swapchain = (line.get("session", 0), line.get("swapchain", 0))
            if line["event"] == "create" and "images" in line:
                self.sizes[swapchain] = (line["width"], line["height"])
                self.formats.add(line["format"])
            elif line["event"] == "shown":
                self.frames_shown += 1
                self.size_shown = self.sizes.get(swapchain)
            elif line["event"] == "misuse":
                self.misuses.add(line["rule"])

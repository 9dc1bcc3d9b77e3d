"""What became of each scene."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from .record import Summary

FILES = {"scores": "scores.tif", "mask": "mask.tif", "objects": "objects.gpkg", "report": "report.html"}


class State(str, Enum):
    DONE = "done"
    KEPT = "kept"  # from an earlier survey
    FAILED = "failed"
    LEFT_OUT = "left out"  # found in a folder, but no scene


@dataclass(frozen=True)
class Outcome:
    name: str
    folder: Path  # of its FILES
    state: State
    summary: Summary | None = None  # if it is done or kept
    reason: str = ""  # if not

    def __str__(self) -> str:
        if self.summary is None:
            return f"{self.name}: {self.state.value}. {self.reason}"
        count = self.summary.objects
        return f"{self.name}: {self.state.value}, with {count:,} {'object' if count == 1 else 'objects'}."

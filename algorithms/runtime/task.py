"""What code inside a task can tell the runner, without holding a reference to it."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from ..errors import Cancelled

T = TypeVar("T")
R = TypeVar("R")
_current = threading.local()


@dataclass
class Control:
    """The line between the runner and one task in the same process."""

    stop: bool = False
    done: float = 0.0


def checkpoint(done: float | None = None) -> None:
    """Stop here if the run was cancelled. Call it a few times a second, with the task's finished share."""
    control = getattr(_current, "control", None)
    if control is None:
        return
    if control.stop:
        raise Cancelled
    if done is not None:
        control.done = done


def tally(message: str, count: int) -> None:
    """Add to a count that the runner gives as one warning after the pass; `message` has `{}` for it."""
    counts = getattr(_current, "counts", None)
    if counts is not None and count:
        counts[message] += int(count)


def perform(task: Callable[[T], R], item: T, control: Control | None) -> tuple[R, Counter[str]]:
    """Run one task, in whatever thread or process the executor chose."""
    counts: Counter[str] = Counter()
    _current.control, _current.counts = control, counts
    try:
        checkpoint()
        return task(item), counts
    finally:
        _current.control = _current.counts = None

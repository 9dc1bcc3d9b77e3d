"""A fresh process for a measurement, and what Linux knows about this one."""

from __future__ import annotations

import multiprocessing
import os
import re
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

R = TypeVar("R")


def isolated(function: Callable[..., R], *arguments: Any, environment: Mapping[str, str] | None = None) -> R:
    """`function` in a new interpreter, which has imported only the function's module."""
    before = dict(os.environ)
    os.environ.update(environment or {})  # libraries read it as they load
    try:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(function, *arguments).result()
    finally:
        os.environ.clear()
        os.environ.update(before)


def peak_memory() -> int:
    """In bytes. `getrusage` would include the peak of the parent."""
    return _status("VmHWM") * 1024


def resident_memory() -> int:
    return _status("VmRSS") * 1024


def thread_total() -> int:
    return _status("Threads")


def open_handles() -> int:
    return len(list(Path("/proc/self/fd").iterdir()))


def _status(key: str) -> int:
    return int(re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[0])

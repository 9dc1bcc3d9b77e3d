"""The machine, and the limits that no program on it can pass."""

from __future__ import annotations

import os
import platform
import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import metadata
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..algorithms.runtime.blas_threads import single_threaded_blas
from ..algorithms.runtime.resources import memory_budget, thread_count
from ..algorithms.version import VERSION
from .plan import GIB, MIB, timed

READ_BYTES = 4 * MIB


def description() -> str:
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or [platform.machine()]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "numba"))
    return (
        f"{processor[0]}, {thread_count()} threads, {memory / GIB:.0f} GiB, load {os.getloadavg()[0]:.1f} at the "
        f"start. Oddband {VERSION} with a budget of {memory_budget() // MIB:,} MiB; Python "
        f"{platform.python_version()}, {libraries}, GDAL {gdal.__version__}."
    )


def ticks() -> np.ndarray:
    """The processor time that this machine has asked for so far, and how much of it its host gave to others."""
    user, nice, system, _, _, _, _, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
    return np.array([user + nice + system + stolen, stolen])


def product_rate(width: int) -> float:
    """Operations a second in double precision, with every thread multiplying its own square matrices."""
    threads = thread_count()
    matrix = np.random.default_rng(0).random((width, width))
    with single_threaded_blas(), ThreadPoolExecutor(threads) as pool:
        time = timed(lambda: list(pool.map(np.matmul, [matrix] * threads, [matrix] * threads)), 8)
    return 2 * width**3 * threads / time


def read_rate(path: Path) -> float:
    """Bytes a second from the system's cache, with every thread reading its own part of the file."""
    size, threads = path.stat().st_size, thread_count()
    parts = [range(first * READ_BYTES, size, threads * READ_BYTES) for first in range(threads)]
    with ThreadPoolExecutor(threads) as pool:
        return size / timed(lambda: list(pool.map(partial(_read, path), parts)), 3)


def _read(path: Path, offsets: range) -> None:
    buffer = bytearray(READ_BYTES)
    with path.open("rb", buffering=0) as file:
        for offset in offsets:
            file.seek(offset)
            file.readinto(buffer)

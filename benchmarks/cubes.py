"""Simulated Float32 cubes, made once and kept under build/."""

from __future__ import annotations

import hashlib
from pathlib import Path

from ..algorithms import simulation
from ..algorithms.jobs.sample import write_sample
from ..algorithms.simulation import SampleScene
from .plan import BUILD

# Named by the simulation's source, so that a change to it makes new cubes.
FOLDER = BUILD / f"cubes-{hashlib.sha256(Path(simulation.__file__).read_bytes()).hexdigest()[:8]}"
TINY = 48, 48  # rows and columns of the cube on which code and kernels are warmed


def cube(rows: int, columns: int, bands: int, suffix: str = ".tif") -> Path:
    """An ENVI cube has a name of its own for each interleave, since the header drops the suffix."""
    path = FOLDER / f"{rows}x{columns}x{bands}-{suffix[1:]}{suffix}"
    if not path.exists():
        write_sample(path, truth_of(path), SampleScene(rows=rows, columns=columns, band_count=bands))
    return path


def truth_of(path: Path) -> Path:
    return path.with_name(f"{path.stem}-truth.tif")


def label(rows: int, columns: int, bands: int) -> str:
    return f"{rows}×{columns}×{bands}"

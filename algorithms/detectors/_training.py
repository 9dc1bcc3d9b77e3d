"""What the detectors that learn their background from a sample begin with."""

from __future__ import annotations

import numpy as np

from ..numerics.gaussian import Gaussian
from ..numerics.trimming import trimmed_sample
from ..raster.cube import Cube
from ..runtime.runner import Runner

SAMPLE_PIXELS = 20_000
SAMPLE_VALUES = 2**22  # with hundreds of components, fewer pixels keep the sample small


def training_set(cube: Cube, components: int, trim: float, seed: int, runner: Runner) -> tuple[Cube, np.ndarray]:
    """The cube's whitened components, and a sample of them without the most outlying `trim` percent."""
    with runner.share(0.55):
        whitened = Gaussian.of_cube(cube, runner).whiten(cube, components)
    with runner.share(0.5):
        size = min(SAMPLE_PIXELS, SAMPLE_VALUES // whitened.depth)
        return whitened, trimmed_sample(whitened, size, seed, runner, trim / 100)

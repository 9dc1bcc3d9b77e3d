"""The least kernel that shows whether numba works."""

from __future__ import annotations

import numpy as np

from ..jit import kernel


@kernel
def _first(values: np.ndarray) -> float:
    return values[0]


def try_out() -> None:
    _first(np.ones(1))

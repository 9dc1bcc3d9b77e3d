"""What the reductions that rotate whitened pixels share."""

from __future__ import annotations

import numpy as np


def with_fixed_signs(axes: np.ndarray) -> np.ndarray:
    """Each column with its greatest entry positive, since an eigenvector's sign is LAPACK's whim."""
    return axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])

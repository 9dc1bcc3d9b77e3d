"""RX after partialling out the clutter subspace (Borghys et al. 2012)."""

from __future__ import annotations

from dataclasses import dataclass

from .ssrx import SSRX


@dataclass(frozen=True)
class PORX(SSRX):
    """RX of what is left of each band after its regression on the first K principal components.

    The components are uncorrelated, so the regression's coefficients are the eigenvectors themselves, and the
    residual is the projection on the other components. Its RX is therefore that of SSRX, exactly.
    """

    id = "porx"
    title = "PORX"

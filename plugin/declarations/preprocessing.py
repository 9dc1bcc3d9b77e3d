"""Preprocessing steps."""

from ..builders import step
from ..parameters import Integer

PCA = step(
    "pca",
    "Principal components",
    """
    Keeps the few combinations of bands that hold most of the variance. Use it to make slow detectors fast and
    local statistics steady. Faint targets can lie in the components that it drops.
    """,
    [Integer("COMPONENTS", "Components to keep (0 for all)", "The leading ones are kept.", default=10, least=0)],
    tags=["pca", "reduction"],
)

"""Support vector data description."""

from .. import shared
from ..builders import detector
from ..parameters import Integer, Number
from .segmentation import TRIM

SVDD = detector(
    "svdd",
    "Support vector data description (SVDD)",
    "global",
    """
    Draws a tight boundary around a sample of the background, and scores each pixel by how far out it lies. Pick
    it when the background is far from normal, or when you can outline ground that is free of targets: polygons
    given as the background sample are used as they are, with no outliers left out. Its own decision flags
    whatever lies outside the boundary.

    Banerjee et al. (2006), with the minimax bandwidth as in Taitano et al. (2010).
    """,
    [
        Integer(
            "SAMPLE_SIZE",
            "Background pixels to train on",
            "More pixels follow the background more closely, and take longer.",
            default=500,
            least=10,
            greatest=2000,
        ),
        Number(
            "BANDWIDTH",
            "Kernel bandwidth (0 for automatic)",
            "The σ of exp(−d²/σ²), in standard deviations of the components. Smaller is tighter. Automatic is the "
            "least that needs no more support vectors than a wide one does.",
            default=0.0,
            least=0,
            greatest=1000,
            advanced=True,
        ),
        shared.components(20),
        shared.BACKGROUND,
        TRIM,
        shared.SEED,
    ],
    tags=["svdd", "one-class", "svm", "kernel"],
)

"""Kernel RX."""

from .. import shared
from ..builders import detector
from ..parameters import Integer, Number

KERNEL_RX = detector(
    "kernelrx",
    "Kernel RX",
    "global",
    """
    Scores each pixel by RX in the feature space of a Gaussian kernel, which can follow a curved or clustered
    background. Pick it where global RX flags whole land covers. The background is a sample from all over the
    scene, so ground too rare to be in the sample scores high.

    Kwon and Nasrabadi (2005), with one sample for the scene, and regularised.
    """,
    [
        Integer(
            "SAMPLE_SIZE",
            "Background sample, in pixels",
            "More describe a varied scene better. The time grows with the square.",
            default=500,
            least=10,
            greatest=2000,
        ),
        Number(
            "KERNEL_WIDTH",
            "Kernel width, in typical distances",
            "A multiple of the root mean square distance between background pixels. Narrower follows the "
            "background more closely; very wide is ordinary RX.",
            default=2.0,
            least=0.01,
            greatest=1000,
            advanced=True,
        ),
        Number(
            "REGULARIZATION",
            "Regularisation",
            "The share of the background's variance that is added in every direction. Lower sees fainter "
            "differences, and more noise.",
            default=1e-4,
            least=1e-8,
            greatest=1,
            advanced=True,
        ),
        shared.components(0, advanced=True),
        shared.BACKGROUND,
        shared.SEED,
    ],
    tags=["krx", "kernel", "nonlinear", "rx"],
)

"""Detectors that divide the background into classes."""

from .. import shared
from ..builders import detector
from ..parameters import Integer, Number

TRIM = Number(
    "TRIM",
    "Outliers to leave out of training, in percent",
    "The most outlying pixels are kept out of the sample, so that targets are not learnt as background. Set it "
    "above the share of the scene that targets may cover.",
    default=5.0,
    least=0,
    greatest=50,
    advanced=True,
)


def max_classes(default: int) -> Integer:
    return Integer(
        "MAX_CLASSES",
        "Background classes, at most",
        "About as many as the scene has kinds of ground, or a few more.",
        default=default,
        least=1,
        greatest=100,
    )


def min_class_size(default: float) -> Number:
    return Number(
        "MIN_CLASS_SIZE",
        "Least class size, in percent",
        "A class with a smaller share of the pixels is dissolved, so that targets get no class of their own.",
        default=default,
        least=0,
        greatest=50,
    )


MIXTURE = detector(
    "mixture",
    "Gaussian mixture",
    "segmentation",
    """
    Describes the background as several normal classes, and scores each pixel by how unlikely it is under all of
    them. Pick it for towns and mixed land cover, and for targets of any size. It can also write the map of its
    classes, which shows what was taken as background.

    Fitted by stochastic EM. It is the best all-rounder in Borghys et al. (2012), who call it MMM.
    """,
    [
        max_classes(6),
        min_class_size(3.0),
        shared.components(10),
        TRIM,
        Number(
            "TOLERANCE",
            "Stopping tolerance",
            "Fitting ends when the mean log density of the sample gains less than this in a round.",
            default=0.001,
            least=0,
            advanced=True,
        ),
        shared.max_iterations(100, "Of stochastic EM.", advanced=True),
        shared.SEED,
    ],
    tags=["mmm", "gmm", "sem", "cluster", "urban"],
    classes=True,
)

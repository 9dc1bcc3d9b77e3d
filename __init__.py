"""Oddband finds anomalies in hyperspectral and multispectral images.

    import oddband
    scores = oddband.score("cube.tif", oddband.RX())

Names are imported on first use, so that loading the plugin costs QGIS next to nothing.
"""

from __future__ import annotations

import importlib
from typing import Any

# Each public name, by its module under `algorithms`.
_PUBLIC = {
    "detectors": ("Detector", "detector_class", "detector_ids"),
    "detectors.localrx": ("LocalRX",),
    "detectors.rx": ("RX",),
    "errors": ("Cancelled", "OddbandError"),
    "evaluate.thresholds": ("Threshold",),
    "jobs.delivery": ("Outputs", "Result"),
    "jobs.detection": ("cut", "run", "score"),
    "jobs.preprocessing": ("preprocess", "transform"),
    "jobs.sample": ("write_sample",),
    "preprocess": ("Step", "step_class", "step_ids"),
    "preprocess.pca": ("PCA",),
    "raster.opening": ("Source",),
    "raster.shapes": ("Shapes",),
    "runtime.feedback": ("Feedback",),
    "runtime.runner": ("Runner",),
    "simulation": ("SampleScene",),
    "version": ("VERSION",),
}
_MODULES = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".algorithms.{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__


def classFactory(iface: Any) -> Any:
    """QGIS's entry point."""
    from .plugin.lifecycle import OddbandPlugin

    return OddbandPlugin()

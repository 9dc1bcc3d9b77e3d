"""Cube to scores, one method to a file. A detector's module is named by its id."""

from __future__ import annotations

from ..discovery import method_class, method_ids
from .base import Detector


def detector_ids() -> list[str]:
    return method_ids(__name__)


def detector_class(detector_id: str) -> type[Detector]:
    return method_class(__name__, detector_id)

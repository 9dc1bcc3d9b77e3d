"""Cube to cube. A step's module is named by its id."""

from __future__ import annotations

from ..discovery import method_class, method_ids
from .base import Step


def step_ids() -> list[str]:
    return method_ids(__name__)


def step_class(step_id: str) -> type[Step]:
    return method_class(__name__, step_id)

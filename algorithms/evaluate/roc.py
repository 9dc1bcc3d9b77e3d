"""The exact ROC curve. It turns only at targets' scores, so the background need only be counted."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..raster.truth import BACKGROUND
from ..runtime.plane import Plane
from ..runtime.runner import Runner


@dataclass(frozen=True)
class Roc:
    """One entry for each distinct score of a target pixel, from the highest down."""

    levels: np.ndarray
    targets: np.ndarray  # target pixels with that score
    above: np.ndarray  # background pixels with a higher score
    tied: np.ndarray  # background pixels with that score
    background: int  # all background pixels

    @classmethod
    def of(cls, scores: Plane, labels: Plane, runner: Runner) -> Roc:
        """Over the pixels that have a score and known truth; there must be some of each kind."""
        found = []
        for strip in runner.strips(scores.shape):
            values = scores[strip][labels[strip] > 0]
            found.append(values[~np.isnan(values)])
        levels, targets = np.unique(np.concatenate(found), return_counts=True)

        above, reaching, background = np.zeros_like(targets), np.zeros_like(targets), 0
        for strip in runner.strips(scores.shape):
            values = scores[strip][labels[strip] == BACKGROUND]
            values = np.sort(values[~np.isnan(values)])
            above += len(values) - np.searchsorted(values, levels, side="right")
            reaching += len(values) - np.searchsorted(values, levels, side="left")
            background += len(values)
        return cls(levels[::-1], targets[::-1], above[::-1], (reaching - above)[::-1], background)

    @property
    def target_pixels(self) -> int:
        return int(self.targets.sum())

    @property
    def auc(self) -> float:
        """The chance that a target pixel outscores a background pixel, with ties counted half."""
        return 1 - float(np.average(self.above + self.tied / 2, weights=self.targets)) / self.background

    @property
    def log_auc(self) -> float:
        """The area under the curve on a logarithmic false-alarm axis from 1/N to 1, scaled to 0..1."""
        return float(np.average(self.log_merits(), weights=self.targets))

    def log_merits(self) -> np.ndarray:
        """log f / log(1/N) at each level, for the share f of N background pixels that reach it."""
        reaching = self.above + self.tied
        if self.background == 1:
            return 1.0 - reaching
        return 1 - np.log(np.maximum(reaching, 1)) / math.log(self.background)

    def curve(self) -> tuple[np.ndarray, np.ndarray]:
        """False-alarm and detection rates of the corners, from (0, 0) to (1, 1)."""
        found = np.cumsum(self.targets)
        false_alarms = np.column_stack([self.above, self.above + self.tied]).ravel() / self.background
        detections = np.column_stack([found - self.targets, found]).ravel() / found[-1]
        return np.r_[0, false_alarms, 1], np.r_[0, detections, 1]

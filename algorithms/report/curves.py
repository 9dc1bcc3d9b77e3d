"""ROC curves."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..evaluate.roc import Roc
from .axes import Axis
from .charts import Chart
from .html import Html, figure, side_by_side


def roc_figures(curves: Mapping[str, Roc], operating_point: tuple[float, float] | None = None) -> Html:
    """The curves, by their labels, on a linear and on a logarithmic false-alarm axis."""
    floor = 1 / max(2, *(roc.background for roc in curves.values()))
    chance = np.geomspace(floor, 1, 60)
    figures = []
    for log, caption in (
        (False, "ROC curve. AUC is the area under it: 0.5 is chance, and 1 is perfect."),
        (True, "The same on a logarithmic axis, which shows the low false-alarm rates. logAUC is the area here."),
    ):
        chart = Chart(Axis("False-alarm rate", floor if log else 0, 1, log), Axis("Detection rate", 0, 1))
        chart.line(chance, chance, "Chance", None)
        for series, (label, roc) in enumerate(curves.items()):
            chart.line(*roc.curve(), label, series)
        if operating_point is not None:
            chart.points([operating_point[0]], [operating_point[1]], "The mask", series=1, radius=4.5)
        figures.append(figure(chart.html("ROC curve on a logarithmic axis" if log else "ROC curve"), caption))
    return side_by_side(*figures)


def precision_figure(curves: Mapping[str, Roc]) -> Html:
    chart = Chart(Axis("Recall (detection rate)", 0, 1), Axis("Precision", 0, 1))
    first = next(iter(curves.values()))
    chart.line([0, 1], [first.target_pixels / (first.target_pixels + first.background)] * 2, "Chance", None)
    for series, (label, roc) in enumerate(curves.items()):
        chart.line(*roc.precision_curve(), label, series)
    caption = "Precision is the share of the flagged pixels that are targets."
    return figure(chart.html("Precision against recall"), caption)

"""Charts as inline SVG. Series differ in dash as well as colour, for print and for the colour-blind."""

from __future__ import annotations

from typing import Any

import numpy as np

from .axes import Axis
from .html import Html, join, tag

# Okabe and Ito's palette, without its yellow, which is lost on white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
DASHES = (None, "7 3", "2 2", "9 3 2 3", "4 4", "12 3")
GREY = "#6b747d"


class Chart:
    """Add marks, then take `html()`. A `bare` chart has no axes, to fit in a table's cell."""

    def __init__(self, x: Axis, y: Axis, *, width: int = 460, height: int = 300, bare: bool = False) -> None:
        self.x, self.y, self.width, self.height, self.bare = x, y, width, height, bare
        self._left, self._top, self._right, self._bottom = (
            (2, 2, width - 2, height - 2) if bare else (62, 10, width - 16, height - 42)
        )
        self._marks: list[Html] = []
        self._legend: list[Html] = []

    def line(self, x: Any, y: Any, label: str = "", series: int | None = 0) -> None:
        """NaN breaks the line. `series` picks colour and dash; None is a thin grey line for reference."""
        stroke: dict[str, Any] = {"stroke": GREY, "stroke_width": 1, "stroke_dasharray": "3 3"}
        if series is not None:
            colour, dash = COLOURS[series % len(COLOURS)], DASHES[series % len(DASHES)]
            stroke = {"stroke": colour, "stroke_width": 1.3 if self.bare else 2, "stroke_dasharray": dash}
        self._marks.append(tag("path", d=self._path(x, y), fill="none", stroke_linejoin="round", **stroke))
        self._name(label, tag("path", d="M0 5H28", **stroke))

    def band(self, x: Any, low: Any, high: Any, colour: str = "#d5d9dd") -> None:
        """The area between two lines. NaN in `x` breaks it."""
        x, low, high = np.asarray(x, float), np.asarray(low, float), np.asarray(high, float)
        for run in np.split(np.arange(len(x)), np.flatnonzero(np.isnan(x))):
            run = run[~np.isnan(x[run])]
            outline = self._path(np.r_[x[run], x[run][::-1]], np.r_[low[run], high[run][::-1]])
            self._marks.append(tag("path", d=outline, fill=colour))

    def bars(self, edges: Any, heights: Any, colour: str = "#7fb2d3") -> None:
        self.band(np.repeat(edges, 2)[1:-1], np.full(2 * len(heights), self.y.low), np.repeat(heights, 2), colour)

    def points(self, x: Any, y: Any, label: str = "", series: int = 0, radius: float = 2, opacity: float = 1) -> None:
        colour = COLOURS[series % len(COLOURS)]
        dots = "".join(f"M{a:g} {b:g}h0" for a, b in self._place(x, y) if np.isfinite(a + b))
        self._marks.append(
            tag("path", d=dots, stroke=colour, stroke_width=2 * radius, stroke_linecap="round", opacity=opacity)
        )
        self._name(label, tag("circle", cx=14, cy=5, r=4, fill=colour))

    def rule(self, x: float, label: str) -> None:
        """A labelled vertical line."""
        self.line([x, x], [self.y.low, self.y.high], series=1)
        across, flipped = self._place([x], [self.y.high])[0, 0], self.x.share(x) > 0.6
        anchor, shift = ("end", -6) if flipped else ("start", 6)
        self._marks.append(tag("text", label, x=across + shift, y=self._top + 14, text_anchor=anchor))

    def html(self, description: str) -> Html:
        size = {"width": self.width, "height": self.height} if self.bare else {}
        frame = [] if self.bare else self._frame()
        view = f"0 0 {self.width} {self.height}"
        drawing = tag("svg", frame, self._marks, viewBox=view, role="img", aria_label=description, **size)
        return join(drawing, tag("div", self._legend, class_="legend") if self._legend else None)

    def _name(self, label: str, swatch: Html) -> None:
        if label:
            self._legend.append(tag("span", tag("svg", swatch, viewBox="0 0 28 10"), label))

    def _place(self, x: Any, y: Any) -> np.ndarray:
        across = self._left + self.x.share(x) * (self._right - self._left)
        down = self._bottom - self.y.share(y) * (self._bottom - self._top)
        return np.column_stack([across, down]).round(1)

    def _path(self, x: Any, y: Any) -> str:
        """Points that fall on the one before are left out, so a curve of millions stays small."""
        points = self._place(x, y)
        moved = np.ones(len(points), bool)
        moved[1:] = (points[1:] != points[:-1]).any(axis=1)
        steps, pen = [], "M"
        for across, down in points[moved].tolist():
            is_gap = np.isnan(across + down)
            steps.append("" if is_gap else f"{pen}{across:g} {down:g}")
            pen = "M" if is_gap else "L"
        return "".join(steps)

    def _frame(self) -> list[Html]:
        left, top, right, bottom = self._left, self._top, self._right, self._bottom
        parts = []
        for value, text in self.x.ticks():
            across = self._place([value], [self.y.low])[0, 0]
            parts.append(tag("path", d=f"M{across} {top}V{bottom}", stroke="#e6e9ec"))
            parts.append(tag("text", text, x=across, y=bottom + 16, text_anchor="middle"))
        for value, text in self.y.ticks():
            down = self._place([self.x.low], [value])[0, 1]
            parts.append(tag("path", d=f"M{left} {down}H{right}", stroke="#e6e9ec"))
            parts.append(tag("text", text, x=left - 6, y=down + 4, text_anchor="end"))
        upright = f"translate(12 {(top + bottom) / 2}) rotate(-90)"
        return [
            *parts,
            tag("path", d=f"M{left} {top}V{bottom}H{right}", fill="none", stroke=GREY),
            tag("text", self.x.label, x=(left + right) / 2, y=self.height - 6, text_anchor="middle"),
            tag("text", self.y.label, transform=upright, text_anchor="middle"),
        ]

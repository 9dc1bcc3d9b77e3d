"""A heat map as a table, so that its numbers can be read, copied and printed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .html import Html, tag
from .images import score_colours


def heat_map(corner: object, columns: Sequence[object], rows: Sequence[tuple[str, np.ndarray, Sequence[str]]]) -> Html:
    """Each row has its label, a merit from 0 (dark) to 1 (yellow) for each column, and the cells' texts."""
    lines = []
    for label, merits, texts in rows:
        colours = score_colours(merits[None], np.linspace(0, 1, 5).tolist())[0, :, :3]
        cells = [
            tag("td", text, style=f"background:#{bytes(colour).hex()};color:{'#000' if merit > 0.45 else '#fff'}")
            for colour, merit, text in zip(colours, merits, texts)
        ]
        lines.append(tag("tr", tag("th", label), cells))
    head = tag("thead", tag("tr", [tag("th", heading) for heading in (corner, *columns)]))
    return tag("table", head, tag("tbody", lines), class_="heat")

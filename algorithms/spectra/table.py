"""Spectra in a table of cells: down its columns or along its rows, among titles, units and notes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ..errors import OddbandError
from ..raster.metadata import to_nanometres
from .cells import Cell
from .collection import Spectra, without_fill

Rows = Sequence[Sequence[Cell]]
ORDERED_SHARE = 0.85  # of the steps between wavelengths go one way; the rest are where detectors overlap
_WAVELENGTH = re.compile(
    r"wave|wvl|lambda|λ|wellenl|longueur|longitud de|^\W*(wl\b|wl_|x$|x axis|(nm|[uμ]m|microns?)\W*$)"
)
_COUNTER = re.compile(r"^\W*(band|channel|index|id|fid|no|nr|n)(\W|_|s|no|nr|num|number|id|index)*$")
_BESIDE = re.compile(r"^\W*(fwhm|band ?width|bbl|std|stdev|stddev|sd)(\b|_)")  # numbers, but no spectrum
_UNITS = {"nm": r"\bnm\b|nanomet", "um": r"\b[uμ]m\b|micromet|micron", "wavenumber": r"cm\W*1|1/cm|wavenumber"}


def spectra_in(rows: Rows, source: str) -> Spectra:
    """Whichever way the longer run of wavelengths goes, the spectra go."""
    rows = [row for row in rows if not (row[0].text.startswith("#") and row[0].number is None and _count(row))]
    numeric = [row for row in rows if _count(row)]
    if not numeric:
        raise OddbandError(f"{source} holds no numbers. Give a table of wavelengths and values.")
    widest = max(map(_count, numeric))
    first = next(row for row in numeric if 2 * _count(row) > widest)
    columns = list(zip(*numeric))
    down = max(map(_axis_length, columns[:2]))
    if _axis_length(first) > down or (not down and widest > len(numeric)):
        rows = list(zip(*numeric[numeric.index(first) :]))
    return _by_columns(rows, source)


def _by_columns(rows: Rows, source: str) -> Spectra:
    columns = [index for index, column in enumerate(zip(*rows)) if _holds_numbers(column, rows)]
    if not columns:
        raise OddbandError(f"{source} has no column of numbers. Give a table of wavelengths and values.")
    above, body = _split(rows, columns, source)
    titles = _titles(above, columns)
    table = {index: without_fill(np.array([row[index].number for row in body])) for index in columns}

    # A column that counts 1, 2, 3 is band numbers, not micrometres.
    counters = [index for index in columns[:-1] if _is_counter(table[index])]
    rest = [index for index in columns if index not in counters]
    axis = next((index for index in rest if _WAVELENGTH.search(titles[index].lower())), None)
    if axis is None and len(rest) > 1 and (_axis_length([row[rest[0]] for row in body], 2) or len(body) == 1):
        axis = rest[0]
        if _COUNTER.match(titles[axis].lower()) and np.nanmin(table[axis]) < 100 and not (table[axis] % 1).any():
            raise OddbandError(f"{source} lists some band numbers only. Give every band in order, or wavelengths.")
    kept = [
        i for i in rest if i != axis and not (_BESIDE.match(titles[i].lower()) or _COUNTER.match(titles[i].lower()))
    ]
    kept = [index for index in kept if not np.isnan(table[index]).all()]
    if not kept:
        raise OddbandError(f"{source} has wavelengths but no values. Add a column of them.")
    names = tuple(titles[index] or f"spectrum {number}" for number, index in enumerate(kept, 1))
    channels = None if axis is None else _nanometres(above, body, axis, source)
    return Spectra(source, names, np.array([table[index] for index in kept]), channels)


def _split(rows: Rows, columns: Sequence[int], source: str) -> tuple[Rows, Rows]:
    """The rows above the data, and the data: the longest run of rows that start with a number."""

    def is_data(row: Sequence[Cell]) -> bool:
        return row[columns[0]].is_number or (row[columns[0]].number is not None and bool(row[columns[0]].text))

    runs = [list(run) for found, run in groupby(range(len(rows)), lambda index: is_data(rows[index])) if found]
    run = max(runs, key=len)
    filled = min(len(columns), 2)
    for other in runs:
        if other is not run and any(sum(rows[i][c].is_number for c in columns) >= filled for i in other):
            if len(other) == 1 and other[0] < run[0] and filled == 1:
                continue  # a year or a count above the heading
            raise _not_a_number(rows[run[0] - 1 if other[0] < run[0] else run[-1] + 1][columns[0]], source)
    body = rows[run[0] : run[-1] + 1]
    for row in body:
        for index in columns:
            if row[index].number is None:
                raise _not_a_number(row[index], source)
    widths = [max(index for index, cell in enumerate(row) if cell.is_number) if _count(row) else 0 for row in body]
    if (widest := max(widths)) > columns[-1] and body[0][0].line != body[-1][0].line:
        line = body[widths.index(widest)][0].line
        raise OddbandError(f"Line {line} of {source} has more numbers than the others. Check its separators.")
    return rows[: run[0]], body


def _titles(above: Rows, columns: Sequence[int]) -> dict[int, str]:
    """From the heading, which may have a row of units under it, or from the `Column 2: name` lines of ENVI."""
    listed = [re.match(r"column (\d+): ?(.*)", _line(row), re.IGNORECASE) for row in above]
    if found := {int(match[1]) - 1: match[2].split("~~")[0] for match in listed if match}:
        return {index: found.get(index, "") for index in columns}
    headings = [row for row in above if row[columns[-1]].text and not _is_units(row, columns)]
    return {index: headings[-1][index].text.lstrip("# ") if headings else "" for index in columns}


def _nanometres(above: Rows, body: Rows, axis: int, source: str) -> np.ndarray:
    cells = [row[axis] for row in body]
    stated = [line for line in map(_line, above) if re.match(r"\W*(x|wavelength) units?", line, re.IGNORECASE)]
    notes = [
        cells[0].text,
        *stated,
        *(row[axis].text for row in above[-2:][::-1] if sum(bool(c.text) for c in row) > 1),
    ]
    notes = [re.sub(r"_|(?<=\d)(?=[a-zμ])", " ", note.lower()) for note in notes]
    unit = next((unit for note in notes for unit, spelling in _UNITS.items() if re.search(spelling, note)), None)
    unit = unit or ("um" if np.nanmedian([cell.number for cell in cells]) < 100 else "nm")
    channels = [to_nanometres(cell.number, unit) for cell in cells]
    if None in channels:
        cell = cells[channels.index(None)]
        raise OddbandError(f"Line {cell.line} of {source} has {cell.text!r} as its wavelength. Correct or delete it.")
    return np.array(channels)


def _axis_length(cells: Sequence[Cell], least: int = 3) -> int:
    """How many numbers there are, if they run as wavelengths or band numbers do; else 0."""
    numbers = np.array([cell.number for cell in cells if cell.is_number])
    if len(numbers) < least:
        return 0
    steps = np.diff(numbers)
    steps = steps[steps != 0]  # a row may be repeated
    is_ordered = max(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) >= max(
        int(ORDERED_SHARE * len(steps) + 0.5), len(numbers) // 2, 1
    )
    return len(numbers) if is_ordered and (np.median(numbers) >= 0.3 or _is_counter(numbers)) else 0


def _holds_numbers(column: Sequence[Cell], rows: Rows) -> bool:
    """Whether, in the rows with numbers, it has mostly numbers. Gaps count against it only if it has no title."""
    kinds = Counter(
        "number" if cell.is_number else "words" if cell.number is None else "missing" if cell.text else "empty"
        for cell, row in zip(column, rows)
        if _count(row)
    )
    is_titled = any(cell.number is None for cell in column)
    least = 2 if is_titled and kinds["empty"] else 1
    return kinds["number"] >= max(least, kinds["words"]) and (is_titled or 4 * kinds["number"] > kinds["empty"])


def _is_counter(numbers: np.ndarray) -> bool:
    return len(numbers) > 1 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _is_units(row: Sequence[Cell], columns: Sequence[int]) -> bool:
    return all(re.fullmatch(r"[(\[].*[)\]]|nm|[uμ]m|\W*", row[index].text, re.IGNORECASE) for index in columns)


def _count(row: Sequence[Cell]) -> int:
    return sum(cell.is_number for cell in row)


def _line(row: Sequence[Cell]) -> str:
    return " ".join(cell.text for cell in row if cell.text)


def _not_a_number(cell: Cell, source: str) -> OddbandError:
    return OddbandError(
        f"Line {cell.line} of {source} has {cell.text[:40]!r} among its numbers. Correct it, or delete the line."
    )

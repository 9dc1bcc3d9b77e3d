"""Band metadata, in the places where GDAL's drivers and other software keep it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

from .bands import Band

_IN_NAME = re.compile(r"(\d+(?:\.\d+)?)\s*(nm|nanomet\w*|[uµμ]m|micromet\w*|microns?)\b", re.IGNORECASE)


# Spellings, without spaces or punctuation, and the nanometres in one such unit.
_LENGTHS = {
    "nm.*|nano.*": 1.0,
    "[uµμ�]m(et.*)?|mum|mi[ck]r.*": 1e3,
    "mm|milli.*": 1e6,
    "cm|[cz]enti.*": 1e7,
    "m|met(er|re)s?": 1e9,
    "[aå]|[aå]ngstr.*": 0.1,
}
# The nanometres at one such unit, for those that fall as the wavelength rises.
_RECIPROCALS = {"wavenum.*|1cm|cm[1¹]|percm": 1e7, "thz": 299792.458, "ghz": 299792458.0, "mhz": 299792458e3}
_UNSTATED = "|unknown|unspecified|undefined|none|na|wavelengths?"


def to_nanometres(value: float | None, unit: str | None) -> float | None:
    """None where that is no wavelength, as for the unit `Index`. With no unit, under 100 is micrometres."""
    if value is None or not 0 < value < math.inf:
        return None
    value, unit = float(value), re.sub(r"[^a-z0-9µμå¹�]|^wavelengths?(?=.)", "", (unit or "").lower())
    if re.fullmatch(_UNSTATED, unit):
        unit = "um" if value < 100 else "nm"
    found = [value * factor for spelling, factor in _LENGTHS.items() if re.fullmatch(spelling, unit)]
    found += [factor / value for spelling, factor in _RECIPROCALS.items() if re.fullmatch(spelling, unit)]
    return round(found[-1], 6) if found else None


def read_bands(dataset: Any) -> tuple[Band, ...]:
    count = dataset.RasterCount
    header = _lowered(dataset.GetMetadata("ENVI"))
    lists = {key: header.get(key, "").strip("{} ").split(",") for key in ("wavelength", "fwhm", "bbl")}
    bands = []
    for index in range(count):
        band = dataset.GetRasterBand(index + 1)
        items = {key: values[index] for key, values in lists.items() if len(values) == count}
        items.update(_lowered(band.GetMetadata()))
        centre, width = _number(items.get("wavelength")), _number(items.get("fwhm"))
        unit = items.get("wavelength_units") or header.get("wavelength_units", "")
        imagery = band.GetMetadata("IMAGERY") or {}
        if centre is None and "CENTRAL_WAVELENGTH_UM" in imagery:
            centre, width, unit = (_number(imagery["CENTRAL_WAVELENGTH_UM"]), _number(imagery.get("FWHM_UM")), "um")
        if centre is None and (match := _IN_NAME.search(band.GetDescription())):
            centre, unit = float(match[1]), match[2]
        nanometres = to_nanometres(centre, unit)
        bands.append(
            Band(
                index + 1,
                band.GetDescription(),
                nanometres,
                round(width * nanometres / centre, 6) if width and centre and nanometres else None,
                _number(items.get("bbl")) != 0,
            )
        )
    return tuple(bands)


def write_bands(dataset: Any, bands: Sequence[Band]) -> None:
    """In EnMAP-Box's convention, and in GDAL's own."""
    for number, band in enumerate(bands, 1):
        target = dataset.GetRasterBand(number)
        target.SetDescription(band.name)
        if band.wavelength is not None:
            target.SetMetadataItem("wavelength", f"{band.wavelength:.10g}")
            target.SetMetadataItem("wavelength_units", "Nanometers")
            target.SetMetadataItem("CENTRAL_WAVELENGTH_UM", f"{band.wavelength / 1000:.10g}", "IMAGERY")
        if band.fwhm is not None:
            target.SetMetadataItem("fwhm", f"{band.fwhm:.10g}")
            target.SetMetadataItem("FWHM_UM", f"{band.fwhm / 1000:.10g}", "IMAGERY")
        if not band.good:
            target.SetMetadataItem("bbl", "0")


def _lowered(items: dict[str, str] | None) -> dict[str, str]:
    return {key.lower(): value for key, value in (items or {}).items()}


def _number(text: str | None) -> float | None:
    try:
        value = float(text or "")
    except ValueError:
        return None
    return value if math.isfinite(value) else None

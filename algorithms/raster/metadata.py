"""Band metadata, in the places where GDAL's drivers and other software keep it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

from .bands import Band

_IN_NAME = re.compile(r"(\d+(?:\.\d+)?)\s*(nm|nanomet\w*|[uµμ]m|micromet\w*|microns?)\b", re.IGNORECASE)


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
        factor = _nanometres_per(unit, centre) if centre else None
        bands.append(
            Band(
                index + 1,
                band.GetDescription(),
                round(centre * factor, 6) if centre and factor else None,
                round(width * factor, 6) if width and factor else None,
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


def _nanometres_per(unit: str, centre: float) -> float | None:
    """None where the unit is no length."""
    unit = unit.strip().lower()
    if unit.startswith(("nm", "nano")):
        return 1.0
    if unit.startswith(("um", "µm", "μm", "micr")):
        return 1000.0
    if unit in ("", "unknown"):
        return 1000.0 if centre < 100 else 1.0
    return None

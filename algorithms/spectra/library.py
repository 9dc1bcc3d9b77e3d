"""ENVI spectral libraries, which GDAL does not open: a header, and one spectrum to each line of a binary."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from ..errors import OddbandError
from ..raster.envi_header import find_binary, header_list, read_header
from ..raster.metadata import to_nanometres
from .collection import Spectra, without_fill

DATA_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}


def read_library(header_path: Path, binary: Path | None = None) -> Spectra:
    header = _Header(header_path)
    binary = binary or find_binary(header_path)
    if binary is None:
        raise OddbandError(f"{header_path.name} has no library beside it. Put its .sli file in the same folder.")
    if header.whole("bands", 1) != 1:
        raise OddbandError(f"{binary.name} is an image, not a spectral library. Choose a library or a CSV file.")
    values = _values(header, binary)
    count, channels = values.shape
    if (flags := header.numbers("bbl", channels)) is not None:
        values[:, flags == 0] = np.nan
    names = header_list(header.items.get("spectra names", "")) or [f"spectrum {n + 1}" for n in range(count)]
    if len(names) != count:
        raise header.fault(f"has {len(names)} names for {count} spectra, as when a name holds a comma")
    full_scale = header.numbers("reflectance scale factor", 1)
    return Spectra(
        binary.name,
        tuple(" ".join(name.split()) for name in names),
        values,
        _wavelengths(header, channels),
        float(full_scale[0]) if full_scale is not None and full_scale[0] > 1 else None,  # 1 is written by default
        (str(binary), str(header_path)),
    )


def _values(header: _Header, binary: Path) -> np.ndarray:
    shape, offset = (header.whole("lines"), header.whole("samples")), header.whole("header offset", 0)
    if header.whole("data type") not in DATA_TYPES or header.whole("byte order", 0) > 1 or not all(shape):
        raise header.fault("has a size, data type or byte order that no spectral library has")
    dtype = np.dtype("<>"[header.whole("byte order", 0)] + DATA_TYPES[header.whole("data type")])
    expected, size = offset + math.prod(shape) * dtype.itemsize, binary.stat().st_size
    # A few bytes more are padding. A spectrum's worth means that the header describes something else.
    if not 0 <= size - expected < shape[1] * dtype.itemsize:
        raise OddbandError(
            f"{binary.name} has {size:,} bytes, but its header describes {expected:,}. Copy it again, or correct "
            "the header."
        )
    stored = np.fromfile(binary, dtype, math.prod(shape), offset=offset).reshape(shape)
    values = without_fill(stored)
    if (ignored := header.numbers("data ignore value", 1)) is not None:
        values[np.isclose(values, ignored, rtol=1e-7, atol=0)] = np.nan
    for key, apply in (("data gain values", np.multiply), ("data offset values", np.add)):
        if (numbers := header.numbers(key, 1)) is not None:
            values = apply(values, numbers)
    return values


def _wavelengths(header: _Header, channels: int) -> np.ndarray | None:
    numbers, unit = header.numbers("wavelength", channels), header.items.get("wavelength units", "")
    if numbers is None or unit.lower() == "index" or np.array_equal(numbers, np.arange(1, channels + 1)):
        return None
    centres = [to_nanometres(number, unit) for number in numbers]
    if None in centres:
        raise header.fault(f"has wavelengths that are not positive, or in an unknown unit ({unit or 'none'})")
    return np.array(centres)


class _Header:
    def __init__(self, path: Path) -> None:
        self.name, self.items = path.name, read_header(path)

    def numbers(self, key: str, count: int) -> np.ndarray | None:
        """None if the header does not have `key`."""
        texts = header_list(self.items.get(key, ""))
        if texts and len(texts) != count:
            raise self.fault(f"has {len(texts)} values for '{key}' where {count} should be")
        try:
            return np.array([float(text) for text in texts]) if texts else None
        except ValueError as error:
            raise self.fault(f"has something other than numbers for '{key}'") from error

    def whole(self, key: str, default: int | None = None) -> int:
        numbers = self.numbers(key, 1)
        number = default if numbers is None else float(numbers[0])
        if number is None or number < 0 or not float(number).is_integer():
            raise self.fault(f"has no whole number for '{key}'")
        return int(number)

    def fault(self, cause: str) -> OddbandError:
        return OddbandError(f"{self.name} {cause}. Correct the header.")

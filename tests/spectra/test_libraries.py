"""ENVI spectral libraries."""

import numpy as np
import pytest
from spectral.io import envi

from oddband import OddbandError
from oddband.algorithms.spectra.files import read_spectra
from support import data

VALUES = np.array([[100, 300, 200], [40, 50, 60]])


def library(folder, dtype="<f4", start=b"", **items):
    items = {"samples": 3, "lines": 2, "bands": 1, "data type": 4, "wavelength": "{0.4, 0.5, 0.6}"} | {
        key.replace("_", " "): value for key, value in items.items()
    }
    (folder / "lib.hdr").write_text("ENVI\n" + "".join(f"{key} = {value}\n" for key, value in items.items()))
    (folder / "lib.sli").write_bytes(start + VALUES.astype(dtype).tobytes())
    return folder / "lib.sli"


@pytest.mark.parametrize(
    ("binary", "header", "to_nanometres"),
    [("library_berlin.sli", "library_berlin.hdr", 1000), ("vegSpec.sli", "vegSpec.sli.hdr", 1)],
)
def test_real_libraries_read_as_in_spectral_python(binary, header, to_nanometres):
    binary, header = (data.real(f"formats/speclib/{name}") for name in (binary, header))
    expected = envi.open(header, binary)
    for found in map(read_spectra, (binary, header)):
        assert list(found.names) == expected.names
        np.testing.assert_array_equal(found.values, expected.spectra)
        np.testing.assert_allclose(found.wavelengths, np.multiply(expected.bands.centers, to_nanometres))


def test_byte_order_offset_scale_bad_bands_and_the_ignored_value(tmp_path):
    items = {"data_type": 2, "byte_order": 1, "header_offset": 4, "bbl": "{1, 0, 1}", "data_ignore_value": 60}
    found = read_spectra(library(tmp_path, ">i2", b"head", reflectance_scale_factor=1000, **items))
    np.testing.assert_allclose(found.values, [[0.1, np.nan, 0.2], [0.04, np.nan, np.nan]])
    assert found.wavelengths.tolist() == [400, 500, 600]


def test_band_numbers_are_no_wavelengths(tmp_path):
    assert read_spectra(library(tmp_path, wavelength="{1, 2, 3}")).wavelengths is None


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ({"lines": 3}, "truncated"),
        ({"data_type": 2}, "too few for the file"),
        ({"data_type": 7}, "data type"),
        ({"samples": "many"}, "samples"),
        ({"bands": 2, "lines": 1}, "an image"),
        ({"wavelength": "{400, 500}"}, "2 values for 'wavelength'"),
        ({"wavelength_units": "furlongs"}, "unknown unit"),
        ({"spectra_names": "{tar, net, green}"}, "3 names for 2"),
    ],
)
def test_a_header_that_does_not_fit_is_refused(items, message, tmp_path):
    with pytest.raises(OddbandError, match=message):
        read_spectra(library(tmp_path, **items))


def test_missing_files_are_named(tmp_path):
    library(tmp_path).unlink()
    with pytest.raises(OddbandError, match="no library beside it"):
        read_spectra(tmp_path / "lib.hdr")
    with pytest.raises(OddbandError, match=r"Cannot read .*lib\.sli"):
        read_spectra(tmp_path / "lib.sli")

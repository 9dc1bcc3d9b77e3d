"""Which product a path holds, told from its content, and cheaply enough to ask before every run."""

from __future__ import annotations

import re
from contextlib import closing

from ..errors import OddbandError
from ..raster.gdal_calls import gdal, quiet_gdal
from .files import decoded, first_bytes, is_folder, name_of
from .hdf import Hdf

MATLAB, EMIT, PRISMA, NEON = "a MATLAB file", "an EMIT product", "a PRISMA product", "a NEON product"
SIDEWAYS, CONTAINER = "a cube whose bands are not its first axis", "an HDF5 or netCDF file"
HEADER, MTL, XML = "an ENVI header", "Landsat metadata", "EnMAP or DESIS metadata"
FOLDER, ARCHIVE = "a folder", "an archive"

PRISMA_CUBE = re.compile(r"HDFEOS/SWATHS/PRS_(L\w+)_HCO/Data[ _]Fields/VNIR_Cube")
NEON_CUBE = re.compile(r"[^/]+/(Reflectance/Reflectance_Data)")
BAND_AXIS = re.compile(r"band|wavelength|^wvl|^wl$|^lambda|^channel|^spectral", re.IGNORECASE)
_SUBDATASET = re.compile(r'(?:NETCDF|HDF5):(?:"(.+)"|((?:[A-Z]:)?[^:]+))(?::/*(.*))?', re.IGNORECASE)
_CONTAINERS = (b"\x89HDF\r\n", b"CDF\x01", b"CDF\x02")


def refuse_raw_product(path: str) -> None:
    """Stop for what must be imported first. Anything else passes, also what does not exist."""
    file, variable = split_subdataset(path)
    if file.startswith("/vsi") and not file.startswith(("/vsizip/", "/vsitar/", "/vsimem/")):
        return
    kind = kind_of(file)
    if kind == CONTAINER:
        try:
            with closing(Hdf(file)) as hdf:
                kind = _raw_kind(hdf, variable)
        except OddbandError:  # whoever opens it next says what is wrong with it
            return
    elif kind in (FOLDER, ARCHIVE, XML):
        with quiet_gdal():
            if gdal.IdentifyDriverEx(file, gdal.OF_RASTER):  # as a Zarr store or an ArcInfo grid is
                return
    if kind:
        raise OddbandError(
            f"{name_of(file)} is {kind}, which QGIS does not open as a cube. Import it with oddband:importcube "
            "(Import a cube), and use the result."
        )


def split_subdataset(path: str) -> tuple[str, str]:
    """The file, and the array in it that a name such as NETCDF:"scene.nc":radiance picks."""
    match = _SUBDATASET.fullmatch(path)
    return (match[1] or match[2], match[3] or "") if match else (path, "")


def kind_of(path: str) -> str | None:
    """None for an ordinary raster, and for all that we do not know."""
    if is_folder(path):
        return FOLDER
    start, name = first_bytes(path, 1024), name_of(path).lower()
    if start.startswith(b"MATLAB ") or (name.endswith(".mat") and start[126:128] in (b"IM", b"MI")):
        return MATLAB
    if start.startswith(_CONTAINERS):
        return CONTAINER
    if name.endswith((".zip", ".tar", ".tar.gz", ".tgz")) and start:
        return ARCHIVE
    text = decoded(start).lstrip()
    if name.endswith(".hdr") and text[:4].upper() == "ENVI":
        return HEADER
    if re.search(r"GROUP\s*=\s*(L1|LANDSAT)_METADATA_FILE", text, re.IGNORECASE):
        return MTL
    return XML if name.endswith("-metadata.xml") and start else None


def sensor_of(hdf: Hdf) -> str | None:
    if any(map(PRISMA_CUBE.fullmatch, hdf.shapes)):
        return PRISMA
    if any(map(NEON_CUBE.fullmatch, hdf.shapes)):
        return NEON
    if any(hdf.axes(name)[:2] == ("downtrack", "crosstrack") for name in cubes_in(hdf)):
        return EMIT
    return None


def cubes_in(hdf: Hdf) -> list[str]:
    return [name for name, shape in hdf.shapes.items() if len(shape) == 3]


def band_axis(hdf: Hdf, name: str) -> int | None:
    """The position of the one axis that is named for bands."""
    named = [position for position, axis in enumerate(hdf.axes(name)) if BAND_AXIS.search(axis)]
    return named[0] if len(named) == 1 else None


def _raw_kind(hdf: Hdf, variable: str) -> str | None:
    # The classic HDF5 driver writes spaces in names as underscores.
    cubes = [name for name in cubes_in(hdf) if variable.replace(" ", "_") in ("", name.replace(" ", "_"))]
    if not cubes:
        return None
    return sensor_of(hdf) or (SIDEWAYS if all(band_axis(hdf, name) for name in cubes) else None)

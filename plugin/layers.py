"""QGIS layers as the core takes them."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..algorithms.errors import OddbandError

if TYPE_CHECKING:
    from ..algorithms.raster.opening import Source
    from ..algorithms.raster.shapes import Shapes


def source(layer: QgsRasterLayer | str) -> Source:
    """With the nodata and the CRS that were set on the layer in QGIS."""
    from ..algorithms.raster.opening import Source

    if isinstance(layer, str):
        return Source(layer)
    if layer.providerType() != "gdal":
        raise OddbandError(
            f"{layer.name()} is a {layer.providerType()} layer, which serves pictures and not band values. "
            "Download the image, and use the file."
        )
    provider = layer.dataProvider()
    numbers = range(1, layer.bandCount() + 1)
    return Source(
        layer.source(),
        name=layer.name(),
        crs=wkt(layer.crs()) if layer.crs() != provider.crs() else "",
        nodata={number: tuple(map(_interval, provider.userNoDataValues(number))) for number in numbers},
        ignored_nodata=frozenset(
            number
            for number in numbers
            if provider.sourceHasNoDataValue(number) and not provider.useSourceNoDataValue(number)
        ),
    )


def shapes(features: Any, layer: QgsVectorLayer | None) -> Shapes:
    """`features` is a feature source, of `layer` if that is known."""
    from ..algorithms.raster.shapes import Shapes

    request = QgsFeatureRequest().setNoAttributes()
    if isinstance(features, QgsProcessingFeatureSource):
        # A polygon that crosses itself still covers pixels.
        found = features.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
    else:
        found = features.getFeatures(request)
    wkbs = tuple(bytes(feature.geometry().asWkb()) for feature in found if feature.hasGeometry())
    path = layer is not None and QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get(
        "path"
    )
    on_disk = layer is not None and bool(path) and Path(str(path)).exists()
    address = layer.source() if layer is not None and on_disk else ""
    return Shapes(wkbs, wkt(features.sourceCrs()), features.sourceName(), (str(path),) if on_disk else (), address)


def wkt(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL) if crs.isValid() else ""


def _interval(limits: Any) -> tuple[float, float]:
    """QGIS writes an open end as NaN."""
    low, high = limits.min(), limits.max()
    return -math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high

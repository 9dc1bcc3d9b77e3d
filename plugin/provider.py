"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from . import options
from .algorithm import ICON, Algorithm
from .declarations import all_declarations


class OddbandProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "oddband"

    def name(self) -> str:
        return "Oddband"

    def longName(self) -> str:
        return "Oddband: anomaly detection in hyperspectral and multispectral images"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def load(self) -> bool:
        options.register(self.name(), self.icon())
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        options.unregister()

    def loadAlgorithms(self) -> None:
        for declaration in all_declarations():
            self.addAlgorithm(Algorithm(declaration))

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff", "bsq", "bil", "bip", "dat"]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg", "shp", "geojson", "fgb"]

    def supportsNonFileBasedOutput(self) -> bool:
        return False

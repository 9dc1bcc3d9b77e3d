"""What QGIS calls when it loads and unloads the plugin."""

from __future__ import annotations

from qgis.core import QgsApplication

from .provider import OddbandProvider


class OddbandPlugin:
    def __init__(self) -> None:
        self.provider: OddbandProvider | None = None

    def initProcessing(self) -> None:
        """`qgis_process` calls only this."""
        if self.provider is None:
            self.provider = OddbandProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            # By id: when QGIS quits, the registry may have deleted the provider already.
            QgsApplication.processingRegistry().removeProvider("oddband")
            self.provider = None

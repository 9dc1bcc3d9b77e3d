"""How results arrive on the canvas: named, styled and stacked."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from . import layers
from .styles import SIGNATURE

LEVEL = "oddband/level"
RASTER_EXTENSIONS = ("tif", "tiff", "bsq", "bil", "bip", "dat")
VECTOR_EXTENSIONS = ("gpkg", "shp", "geojson", "fgb")


class _Dresser(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: str | None, level: int, earlier: set[str]) -> None:
        super().__init__()
        self.style, self.level, self.earlier = style, level, earlier

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if layer.id() in self.earlier:  # it still has the replaced file open
            layer.setDataSource(layer.source(), layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
        if self.style:
            document = QDomDocument()
            document.setContent(self.style)
            layer.importNamedStyle(document)
            layer.triggerRepaint()
        layer.setCustomProperty(LEVEL, self.level)
        if context.project() is not None:
            _sink(layer, self.level, context.project(), set(context.layersToLoadOnCompletion()))


# QGIS does not keep the Python half of a post-processor alive, and one that is collected does nothing.
_dressers: list[_Dresser] = []


def present(path: str, context: QgsProcessingContext, label: str, name: str, style: str | None, level: int) -> None:
    """`name` replaces the output's generic `label`, but not a name that a user or a model gave."""
    temporary = path.startswith(QgsProcessingUtils.tempFolder())
    if temporary:
        layers.temporary_names[path] = name
    _write_style(Path(path), style)
    if not context.willLoadLayerOnCompletion(path):
        return
    details = context.layerToLoadOnCompletionDetails(path)
    if details.name == label:
        details.name, details.forceName = name, temporary
    if hasattr(details, "layerSortKey"):  # from QGIS 3.32
        details.layerSortKey = level
    dresser = _Dresser(style, level, set(context.project().mapLayers()) if context.project() else set())
    _dressers[:] = [*(kept for kept in _dressers if not sip.isdeleted(kept)), dresser]
    details.setPostProcessor(dresser)


def _write_style(output: Path, style: str | None) -> None:
    """For whoever opens the file later. A style that the user saved there is kept."""
    path = output.with_suffix(".qml")
    # QGIS would give the style to every file of the same stem.
    endings = ("", ".img", ".vrt", *(f".{extension}" for extension in RASTER_EXTENSIONS + VECTOR_EXTENSIONS))
    with suppress(OSError):  # the result stands without it
        if path.exists() and SIGNATURE.encode() not in path.read_bytes():
            return
        if style and not any(output.with_suffix(end).is_file() for end in endings if end != output.suffix.lower()):
            path.write_text(style, encoding="utf-8")
        else:
            path.unlink(missing_ok=True)


def _sink(layer: QgsMapLayer, level: int, project: QgsProject, same_run: set[str]) -> None:
    """Move a layer under those of its run that it would hide. Older QGIS loads them in any order."""
    node = project.layerTreeRoot().findLayer(layer.id())
    if node is None:
        return
    group = node.parent()
    siblings = group.children()
    hidden = [
        position
        for position, sibling in enumerate(siblings)
        if (other := sibling.layer() if hasattr(sibling, "layer") else None) is not None
        and other.source().split("|")[0] in same_run
        and int(other.customProperty(LEVEL, -1)) > level
    ]
    if hidden and hidden[-1] > siblings.index(node):
        moved = node.clone()
        moved.setExpanded(False)  # the view unfolds a legend only on a change
        group.insertChildNode(hidden[-1] + 1, moved)
        moved.setExpanded(node.isExpanded())
        group.removeChildNode(node)

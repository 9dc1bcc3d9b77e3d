"""Kinds of output: files that the user names, and figures for the modeler."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameters,
    QgsProcessingParameterVectorDestination,
    QgsProcessingUtils,
)

from .parameters import Definition, Parameter, Values


@dataclass(frozen=True)
class Destination(Parameter):
    """Reads as a path, or as None if it is optional and was left out."""

    by_default: bool = True  # whether the dialog makes an optional one unless told not to

    def definition(self) -> Definition:
        definition = super().definition()
        definition.setCreateByDefault(self.by_default)
        return definition

    def read(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Any:
        return QgsProcessingParameters.parameterAsFileOutput(definition, values, context) or None


class RasterOutput(Destination):
    def define(self) -> Definition:
        return QgsProcessingParameterRasterDestination(self.name, self.label)

    def read(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Any:
        return QgsProcessingParameters.parameterAsOutputLayer(definition, values, context) or None


class VectorOutput(RasterOutput):
    geometry = QgsProcessing.SourceType.TypeVectorPolygon

    def define(self) -> Definition:
        return QgsProcessingParameterVectorDestination(self.name, self.label, self.geometry)

    def read(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Any:
        given = values.get(self.name)
        if isinstance(given, str) and given.startswith("memory:"):  # how scripts ask for a temporary layer
            return QgsProcessingUtils.generateTempFilename(f"{self.name}.gpkg")
        return super().read(definition, values, context)


class TableOutput(VectorOutput):
    geometry = QgsProcessing.SourceType.TypeVector


@dataclass(frozen=True)
class FileOutput(Destination):
    """QGIS lists an HTML file in the Results Viewer."""

    filter: str = "HTML files (*.html)"

    def define(self) -> Definition:
        return QgsProcessingParameterFileDestination(self.name, self.label, self.filter)


class FolderOutput(Destination):
    def define(self) -> Definition:
        return QgsProcessingParameterFolderDestination(self.name, self.label)


@dataclass(frozen=True)
class Figure:
    name: str
    label: str
    help: str
    is_text: bool = False

    def definition(self) -> Any:
        return (QgsProcessingOutputString if self.is_text else QgsProcessingOutputNumber)(self.name, self.label)

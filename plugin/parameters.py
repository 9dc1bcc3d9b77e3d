"""Kinds of input. Each makes its Processing definition, and reads its value as the core takes it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameters,
    QgsProcessingParameterString,
    QgsRasterLayer,
)
from qgis.core import QgsProcessingParameterDefinition as Definition

from ..algorithms.errors import OddbandError
from . import layers

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Parameter:
    """`name`, in lower case, is the core's field or argument. An optional one that is empty reads as None."""

    name: str
    label: str
    help: str
    default: Any = None
    optional: bool = False
    advanced: bool = False

    def definition(self) -> Definition:
        definition = self.define()
        definition.setHelp(self.help)
        for wanted, flag in (
            (self.optional, Definition.Flag.FlagOptional),
            (self.advanced, Definition.Flag.FlagAdvanced),
        ):
            if wanted:
                definition.setFlags(definition.flags() | flag)
        return definition

    def value(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Any:
        if is_empty(values.get(self.name)) and self.default is None and self.optional:
            return None
        return self.read(definition, values, context)

    def define(self) -> Definition:
        raise NotImplementedError

    def read(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Any:
        raise NotImplementedError

    def arguments(self, value: Any) -> list[str]:
        """What `read` gave, as `qgis_process` takes it: one text for each NAME=text."""
        return [str(value)]

    def unreadable(self, values: Values, kind: str) -> OddbandError:
        return OddbandError(f"{self.name} ({values.get(self.name)}) does not open as {kind}. Check the path or layer.")


def is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value) or (hasattr(value, "isNull") and value.isNull())


@dataclass(frozen=True)
class Number(Parameter):
    least: float | None = None
    greatest: float | None = None

    def define(self) -> Definition:
        definition = QgsProcessingParameterNumber(self.name, self.label, self._type(), self.default)
        if self.least is not None:
            definition.setMinimum(self.least)
        if self.greatest is not None:
            definition.setMaximum(self.greatest)
        return definition

    def read(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Any:
        return QgsProcessingParameters.parameterAsDouble(definition, values, context)

    def _type(self) -> Any:
        return QgsProcessingParameterNumber.Type.Double


class Integer(Number):
    def read(self, definition: Definition, values: Values, context: QgsProcessingContext) -> int:
        number = super().read(definition, values, context)
        if not number.is_integer():
            raise OddbandError(f"{self.name} is {number:g}. Give a whole number.")
        return int(number)

    def _type(self) -> Any:
        return QgsProcessingParameterNumber.Type.Integer


@dataclass(frozen=True)
class Choice(Parameter):
    """`options` maps the core's values to labels. Their order is public, so only ever append."""

    options: Mapping[str, str] = field(default_factory=dict)

    def define(self) -> Definition:
        default = list(self.options).index(self.default)
        return QgsProcessingParameterEnum(self.name, self.label, list(self.options.values()), False, default)

    def read(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Any:
        return list(self.options)[QgsProcessingParameters.parameterAsEnum(definition, values, context)]

    def arguments(self, value: Any) -> list[str]:
        return [str(list(self.options).index(value))]


class Choices(Choice):
    """Several options at once; the default and the value are tuples."""

    def define(self) -> Definition:
        default = [list(self.options).index(option) for option in self.default or ()]
        return QgsProcessingParameterEnum(self.name, self.label, list(self.options.values()), True, default or None)

    def read(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Any:
        indexes = QgsProcessingParameters.parameterAsEnums(definition, values, context)
        return tuple(list(self.options)[index] for index in indexes)

    def arguments(self, value: Any) -> list[str]:
        return [",".join(str(list(self.options).index(option)) for option in value)]


class Flag(Parameter):
    def define(self) -> Definition:
        return QgsProcessingParameterBoolean(self.name, self.label, self.default)

    def read(self, definition: Definition, values: Values, context: QgsProcessingContext) -> bool:
        return QgsProcessingParameters.parameterAsBoolean(definition, values, context)

    def arguments(self, value: Any) -> list[str]:
        return [str(value).lower()]


class Text(Parameter):
    def define(self) -> Definition:
        return QgsProcessingParameterString(self.name, self.label, self.default or None)

    def read(self, definition: Definition, values: Values, context: QgsProcessingContext) -> str:
        return QgsProcessingParameters.parameterAsString(definition, values, context)


@dataclass(frozen=True)
class File(Parameter):
    filter: str = ""  # as Qt's file dialogs take it
    folder: bool = False

    def define(self) -> Definition:
        behaviours = QgsProcessingParameterFile.Behavior
        behaviour = behaviours.Folder if self.folder else behaviours.File
        return QgsProcessingParameterFile(self.name, self.label, behaviour, fileFilter=self.filter)

    def read(self, definition: Definition, values: Values, context: QgsProcessingContext) -> str:
        return QgsProcessingParameters.parameterAsFile(definition, values, context)


class Raster(Parameter):
    """Reads as the core's `Source`."""

    def define(self) -> Definition:
        return QgsProcessingParameterRasterLayer(self.name, self.label)

    def read(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Any:
        layer = QgsProcessingParameters.parameterAsRasterLayer(definition, values, context)
        # What QGIS cannot open goes to the core as a path, since the core can say why.
        return layers.source(layer or QgsProcessingParameters.parameterAsString(definition, values, context))

    def arguments(self, value: Any) -> list[str]:
        return [str(value.data)]


class Rasters(Parameter):
    """Reads as a list of the core's `Source`."""

    def define(self) -> Definition:
        return QgsProcessingParameterMultipleLayers(self.name, self.label, QgsProcessing.SourceType.TypeRaster)

    def read(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Any:
        given = values.get(self.name)
        sources = []
        # One by one, because QGIS drops from a list, without a word, what it cannot open.
        for item in given if isinstance(given, list) else [given]:
            found = QgsProcessingParameters.parameterAsLayerList(definition, {self.name: item}, context)
            sources += [layers.source(layer) for layer in found or [str(item)]]
        return sources

    def arguments(self, value: Any) -> list[str]:
        return [str(source.data) for source in value]


class Features(Parameter):
    """Reads as the core's `Shapes`, honouring "selected features only"."""

    geometry = QgsProcessing.SourceType.TypeVectorAnyGeometry

    def define(self) -> Definition:
        return QgsProcessingParameterFeatureSource(self.name, self.label, [self.geometry])

    def read(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Any:
        features = QgsProcessingParameters.parameterAsSource(definition, values, context)
        if features is None:
            raise self.unreadable(values, "a vector layer")
        return layers.shapes(features, QgsProcessingParameters.parameterAsVectorLayer(definition, values, context))

    def arguments(self, value: Any) -> list[str]:
        return [value.address or value.name]


class Polygons(Features):
    geometry = QgsProcessing.SourceType.TypeVectorPolygon


class RasterOrVector(Parameter):
    """Reads as the core's `Source` or `Shapes`."""

    def define(self) -> Definition:
        kinds = [QgsProcessing.SourceType.TypeRaster, QgsProcessing.SourceType.TypeVectorAnyGeometry]
        return QgsProcessingParameterMapLayer(self.name, self.label, types=kinds)

    def read(self, definition: Definition, values: Values, context: QgsProcessingContext) -> Any:
        layer = QgsProcessingParameters.parameterAsLayer(definition, values, context)
        if isinstance(layer, QgsRasterLayer):
            return layers.source(layer)
        if not hasattr(layer, "getFeatures"):
            raise self.unreadable(values, "a raster or vector layer")
        return layers.shapes(layer, layer)

    def arguments(self, value: Any) -> list[str]:
        return [str(value.data) if hasattr(value, "data") else value.address or value.name]

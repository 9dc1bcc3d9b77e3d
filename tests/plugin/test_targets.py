"""Targets through real Processing."""

import html
import re
import shlex

import numpy as np
import pytest
from osgeo import osr

import oddband
from support import cubes, qgis

CUBE = cubes.planted()[0]
X, Y = cubes.UTM[0] + 115, cubes.UTM[3] - 75  # an odd pixel, at row 7 and column 11


@pytest.fixture
def image(tmp_path):
    return cubes.write(tmp_path / "cube.tif", CUBE, wavelengths=500 + 10 * np.arange(16))


def assert_target_is(spectrum, path):
    expected = oddband.score(CUBE, oddband.FindSimilar(target_spectrum=spectrum))
    np.testing.assert_allclose(cubes.read(path), expected, atol=1e-5)


def test_a_point_is_in_its_own_crs_or_else_the_images(image, qgis_app, tmp_path):
    longitude, latitude, _ = osr.CoordinateTransformation(cubes.crs(), cubes.crs(4326)).TransformPoint(X, Y)
    for point in (f"{X},{Y}", f"{longitude},{latitude} [EPSG:4326]"):
        results = qgis.run("findsimilar", INPUT=image, TARGET_POINT=point, OUTPUT=tmp_path / "scores.tif")
        assert_target_is(CUBE[7, 11], results["OUTPUT"])


def test_only_the_selected_detections_are_targets(image, qgis_app, tmp_path):
    from qgis.core import QgsProcessingContext, QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer

    qgis.run("rx", INPUT=image, THRESHOLD=0.2, OUTPUT=tmp_path / "rx.tif", OUTPUT_OBJECTS=tmp_path / "objects.gpkg")
    project, context = QgsProject(), QgsProcessingContext()
    context.setProject(project)
    layer = project.addMapLayer(QgsVectorLayer(str(tmp_path / "objects.gpkg")))
    layer.selectByExpression('"rank" = 1')
    selected = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    qgis.run("findsimilar", context=context, INPUT=image, TARGET_FEATURES=selected, OUTPUT=tmp_path / "scores.tif")
    assert_target_is(CUBE.reshape(-1, 16)[cubes.read(tmp_path / "rx.tif").argmax()], tmp_path / "scores.tif")


def test_what_is_implanted_from_a_file_is_found_from_a_click(image, qgis_process, tmp_path):
    rows = "".join(f"{n / 1000};1;{1 + 0.4 * np.sin(n / 9):.4f}\n".replace(".", ",") for n in range(450, 700))
    (tmp_path / "tarp.csv").write_text(f"Field day\nµm;white;tarp\n{rows}", encoding="utf-16")
    mixed, truth, report = tmp_path / "mixed.tif", tmp_path / "truth.tif", tmp_path / "report.html"
    target = {"TARGET_SPECTRUM": tmp_path / "tarp.csv", "TARGET_NAME": "tarp"}
    assert (
        qgis_process.run("implant", INPUT=image, FRACTION=0.3, OUTPUT=mixed, OUTPUT_TRUTH=truth, **target)["IMPLANTS"]
        == 20
    )

    row, column = np.argwhere(cubes.read(truth) == 1)[0]
    point, scores = f"{cubes.UTM[0] + 10 * column + 5},{cubes.UTM[3] - 10 * row - 5} [EPSG:32633]", tmp_path / "s.tif"
    results = qgis_process.run(
        "findsimilar", INPUT=mixed, TARGET_POINT=point, TRUTH=truth, OUTPUT=scores, OUTPUT_REPORT=report
    )
    assert results["AUC"] > 0.999

    first = cubes.read(scores)
    scores.unlink()
    command = shlex.split(html.unescape(re.search("<pre[^>]*>(.*)</pre>", report.read_text())[1]))
    assert qgis_process.call(*command[1:]).returncode == 0
    np.testing.assert_array_equal(cubes.read(scores), first)


@pytest.mark.parametrize("algorithm", ["findsimilar", "implant"])
def test_without_a_target_it_says_what_to_give(algorithm, image, qgis_app, tmp_path):
    from qgis.core import QgsProcessingException

    with pytest.raises(QgsProcessingException, match="TARGET_POINT"):
        qgis.run(algorithm, INPUT=image, OUTPUT=tmp_path / "out.tif")

"""Fusion against scipy's ranks, and through QGIS."""

import numpy as np
import pytest
from scipy.stats import rankdata

import oddband
from support import cubes, qgis

SHAPE = 30, 40


def inputs(count=3):
    random = np.random.default_rng(1)
    return [random.gamma(2, 10.0**index, SHAPE).round(1 - index) for index in range(count)]


def fused(tmp_path, sources, runner_options=None, **options):
    with oddband.Runner(**(runner_options or {})) as runner:
        result = oddband.fuse(sources, oddband.Outputs(tmp_path / "fused.tif"), runner=runner, **options)
    return cubes.read(tmp_path / "fused.tif"), result


@pytest.mark.parametrize("budget", [{}, {"memory": 4000, "tile_pixels": 170}])
@pytest.mark.parametrize(("method", "combine"), [("mean", np.mean), ("greatest", np.max), ("least", np.min)])
def test_ranks_are_scipys_over_the_pixels_that_all_inputs_have(method, combine, budget, tmp_path):
    arrays = inputs()
    arrays[0][:5], arrays[2][:, 7] = np.nan, np.inf
    valid = np.isfinite(arrays).all(axis=0)
    expected = np.full(SHAPE, np.nan)
    expected[valid] = combine([(rankdata(array[valid]) - 0.5) / valid.sum() for array in arrays], axis=0)
    scores, result = fused(tmp_path, arrays, budget, method=method)
    np.testing.assert_allclose(scores, expected, rtol=2e-7)
    assert "only some of the inputs" in result.warnings[0]


def test_neither_the_order_nor_the_scale_of_the_inputs_matters(tmp_path):
    a, b, c = inputs()
    np.testing.assert_array_equal(fused(tmp_path, [a, b, c])[0], fused(tmp_path, [np.log1p(c), a - 99, b**3])[0])


def test_a_vote_counts_masks_as_they_are_and_decides_by_majority(tmp_path):
    masks = np.zeros((3, *SHAPE))
    masks[:, 0, 0] = masks[:2, 5, 5] = masks[2, 9, 9] = 1
    own = oddband.Threshold(threshold_method="own")
    scores, result = fused(tmp_path, list(masks), method="vote", threshold=own, overlay=tmp_path / "rgb.tif")
    np.testing.assert_array_equal(scores, masks.sum(axis=0))
    np.testing.assert_array_equal(cubes.read(tmp_path / "rgb.tif"), 255 * masks.transpose(1, 2, 0))
    assert result.anomalous_pixels == 2


def test_a_vote_is_for_the_top_percentage(tmp_path):
    rising = np.arange(1200.0).reshape(SHAPE)
    scores, _ = fused(tmp_path, [rising, rising], method="vote", vote_percent=10, overlay=tmp_path / "rgb.tif")
    np.testing.assert_array_equal(scores, 2 * (rising >= 1080))
    assert cubes.read(tmp_path / "rgb.tif")[-1, -1].tolist() == [255, 255, 0]


@pytest.mark.parametrize(
    ("values", "placing", "message"),
    [
        (np.ones((30, 41)), {}, "not on the grid"),
        (np.ones(SHAPE), {"transform": (500010, *cubes.UTM[1:])}, "not on the grid"),
        (np.ones(SHAPE), {"epsg": 32634}, "not on the grid"),
        (np.ones((*SHAPE, 2)), {}, "has 2 bands"),
        (np.ones(SHAPE), {"nodata": 1}, "no valid pixel"),
    ],
)
def test_an_input_that_does_not_fit_is_refused(values, placing, message, tmp_path):
    paths = [cubes.write(tmp_path / "a.tif", inputs()[0]), cubes.write(tmp_path / "b.tif", values, **placing)]
    with pytest.raises(oddband.OddbandError, match=message):
        fused(tmp_path, paths)
    assert not (tmp_path / "fused.tif").exists()


@pytest.mark.parametrize("sources", [[], inputs(1), "scores.tif"])
def test_one_input_is_refused(sources):
    with pytest.raises(oddband.OddbandError, match="two or more"):
        oddband.fuse(sources)


def test_the_same_grid_in_another_format_or_with_no_georeferencing_is_taken(tmp_path):
    a, b, c = inputs()
    fused(tmp_path, [a, cubes.write(tmp_path / "b.tif", b), cubes.write(tmp_path / "c.dat", c, driver="ENVI")])
    assert cubes.opened(tmp_path / "fused.tif").GetGeoTransform() == cubes.UTM


def test_in_qgis_it_gives_what_a_detector_gives(qgis_app, tmp_path):
    cube, truth = cubes.planted()
    detectors = oddband.RX(), oddband.LocalRX()
    paths = [cubes.write(tmp_path / f"{d.id}.tif", oddband.score(cube, d)) for d in detectors]
    files = {"OUTPUT": "f.tif", "OUTPUT_MASK": "m.tif", "OUTPUT_OBJECTS": "o.gpkg", "OUTPUT_REPORT": "r.html"}
    outputs = {name: tmp_path / file for name, file in files.items()}
    results = qgis.run("fuse", INPUT=paths, METHOD=2, TRUTH=cubes.write(tmp_path / "truth.tif", truth), **outputs)
    assert results["AUC"] > 0.999
    assert (cubes.read(results["OUTPUT_MASK"])[truth > 0] == 1).all()
    assert cubes.features(results["OUTPUT_OBJECTS"])[0]["rank"] == 1
    assert "Fusion by least rank" in outputs["OUTPUT_REPORT"].read_text()

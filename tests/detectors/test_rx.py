import numpy as np
import pytest
import spectral

import oddband
from naive import rx as naive
from support import cubes
from support.feedback import Recorder


def test_rx_agrees_with_the_formula_and_with_spectral_python():
    cube = cubes.noise(bands=40)
    scores = oddband.score(cube, oddband.RX())
    np.testing.assert_allclose(scores, naive.rx(cube), rtol=1e-6)
    np.testing.assert_allclose(scores, spectral.rx(cube), rtol=1e-6)


def test_components_keep_the_leading_subspace():
    cube = cubes.noise(bands=8)
    np.testing.assert_allclose(
        oddband.score(cube, oddband.RX(components=3)), naive.rx(naive.components(cube, 3)), rtol=1e-5
    )


def test_utd_and_its_difference_follow_their_formulas():
    cube = cubes.noise()
    pixels = cube.reshape(-1, 5)
    mean = pixels.mean(axis=0)
    utd = (cube - mean) @ np.linalg.solve(np.cov(pixels.T), 1 - mean)
    np.testing.assert_allclose(oddband.score(cube, oddband.RX(variant="utd")), utd, rtol=1e-5)
    np.testing.assert_allclose(oddband.score(cube, oddband.RX(variant="rx-utd")), naive.rx(cube) - utd, rtol=1e-5)


def test_background_polygons_give_the_statistics(tmp_path):
    cube = cubes.noise()
    polygons = cubes.write_shapes(tmp_path / "b.gpkg", [cubes.box(2, 3, 12, 15)])
    scores = oddband.score(cubes.write(tmp_path / "c.tif", cube), oddband.RX(background=polygons))
    np.testing.assert_allclose(scores, naive.rx(cube, cube[2:12, 3:15].reshape(-1, 5)), rtol=1e-6)


def test_dependent_bands_and_band_units_change_nothing():
    cube = cubes.noise()
    widened = np.dstack([cube, cube[..., 0] - 2 * cube[..., 3]]) * [1e-9, 1, 1e6, 1, 1e3, 1]
    np.testing.assert_allclose(oddband.score(widened, oddband.RX()), naive.rx(cube), rtol=1e-6)


@pytest.mark.parametrize("detector", [oddband.RX(), oddband.LocalRX(guard_window=3, outer_window=9)], ids=str)
def test_the_false_alarm_rate_holds_on_a_normal_background(detector):
    threshold = oddband.Threshold(threshold_method="rate", threshold=0.02)
    result = oddband.run(cubes.noise(300, 300), detector, threshold=threshold)
    assert result.anomalous_pixels / result.valid_pixels == pytest.approx(0.02, rel=0.1)


def test_the_leading_components_of_a_whitened_image_are_its_first_bands():
    cube, detector = cubes.noise(bands=8), oddband.RX(components=3)
    whitened = oddband.transform(cube, oddband.Whiten())
    np.testing.assert_allclose(oddband.score(whitened, detector), oddband.score(cube, detector), rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(("factor", "warnings"), [(1, 0), (100, 0), (1e12, 1)])
def test_a_corrupt_pixel_that_costs_components_is_warned_of(factor, warnings):
    cube = cubes.noise().astype(np.float64)
    cube[..., -1] = cube[..., 0] + cube[..., 1]  # a lower rank alone is no cause
    cube[7, 9] *= factor
    log = Recorder()
    with oddband.Runner(feedback=log) as runner:
        scores = oddband.score(cube, oddband.RX(), runner=runner)
    assert len([warning for warning in log.warnings if "so extreme" in warning]) == warnings
    assert factor == 1 or scores[7, 9] == scores.max()

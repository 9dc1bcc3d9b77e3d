"""The checks of a scene, against scipy and against scenes whose nature is known."""

import numpy as np
import pytest
from scipy import ndimage, stats

import oddband
from support import cubes, qgis
from support.pages import sound_page, text_of


def distances(pixels):
    centred = pixels - pixels.mean(axis=0)
    return np.einsum("pb,pb->p", centred @ np.linalg.inv(np.cov(pixels.T)), centred)


def test_normality_and_eigenvalues_agree_with_scipy():
    cube = cubes.noise(40, 50, 6) ** 3
    pixels = cube.reshape(-1, 6)
    found, scores = oddband.diagnose(cube), np.sort(distances(pixels))
    assert found.normality.ks == pytest.approx(stats.kstest(scores, stats.chi2(6).cdf).statistic)
    assert found.normality.correlation == pytest.approx(stats.pearsonr(stats.chi2(6).cdf(scores), range(2000))[0])
    assert found.normality.exceeding == np.mean(scores > stats.chi2(6).isf(0.001))
    assert found.normality.condition_number == pytest.approx(np.linalg.cond(np.cov(pixels.T)))
    assert found.scene.variances == pytest.approx(np.linalg.eigvalsh(np.cov(pixels.T))[::-1])


def test_the_ring_around_a_target_holds_neither_its_guard_nor_other_targets():
    cube, truth = cubes.noise(40, 40, 4), np.zeros((40, 40), "u1")
    truth[19:22, 9:12] = truth[24, 14] = 1
    cube[truth > 0] = [500, 0, 0, 0]
    found = oddband.diagnose(cube, truth=truth, guard_window=5, outer_window=15)
    ring = np.zeros((40, 40), bool)
    ring[13:28, 3:18], ring[18:23, 8:13], ring[24, 14] = True, False, False
    place = found.places[0]
    assert (place.target, place.row, place.column, place.normality.pixels) == (1, 20, 10, ring.sum())
    assert place.normality.ks == pytest.approx(stats.kstest(distances(cube[ring]), stats.chi2(4).cdf).statistic)
    assert found.targets.angle == pytest.approx(0, abs=1e-5)
    assert found.background.angle == pytest.approx(
        np.degrees(np.arccos(cube[truth == 0][:, 0] / np.linalg.norm(cube[truth == 0], axis=1)))
    )


def scene_of(family):
    if family == "reduce":
        return cubes.noise(6, 6, 30)
    random = np.random.default_rng(0)
    is_rough = {
        "global": np.zeros((90, 200), bool),
        "local": np.tile(np.arange(200) < 100, (90, 1)),
        "mixed": random.random((90, 200)) < 0.5,
    }[family]
    return 100 + random.normal(size=(90, 200, 6)) * np.where(is_rough, 5, 1)[..., None]


@pytest.mark.parametrize("family", ["global", "local", "mixed", "reduce"])
def test_the_advice_follows_the_scene(family):
    assert oddband.diagnose(scene_of(family)).family == family


def test_rings_that_are_too_small_to_check_give_no_verdict_on_the_neighbourhood():
    found = oddband.diagnose(scene_of("mixed"), guard_window=1, outer_window=3)
    assert (found.local_ks, found.family) == (None, "unknown")


def smooth_scene():
    """Three smooth materials in 30 bands, with noise of 0.01, but of 3 in band 5."""
    random = np.random.default_rng(0)
    cube = 10 + ndimage.gaussian_filter(random.normal(size=(60, 70, 3)), (2, 2, 0)) @ random.uniform(-5, 5, (3, 30))
    return cube + random.normal(size=cube.shape) * np.where(np.arange(30) == 4, 3, 0.01)


def test_noise_is_measured_and_noisy_bands_are_named():
    found = oddband.diagnose(smooth_scene())
    assert found.snr == pytest.approx(10 / 0.01, rel=0.1)
    assert found.noise.snr[4] == pytest.approx(10 / 3, rel=0.05)
    assert (found.noisy_bands, found.good_bands) == ([5], "1-4,6-30")


def test_neighbours_give_the_noise_whatever_the_tiles_and_the_nodata():
    cube = np.cumsum(cubes.noise(20, 24, 1), axis=1)
    cube[np.random.default_rng(1).random((20, 24)) < 0.2] = np.nan
    steps = np.concatenate([np.diff(cube, axis=axis).ravel() for axis in (0, 1)])
    for tile_pixels in (None, 30):
        with oddband.Runner(tile_pixels=tile_pixels) as runner:
            noise = oddband.diagnose(cube, runner=runner).noise
        assert noise.noise_variance[0] == pytest.approx(np.nanmean(steps**2) / 2)


def test_in_qgis_bad_bands_reach_the_table_and_the_report(qgis_app, tmp_path):
    cube = smooth_scene()
    cube[..., 0], cube[..., 29] = 1, cube[..., 27] + cube[..., 28]
    image = cubes.write(tmp_path / "in.tif", cube, wavelengths=400 + 10 * np.arange(30))
    results = qgis.run("diagnose", INPUT=image, OUTPUT_TABLE=tmp_path / "b.gpkg", OUTPUT_REPORT=tmp_path / "r.html")
    assert (results["RANK"], results["GOOD_BANDS"]) == (28, "2-4,6-30")
    rows = cubes.features(tmp_path / "b.gpkg")
    assert [row["status"] for row in rows[:5]] == ["constant", "good", "good", "good", "noisy"]
    assert (rows[4]["band"], rows[4]["wavelength"]) == (5, 440)
    assert results["ADVICE"] in text_of(sound_page(tmp_path / "r.html"))

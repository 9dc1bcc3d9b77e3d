import numpy as np
import pytest
import spectral
from scipy import io

import oddband
from oddband import FindSimilar, OddbandError
from support import cubes, data

CUBE = cubes.planted()[0].astype(np.float64)
PIXELS = CUBE.reshape(-1, 16)
TARGET, OTHER = CUBE[7, 11], CUBE[9, 42]


def scores(method="ace", target=TARGET, **settings):
    return oddband.score(CUBE, FindSimilar(target_spectrum=target, method=method, **settings))


def muufl():
    stored = io.loadmat(data.real("formats/mat/muufl-target-36x36.mat"))
    return stored["hsi_sub"].astype(np.float64), stored["tgt_spectra"].ravel().astype(np.float64)


@pytest.mark.parametrize("scene", [lambda: (CUBE, TARGET), muufl], ids=["planted", "muufl"])
def test_ace_the_matched_filter_and_the_angle_agree_with_spectral_python(scene):
    cube, target = scene()
    ace, matched, cosine = (
        oddband.score(cube, FindSimilar(target_spectrum=target, method=method)) for method in ("ace", "mf", "angle")
    )
    expected = spectral.matched_filter(cube, target)
    np.testing.assert_allclose(matched, expected, atol=1e-6)
    np.testing.assert_allclose(ace, np.sign(expected) * spectral.ace(cube, target), atol=1e-6)
    np.testing.assert_allclose(cosine, np.cos(spectral.spectral_angles(cube, target[None])[..., 0]), atol=1e-6)


def test_cem_and_tcimf_follow_their_formulas():
    inverse = np.linalg.inv(PIXELS.T @ PIXELS / len(PIXELS))
    np.testing.assert_allclose(scores("cem"), CUBE @ inverse @ TARGET / (TARGET @ inverse @ TARGET), atol=1e-6)
    spectra = np.array([TARGET, CUBE[24, 25], OTHER]).T
    weights = inverse @ spectra @ np.linalg.inv(spectra.T @ inverse @ spectra) @ [1, 1, 0]
    found = scores("tcimf", spectra.T[:2], suppress_spectrum=OTHER * 10_000)
    np.testing.assert_allclose(found, CUBE @ weights, atol=1e-6)


@pytest.mark.parametrize("method", ["ace", "mf", "cem", "angle"])
def test_of_several_targets_the_likest_counts(method):
    expected = np.maximum(scores(method), scores(method, OTHER))
    np.testing.assert_allclose(scores(method, [TARGET, OTHER]), expected, atol=1e-6)


def test_background_polygons_give_the_statistics(tmp_path):
    polygons = cubes.write_shapes(tmp_path / "background.gpkg", [cubes.box(20, 0, 48, 56)])
    detector = FindSimilar(target_spectrum=TARGET, method="mf", background=polygons)
    expected = spectral.matched_filter(CUBE, TARGET, spectral.calc_stats(CUBE[20:]))
    np.testing.assert_allclose(oddband.score(cubes.write(tmp_path / "cube.tif", CUBE), detector), expected, atol=1e-5)


def test_bands_that_a_spectrum_lacks_leave_the_comparison():
    target, other = TARGET.copy(), OTHER.copy()
    target[2] = other[9] = np.nan
    kept = np.isfinite(target + other)
    detector = FindSimilar(target_spectrum=target[kept], suppress_spectrum=other[kept], method="tcimf")
    expected = oddband.score(CUBE[..., kept], detector)
    np.testing.assert_allclose(scores("tcimf", target, suppress_spectrum=other), expected, atol=1e-6)


def test_the_angle_takes_a_target_at_any_scale():
    np.testing.assert_allclose(scores("angle", TARGET * 70), scores("angle"), atol=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target": None}, "no target"),
        ({"target": PIXELS.mean(axis=0)}, "background's mean"),
        ({"target": np.zeros(16), "method": "angle"}, "zero in every band"),
        ({"target_point": (1, 2)}, "Keep one"),
        ({"suppress_spectrum": OTHER}, "Only TCIMF"),
        ({"suppress_spectrum": TARGET, "method": "tcimf"}, "too alike"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(OddbandError, match=message):
        scores(**settings)

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.spatial.distance import jensenshannon

import oddband
from support import cubes
from support.scoring import observe

VARIANTS = ("jeffrey", "kullback-leibler", "bhattacharyya")


def bhattacharyya(first, second):
    """From its definition, −ln ∫√(pq)."""
    grid = np.linspace(0, 100, 4001)
    p, q = (stats.norm.pdf(grid, spectrum.mean(), spectrum.std(ddof=1)) for spectrum in (first, second))
    return -np.log(integrate.trapezoid(np.sqrt(p * q), grid))


@pytest.mark.parametrize(
    ("variant", "measure"),
    list(zip(VARIANTS, [lambda p, q: 2 * jensenshannon(p, q) ** 2, stats.entropy, bhattacharyya])),
)
def test_it_agrees_with_scipy(variant, measure):
    cube = cubes.noise(5, 6, 7)
    expected = np.apply_along_axis(measure, 2, cube, cube.mean(axis=(0, 1)))
    np.testing.assert_allclose(oddband.score(cube, oddband.Divergence(variant=variant)), expected, rtol=1e-5)


def test_values_that_are_not_positive_are_floored_and_counted():
    cube = cubes.noise()
    cube[2, 3, :2], cube[4, 4, 1] = 0, -8
    seen = observe(cube, oddband.Divergence(variant="kullback-leibler"), tile_pixels=100)
    mean = cube.mean(axis=(0, 1))
    assert seen.scores[4, 4] == pytest.approx(
        stats.entropy(np.maximum(cube[4, 4], 1e-6 * abs(cube).mean()), mean), rel=1e-5
    )
    assert [warning[:8] for warning in seen.log.warnings] == ["3 values"]


@pytest.mark.parametrize("variant", VARIANTS)
def test_flat_and_negative_spectra_get_finite_scores(variant):
    cube = cubes.noise()
    cube[0, 0], cube[1, 1] = 50, -3
    assert np.abs(oddband.score(cube, oddband.Divergence(variant=variant))).max() < 1e6


@pytest.mark.parametrize("kind", ["decibels", "components"])
def test_an_image_that_is_no_distribution_is_refused(kind):
    cube = -cubes.noise() if kind == "decibels" else oddband.transform(cubes.noise(), oddband.PCA())
    with pytest.raises(oddband.OddbandError, match="not positive"):
        oddband.score(cube, oddband.Divergence())

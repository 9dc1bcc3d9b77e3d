import numpy as np
import pytest

import oddband
from naive import rx_family as naive
from support import cubes
from support.scoring import observe, rough


@pytest.mark.parametrize(
    ("seed", "guard", "outer", "count"), [(0, 1, 3, 0), (1, 3, 7, 2), (2, 15, 25, 0), (3, 1, 3, 0)]
)
def test_it_agrees_with_the_naive_version(seed, guard, outer, count):
    cube = rough(seed)
    found = oddband.score(cube, oddband.QuasiLocalRX(guard_window=guard, outer_window=outer, components=count))
    np.testing.assert_allclose(found, naive.quasi_local_rx(cube, guard, outer, count or None), rtol=1e-5)


def test_the_units_of_each_band_do_not_matter():
    cube, detector = cubes.noise(), oddband.QuasiLocalRX(guard_window=1, outer_window=5, components=3)
    rescaled = cube * [1e-3, 1, 40, 1e4, 2]
    np.testing.assert_allclose(oddband.score(rescaled, detector), oddband.score(cube, detector), rtol=1e-5)


def test_a_pixel_without_neighbours_gets_global_rx_and_is_reported():
    cube = cubes.noise()
    cube[:3, :3], cube[0, 0] = np.nan, cube[9, 9] + 1
    seen = observe(cube, oddband.QuasiLocalRX(guard_window=1, outer_window=5))
    assert seen.scores[0, 0] == pytest.approx(oddband.score(cube, oddband.RX())[0, 0], rel=1e-5)
    assert "1 pixels had no valid neighbour" in seen.log.warnings[0]

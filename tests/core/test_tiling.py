"""Windows and planes, on seeded random shapes."""

import numpy as np
import pytest

from oddband.algorithms.runtime.plane import MemoryPlane, ScratchPlane
from oddband.algorithms.runtime.windows import Window, strips, tiling


def cases(count=300):
    random = np.random.default_rng(0)
    for _ in range(count):
        shape = tuple(int(2 ** random.uniform(0, 8)) for _ in range(2))
        block = [(1, 1), (1, shape[1]), (16, 16), (7, 64)][random.integers(4)]
        yield shape, int(2 ** random.uniform(4, 16)), int(random.choice([0, 0, 1, 12])), block, random.integers(1, 9)


def times_covered(shape, windows):
    counts = np.zeros(shape, int)
    for window in windows:
        assert window.size > 0
        assert window.grown(0, shape) == window
        counts[window.slices] += 1
    return counts


def test_tiles_and_strips_cover_each_pixel_once():
    for shape, pixels, margin, block, least in cases():
        assert (times_covered(shape, tiling(shape, pixels, margin, block, least)) == 1).all()
        assert (times_covered(shape, strips(shape, pixels)) == 1).all()


def test_a_tile_and_its_margin_keep_to_the_size_unless_the_margin_alone_is_larger():
    for shape, pixels, margin, block, least in cases():
        largest = max(window.grown(margin, shape).size for window in tiling(shape, pixels, margin, block, least))
        assert largest <= max(pixels, (3 * margin) ** 2), (shape, pixels, margin, block)


def test_tiles_start_on_the_files_blocks():
    windows = tiling((1000, 3000), 256 * 600, block=(256, 256))
    assert len(windows) > 4
    assert all(window.top % 256 == 0 and window.left % 256 == 0 for window in windows)


def test_a_window_is_found_again_within_its_margin():
    image, window = np.arange(80).reshape(8, 10), Window(1, 7, 4, 10)
    grown = window.grown(2, image.shape)
    assert grown == Window(0, 5, 6, 10)
    assert (image[grown.slices][window.within(grown).slices] == image[window.slices]).all()


@pytest.mark.parametrize("shape", [(9, 13), (9, 13, 3), (1, 1), (6, 1, 2)])
@pytest.mark.parametrize("dtype", [bool, np.uint16, np.float64])
def test_planes_behave_as_arrays(shape, dtype, tmp_path):
    random, array = np.random.default_rng(1), np.zeros(shape, dtype)
    planes = MemoryPlane(array.copy()), ScratchPlane(tmp_path / "plane", shape, np.dtype(dtype))

    def any_window():
        (top, bottom), (left, right) = (sorted(random.integers(0, side + 1, 2)) for side in shape[:2])
        return Window(top, left, bottom, right)

    for turn in range(40):
        written, read = any_window(), any_window()
        values = random.integers(0, 3, written.shape + shape[2:]) if turn % 4 else turn
        array[written.slices] = values
        for plane in planes:
            plane[written] = values
            np.testing.assert_array_equal(plane[read], array[read.slices])
    for plane in planes:
        assert plane.whole().dtype == dtype
        np.testing.assert_array_equal(plane.whole(), array)

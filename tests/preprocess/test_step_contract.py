"""What every registered preprocessing step must do."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import oddband
from support import cubes, data
from support.feedback import Recorder

CUBE = cubes.planted(24, 28)[0]
CUBE[10:13, 20:25] = CUBE[:3, :4] = CUBE[20, 7] = np.nan
WAVELENGTHS = 500 + 10 * np.arange(16)
KEEP_WAVELENGTHS = {"selectbands", "binbands", "squareroot", "standardize"}


@pytest.fixture(params=oddband.step_ids())
def step(request):
    return oddband.step_class(request.param)()


def result(source, step, **resources):
    with oddband.Runner(**{"threads": 1, **resources}) as runner:
        return oddband.transform(source, step, runner=runner)


def assert_same(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-5)


def test_tiles_threads_and_budget_change_nothing(step):
    assert_same(result(CUBE, step, tile_pixels=20, threads=3, memory=1), result(CUBE, step))


def test_nodata_stays_nodata_and_enters_no_statistic(step, tmp_path):
    expected = result(CUBE, step)
    assert (np.isfinite(expected) == np.isfinite(CUBE[..., :1])).all()
    framed = np.pad(np.nan_to_num(CUBE, nan=-777), ((5, 2), (3, 7), (0, 0)), constant_values=-777)
    assert_same(result(cubes.write(tmp_path / "in.tif", framed, nodata=-777), step)[5:-2, 3:-7], expected)


def test_integers_give_what_floats_give_and_the_input_is_untouched(step):
    counts = (np.nan_to_num(CUBE) * 100).astype(np.uint8)
    floats = counts.astype(np.float64)
    assert_same(result(counts, step), result(floats, step))
    assert np.array_equal(floats, counts)


@pytest.mark.parametrize("shape", [(1, 56, 16), (3, 4, 16), (20, 20, 1), (20, 20, 2)], ids=str)
def test_odd_shapes_work(step, shape):
    assert np.isfinite(result(cubes.noise(*shape), step)).all()


@pytest.mark.parametrize("name", ["L7_ETMs.tif", "S2A2A_20190723_022_Barbellino_BOA_10.tif"])
def test_defaults_leave_enough_of_a_multispectral_image(step, name):
    found = result(data.real(f"formats/multispectral/{name}"), step)
    assert found.shape[2] >= 5
    assert (np.nanstd(found, axis=(0, 1)) > 0).all()


def test_the_file_keeps_its_grid_and_has_wavelengths_only_where_they_are_true(step, tmp_path):
    path = cubes.write(tmp_path / "in.tif", CUBE, wavelengths=WAVELENGTHS)
    oddband.preprocess(path, step, tmp_path / "out.tif")
    written = cubes.opened(tmp_path / "out.tif")
    assert written.GetGeoTransform() == cubes.UTM
    assert written.GetSpatialRef().IsSame(cubes.crs())
    assert written.GetMetadataItem("ODDBAND_ALGORITHM") == f"oddband:{step.id}"
    assert ("wavelength" in written.GetRasterBand(1).GetMetadata()) == (step.id in KEEP_WAVELENGTHS)


def test_a_detector_sees_the_same_with_or_without_a_file_between(step, tmp_path):
    oddband.preprocess(CUBE, step, tmp_path / "out.tif")
    detector = oddband.LocalRX(outer_window=11, components=0)
    direct = oddband.score(CUBE, detector, steps=[step])
    np.testing.assert_allclose(oddband.score(tmp_path / "out.tif", detector), direct, rtol=1e-3)


@pytest.mark.parametrize("step", [oddband.SelectBands(), oddband.BinBands(), oddband.SquareRoot()], ids=str)
def test_a_huge_offset_costs_no_digits_in_the_file(step, tmp_path):
    raised = CUBE.astype(np.float64) + 1e7
    oddband.preprocess(raised, step, tmp_path / "out.tif")
    direct = oddband.score(raised, oddband.RX(), steps=[step])
    np.testing.assert_allclose(oddband.score(tmp_path / "out.tif", oddband.RX()), direct, rtol=1e-3)


def test_cancelling_leaves_nothing_behind(step, tmp_path):
    with pytest.raises(oddband.Cancelled), oddband.Runner(feedback=Recorder(0.9), tile_pixels=50) as runner:
        oddband.preprocess(CUBE, step, tmp_path / "out.tif", runner=runner)
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def worker():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


def test_another_executor_gives_the_same(step, worker):
    assert_same(result(CUBE, step, executor=worker), result(CUBE, step))

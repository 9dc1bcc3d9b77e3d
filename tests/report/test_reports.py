"""What every report must be, whatever the scene."""

import numpy as np
import pytest

import oddband
from support import cubes
from support.pages import AWKWARD_NAME, sound_page, text_of


def detection(cube, truth, path, **options):
    oddband.run(cube, oddband.RX(), oddband.Outputs(report=path), truth=truth, **options)


def threshold(scores, truth, path, **options):
    oddband.cut(scores, outputs=oddband.Outputs(report=path), truth=truth, **options)


def evaluation(scores, truth, path, **options):
    oddband.evaluate(scores, truth, report=path, **options)


def fusion(scores, truth, path, **options):
    oddband.fuse([scores, scores], oddband.Outputs(report=path), truth=truth, **options)


def diagnosis(cube, truth, path, **options):
    oddband.diagnose(cube, report=path, truth=truth, **options)


def comparison(cube, truth, path, **options):
    oddband.compare(
        cube, [oddband.RX(), oddband.RX(components=1)], oddband.Outputs(report=path), truth=truth, **options
    )


OF_CUBES, OF_SCORES = (detection, diagnosis, comparison), (threshold, evaluation, fusion)


def marks(shape):
    truth = np.zeros(shape[:2], np.uint8)
    truth.flat[[0, -1]] = 1
    return truth


@pytest.mark.parametrize("report", OF_CUBES + OF_SCORES)
def test_names_and_commands_stay_text(report, tmp_path):
    cube, truth = cubes.planted()
    source = oddband.Source(cube if report in OF_CUBES else cube[..., 0], name=AWKWARD_NAME)
    report(source, oddband.Source(truth, name=f"truth {AWKWARD_NAME}"), tmp_path / "r.html", command=AWKWARD_NAME)
    page = sound_page(tmp_path / "r.html")
    assert page.find(".//pre").text == AWKWARD_NAME
    assert text_of(page.find("body")).count(AWKWARD_NAME) >= 2


@pytest.mark.parametrize("shape", [(1, 1500, 3), (1500, 1, 3), (2, 2, 2), (3, 3, 40), (20, 20, 1)])
@pytest.mark.parametrize("report", OF_CUBES + OF_SCORES)
def test_extreme_shapes(report, shape, tmp_path):
    cube = cubes.noise(*shape)
    report(cube if report in OF_CUBES else cube[..., 0], marks(shape), tmp_path / "r.html")
    assert sound_page(tmp_path / "r.html").findall(".//image")


@pytest.mark.parametrize("shape", [(1, 1500, 3), (1500, 1, 3), (20, 20, 1)])
@pytest.mark.parametrize("report", OF_CUBES)
def test_extreme_shapes_with_no_truth(report, shape, tmp_path):
    report(cubes.noise(*shape), None, tmp_path / "r.html")
    sound_page(tmp_path / "r.html")


RAMP = np.linspace(-1, 1, 120).reshape(10, 12)
ODD_SCORES = {
    "zero": 0 * RAMP,
    "constant": 0 * RAMP - 7,
    "two values": RAMP > 0,
    "huge": np.float32(3e38) * RAMP.astype(np.float32),
    "tiny": 1e-300 * RAMP,
    "close together": 1e9 + 1e-6 * RAMP,
    "many decades": 10 ** (30 * RAMP),
    "mostly nodata": np.where(np.abs(RAMP) > 0.96, RAMP, np.nan),
}


@pytest.mark.parametrize("kind", ODD_SCORES)
@pytest.mark.parametrize("report", OF_SCORES)
def test_odd_scores(report, kind, tmp_path):
    report(ODD_SCORES[kind].astype(np.result_type(ODD_SCORES[kind], "f4")), marks(RAMP.shape), tmp_path / "r.html")
    sound_page(tmp_path / "r.html")


def test_the_detection_report_gives_the_figures_of_the_run(tmp_path):
    cube, truth = cubes.planted()
    result = oddband.run(cube, oddband.RX(components=3), oddband.Outputs(report=tmp_path / "r.html"), truth=truth)
    page = sound_page(tmp_path / "r.html")
    headline = {box.find("span").text: box.find("b").text for box in page.find(".//div[@class='headline']")}
    assert float(headline["AUC"]) == round(result.auc, 4)
    assert int(headline["objects"]) == len(result.objects)
    assert f"row {result.objects.peak_row[0]}, column {result.objects.peak_column[0]}" in text_of(page)


def test_a_lone_anomaly_in_a_wide_image_is_ringed_where_it_lies(tmp_path):
    scores = np.random.default_rng(0).random((30, 2000))
    scores[12, 1500] = 9
    only_it = oddband.Threshold(threshold_method="value", threshold=5)
    oddband.cut(scores, only_it, oddband.Outputs(report=tmp_path / "r.html"))
    picture = sound_page(tmp_path / "r.html").find(".//figure/svg")
    width = float(picture.find("image").get("width"))
    assert float(picture.find("circle").get("cx")) / width == pytest.approx(0.75, abs=0.001)

"""The built ZIP through `qgis_process`."""

import html
import re
import shlex

import pytest

from support import cubes, data


@pytest.mark.parametrize("name", data.SCENES)
def test_rx_gives_the_reference_figures(name, qgis_process, tmp_path):
    image, truth = data.scene_copy(name, tmp_path)
    results = qgis_process.run("rx", INPUT=image, TRUTH=truth, OUTPUT=tmp_path / "scores.tif")
    assert (round(results["AUC"], 4), round(results["LOG_AUC"], 4)) == data.RX_FIGURES[name]


def test_the_command_in_the_report_repeats_the_run(qgis_process, tmp_path):
    image = cubes.write(tmp_path / "it's a $cube é.tif", cubes.planted()[0])
    mask, report = tmp_path / "mask.tif", tmp_path / "report.html"
    settings = {"GUARD_WINDOW": 3, "STATISTICS": 1, "BANDS": "2-9, 12", "THRESHOLD": 2}
    qgis_process.run(
        "localrx", INPUT=image, OUTPUT=tmp_path / "s.tif", OUTPUT_MASK=mask, OUTPUT_REPORT=report, **settings
    )
    first = cubes.read(mask)
    mask.unlink()
    command = shlex.split(html.unescape(re.search("<pre>(.*)</pre>", report.read_text())[1]))
    assert qgis_process.call(*command[1:]).returncode == 0
    assert (cubes.read(mask) == first).all()


def test_bad_input_gives_one_message_and_status_1(qgis_process, tmp_path):
    image = cubes.write(tmp_path / "cube.tif", cubes.noise())
    process = qgis_process.attempt("rx", INPUT=image, BANDS="1-99", OUTPUT=tmp_path / "scores.tif")
    assert process.returncode == 1
    assert "the image has bands 1 to 5" in process.stderr
    assert "Traceback" not in process.stdout + process.stderr
    assert not (tmp_path / "scores.tif").exists()

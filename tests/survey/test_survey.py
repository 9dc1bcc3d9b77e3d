"""A survey in this process: results, ranking, bad scenes and resuming."""

import json
import os
import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
from osgeo import gdal, osr

import oddband
from oddband import RX, OddbandError, Source, Threshold
from support import cubes, qgis
from support.feedback import Recorder

PEAK = 7, 9


def scene(path, seed=0, strength=8, bands=5, **options):
    cube = np.random.default_rng(seed).normal(100, 1, (20, 24, bands))
    cube[PEAK] += strength
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return cubes.write(path, cube, **options)


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def season():
    return [scene(f"season/{name}.tif", seed) for seed, name in enumerate("abc")]


def states(result):
    return {outcome.name: outcome.state.value for outcome in result.scenes}


def test_each_scene_gets_what_a_run_gives_and_objects_are_ranked_by_contrast(season):
    result = oddband.survey("season", "out", RX(), threshold=Threshold(threshold=2))
    expected = []
    for path, outcome in zip(season, result.scenes):
        scores = oddband.score(path, RX())
        np.testing.assert_array_equal(cubes.read(outcome.folder / "scores.tif"), scores)
        median, high = np.sort(scores, axis=None)[[240, 474]].astype(float)
        for own in cubes.features(outcome.folder / "objects.gpkg"):
            expected.append(((own["peak_score"] - median) / (high - median), outcome.name, own))
    found = cubes.features(result.objects)
    assert len(found) == len(expected) == result.object_count > 20
    for rank, (feature, (contrast, name, own)) in enumerate(zip(found, sorted(expected, key=lambda e: -e[0])), 1):
        assert feature.pop("geometry").Equals(own.pop("geometry"))
        assert feature == {**own, "rank": rank, "scene_rank": own["rank"], "scene": name, "contrast": contrast}


def test_a_scene_with_many_bands_and_so_high_scores_does_not_crowd_out_a_real_find():
    result = oddband.survey([scene("plain.tif", strength=0, bands=80), scene("odd.tif", strength=3)], "out", RX())
    first, *others = cubes.features(result.objects)
    assert (first["scene"], first["peak_row"], first["peak_col"]) == ("odd.tif", *PEAK)
    assert first["peak_score"] < min(other["peak_score"] for other in others if other["scene"] == "plain.tif")


def test_finding_scenes_in_a_folder():
    scene("in/may/line.tif"), scene("in/june/line.tif", 1), scene("in/june/raw_rfl", 2, driver="ENVI")
    scene("in/.hidden/line.tif"), scene("in/truth.tif", bands=1), Path("in/notes.txt").touch()
    for state in ("done", "kept"):  # the second time, the results lie among the scenes
        result = oddband.survey(["in", "in/may/../may/line.tif"], "in/out", RX())
        expected = dict.fromkeys(["june/line.tif", "raw_rfl", "may/line.tif"], state)
        assert states(result) == {"truth.tif": "left out", **expected}
    assert len({outcome.folder for outcome in result.scenes}) == 4
    assert states(oddband.survey("in", "other", RX(), pattern="*_RFL; tr*")) == {"truth.tif": "done", "raw_rfl": "done"}


def test_scenes_in_different_crs_meet_in_longitude_and_latitude():
    scenes = [scene("33.tif"), scene("34.tif", epsg=32634), scene("nowhere.tif", transform=None)]
    result = oddband.survey(scenes, "out", RX(), threshold=Threshold(threshold=0.1), objects="all.shp")
    found = {feature["scene"]: feature for feature in cubes.features("all.shp")}
    for zone in (33, 34):
        place = osr.CoordinateTransformation(cubes.crs(32600 + zone), cubes.crs(4326)).TransformPoint(500095, 3999925)
        feature = found[f"{zone}.tif"]
        assert feature["geometry"].Centroid().GetPoint_2D() == pytest.approx(place[:2], abs=1e-7)
        assert (feature["peak_x"], feature["peak_y"], feature["area"]) == pytest.approx((*place[:2], 100), abs=1e-7)
    assert (found["nowhere.tif"]["geometry"], found["nowhere.tif"]["peak_row"]) == (None, 7)
    assert "no CRS" in result.report.read_text()


def test_a_bad_scene_is_a_row_with_its_reason_and_names_stay_text():
    good = scene("in/<b>é #1.tif")
    Path("in/broken.tif").write_text("not an image")
    cubes.write("in/empty.tif", np.full((4, 4, 3), np.nan))
    result = oddband.survey(["in", "missing.tif"], "out", RX())
    failed = dict.fromkeys(["broken.tif", "empty.tif", "missing.tif"], "failed")
    assert states(result) == {Path(good).name: "done", **failed}
    page = result.report.read_text()
    assert "<b>é" not in page
    assert re.search("empty.tif</td><td>[^<]*valid pixel", page)
    assert {(Path("out") / unquote(link)).is_file() for link in re.findall('href="(.*?)"', page)} == {True}
    assert len(list(Path("out/scenes").iterdir())) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenes": []}, "no scene to survey"),
        ({"pattern": "*.bsq"}, "No file matches"),
        ({"scenes": "missing.tif"}, "No scene could be surveyed, out of 1. missing.tif: failed"),
        ({"scenes": [np.ones((3, 3, 3))]}, "not arrays"),
        ({"folder": "season/a.tif"}, "Cannot write"),
        ({"report": "season/a.tif"}, "also an input"),
    ],
)
def test_what_stops_the_whole_survey(arguments, message, season):
    with pytest.raises(OddbandError, match=message):
        oddband.survey(**{"scenes": "season", "folder": "out", "detector": RX(), **arguments})
    assert not [path for path in Path("out").rglob("*") if path.is_file()]


def set_nodata_beside(path):
    band = '<PAMRasterBand band="1"><NoDataValue>5</NoDataValue></PAMRasterBand>'
    Path(f"{path}.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")


def edit_record(folder, **changes):
    path = folder / "oddband-scene.json"
    path.write_text(json.dumps({**json.loads(path.read_text()), **changes}))


@pytest.mark.parametrize(
    ("change", "state"),
    [
        (lambda path, folder: gdal.Info(path, stats=True), "kept"),
        (lambda path, folder: scene(path, seed=9), "done"),
        (lambda path, folder: os.utime(path, ns=(0, 0)), "done"),
        (lambda path, folder: set_nodata_beside(path), "done"),
        (lambda path, folder: (folder / "mask.tif").unlink(), "done"),
        (lambda path, folder: (folder / "objects.gpkg").write_text("damaged"), "done"),
        (lambda path, folder: (folder / "oddband-scene.json").write_text("[1"), "done"),
        (lambda path, folder: edit_record(folder, format=2), "done"),
    ],
)
def test_a_rerun_repeats_only_what_changed(change, state):
    scenes = [scene("a.tif"), scene("b.tif", 1)]
    first = oddband.survey(scenes, "out", RX())
    written = (first.scenes[0].folder / "scores.tif").stat().st_mtime_ns
    change(scenes[1], first.scenes[1].folder)
    assert states(oddband.survey(scenes, "out", RX())) == {"a.tif": "kept", "b.tif": state}
    assert (first.scenes[0].folder / "scores.tif").stat().st_mtime_ns == written


def test_other_settings_repeat_the_scene():
    path, area = scene("a.tif"), cubes.write_shapes("area.gpkg", [cubes.box(0, 0, 15, 15)])

    def state(source=path, detector=RX(), **settings):  # noqa: B008
        return oddband.survey(source, "out", detector, **settings).scenes[0].state

    assert [state(), state(Source(path, name="renamed")), state(detector=RX(components=2))] == ["done", "kept", "done"]
    assert [state(), state(threshold=Threshold(min_size=2)), state(Source(path, area=area))] == ["done"] * 3
    Path(area).unlink()
    cubes.write_shapes(area, [cubes.box(0, 0, 12, 12)])
    assert [state(Source(path, area=area)), state(Source(path, area=area))] == ["done", "kept"]


def test_the_record_keeps_its_format():
    folder = oddband.survey(scene("a.tif"), "out", RX()).scenes[0].folder
    record = json.loads((folder / "oddband-scene.json").read_text())
    assert (record["format"], " ".join(record)) == (1, "format scene fingerprint sizes summary")
    assert " ".join(record["summary"]) == (
        "rows columns bands crs valid_pixels anomalous_pixels objects cutoff typical spread warnings"
    )


def test_a_cancelled_survey_loses_only_the_scene_under_way(season):
    feedback = Recorder(cancel_at=0.5)
    with oddband.Runner(feedback=feedback) as runner, pytest.raises(oddband.Cancelled):
        oddband.survey(season, "out", RX(), runner=runner)
    assert [path.name for path in Path("out").iterdir()] == ["scenes"]
    assert states(oddband.survey(season, "out", RX())) == {"a.tif": "kept", "b.tif": "done", "c.tif": "done"}


def test_in_qgis_with_the_default_detector(qgis_app, season, tmp_path):
    Path("broken.tif").write_text("not an image")
    listed = [scene(tmp_path / "d.tif", 5), str(tmp_path / "broken.tif")]
    results = qgis.run("survey", INPUT=listed, FOLDER=tmp_path / "season", OUTPUT=tmp_path / "out")
    assert [results[name] for name in ("SCENES", "KEPT_SCENES", "FAILED_SCENES")] == [4, 0, 1]
    found = cubes.features(results["OUTPUT_OBJECTS"])
    assert {(feature["peak_row"], feature["peak_col"]) for feature in found[:4]} == {PEAK}
    assert "oddband:survey" in Path(results["OUTPUT_REPORT"]).read_text()
    assert gdal.Info(str(next(Path("out").rglob("scores.tif")))).count("oddband:detect") == 1


def test_in_qgis_settings_reach_the_detector(qgis_app, tmp_path):
    from qgis.core import QgsProcessingException

    given = {"INPUT": [scene(tmp_path / "a.tif")], "DETECTOR": 2, "BANDS": "1-3", "OUTPUT": tmp_path / "out"}
    qgis.run("survey", SETTINGS="guard_window = 3; OUTER_WINDOW=9", **given)
    expected = oddband.score(Source("a.tif", bands="1-3"), oddband.LocalRX(guard_window=3, outer_window=9))
    np.testing.assert_allclose(cubes.read(next(Path("out").rglob("scores.tif"))), expected, rtol=1e-5)
    for settings, message in [
        ("WINDOW=3", "It takes: .*OUTER_WINDOW"),
        ("3", "no setting"),
        ("COMPONENTS=x", "number"),
    ]:
        with pytest.raises(QgsProcessingException, match=message):
            qgis.run("survey", SETTINGS=settings, **given)

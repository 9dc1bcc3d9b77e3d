"""What a release wrote stays readable. These records are as it wrote them, and are never edited."""

import numpy as np
import pytest
from osgeo import gdal
from scipy import stats

import oddband
from support import cubes

SCORES_1_0_0 = {
    "ODDBAND_ALGORITHM": "oddband:lairx",
    "ODDBAND_BANDS": "1-189",
    "ODDBAND_DECISION": "23.20925115895436",
    "ODDBAND_LAW": '{"freedom": 10, "denominator": 614, "scale": 10.16284034911885}',
    "ODDBAND_SETTINGS": '{"GUARD_WINDOW": 1, "OUTER_WINDOW": 25, "COMPONENTS": 10, "MAX_ITERATIONS": 2}',
    "ODDBAND_VERSION": "1.0.0",
}


@pytest.mark.parametrize(
    ("method", "cutoff"), [("rate", 10.16284034911885 * stats.f.isf(0.001, 10, 614)), ("own", 23.20925115895436)]
)
def test_scores_are_cut_by_the_law_and_the_decision_that_they_record(method, cutoff, tmp_path):
    path = cubes.write(tmp_path / "scores.tif", np.arange(100, dtype=np.float32).reshape(10, 10))
    cubes.opened(path, gdal.OF_UPDATE).SetMetadata(SCORES_1_0_0)
    assert oddband.cut(path, oddband.Threshold(threshold_method=method)).cutoff == pytest.approx(cutoff)

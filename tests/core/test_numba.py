"""Without numba, with a broken one, and with a bad cache. Each case needs a fresh Python."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import oddband
from support import cubes
from support.data import ROOT

WITHOUT_KERNELS = """
import json, numpy, oddband

class Log(oddband.Feedback):
    lines = []
    info = lines.append

scores = {}
with oddband.Runner(feedback=Log()) as runner:
    for name in ("detect", "localrx", "lairx"):
        scores[name] = oddband.score(numpy.load("cube.npy"), oddband.detector_class(name)(), runner=runner)
numpy.savez("scores", **scores)
try:
    oddband.score(numpy.load("cube.npy"), oddband.PartitionTreeRX())
except oddband.OddbandError as error:
    print(json.dumps([Log.lines, str(error)]))
"""
WITH_KERNELS = """
from oddband.algorithms.numerics import jit
jit.require_numba("The method")
print(len(jit.kernels("probe")._first.stats.cache_hits))
"""
BROKEN = {
    "raise ModuleNotFoundError('No module named numba', name='numba')": "numba is not installed",
    "raise SystemError('initialization of _internal failed')": "numba does not load (SystemError: initialization",
    "raise KeyError('half a version')": "numba does not load (KeyError",
    "class config: CACHE_DIR = DISABLE_JIT = ''": "numba does not compile (ImportError",
    # This one gives way to the real numba, and breaks only its compiler.
    "import sys; sys.path.remove(''); del sys.modules['numba']; import numba\n"
    "numba.njit = lambda **_: lambda function: lambda *_: 1 / 0": "numba does not compile (ZeroDivisionError",
}


def python(script, folder, **environment):
    process = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert process.returncode == 0, process.stderr
    return json.loads(process.stdout)


@pytest.mark.parametrize(
    ("source", "reason"), BROKEN.items(), ids=["absent", "SystemError", "KeyError", "incomplete", "no compiler"]
)
def test_the_main_detectors_run_on_numpy_and_say_so_once(source, reason, tmp_path):
    cube = cubes.planted(rows=30, columns=32)[0]
    np.save(tmp_path / "cube.npy", cube)
    (tmp_path / "numba.py").write_text(source)
    log, refusal = python(WITHOUT_KERNELS, tmp_path)
    (advice,) = (line for line in log if "numba" in line)
    for message in (advice, refusal):
        assert reason in message
        assert "and restart QGIS" in message
    for name, scores in np.load(tmp_path / "scores.npz").items():
        np.testing.assert_allclose(scores, oddband.score(cube, oddband.detector_class(name)()), rtol=1e-3, atol=1e-4)


def test_the_plugin_loads_and_runs_with_a_broken_numba(qgis_process, tmp_path):
    (tmp_path / "numba.py").write_text("raise SystemError")
    image = cubes.write(tmp_path / "cube.tif", cubes.planted()[0])
    arguments = "run", "oddband:localrx", "--", f"INPUT={image}", f"OUTPUT={tmp_path / 'scores.tif'}"
    process = qgis_process.call(*arguments, PYTHONPATH=str(tmp_path))
    assert process.returncode == 0, process.stderr
    assert process.stdout.count("Running on numpy") == 1


def test_a_damaged_cache_is_rebuilt(tmp_path):
    def cache_hits():
        return python(WITH_KERNELS, tmp_path, NUMBA_CACHE_DIR=str(tmp_path))

    assert cache_hits() == 0
    for code_then_index in ("*.nbc", "*.nbi"):
        (file,) = tmp_path.rglob(code_then_index)
        file.write_bytes(file.read_bytes()[:40])
        assert cache_hits() == 0
    assert cache_hits() == 1


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    shutil.copytree(ROOT / "algorithms", tmp_path / "oddband/algorithms", ignore=shutil.ignore_patterns("__pycache__"))
    # Files where the folders would go stop even root.
    for blocked in ("oddband/__init__.py", "oddband/algorithms/numerics/kernels/__pycache__", "home"):
        (tmp_path / blocked).touch()
    home = str(tmp_path / "home")
    assert python(WITH_KERNELS, tmp_path, NUMBA_CACHE_DIR=home, XDG_CACHE_HOME=home, HOME=home) == 0
    assert list(tmp_path.rglob("*.nbi")) == []

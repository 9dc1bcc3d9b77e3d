"""What is measured inside QGIS, in a process of its own. Nothing of the plugin is imported before it is timed."""

from __future__ import annotations

import gc
import itertools
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingContext, QgsProcessingFeedback
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent

from .. import classFactory
from .process import open_handles, resident_memory, thread_total

OUTPUTS = {"OUTPUT": "s.tif", "OUTPUT_MASK": "m.tif", "OUTPUT_OBJECTS": "o.gpkg", "OUTPUT_REPORT": "r.html"}
_kept: list[Any] = []


def load_plugin(profile: Path) -> float:
    """Start QGIS and Processing, and give the seconds that the plugin then adds."""
    application = QgsApplication([], False, str(profile))
    sip.transferto(application, None)  # Python tears QGIS down in an order that crashes it
    application.initQgis()
    sys.path.append(f"{application.pkgDataPath()}/python/plugins")
    from processing.core.Processing import Processing

    Processing.initialize()
    start = time.perf_counter()
    plugin = classFactory(None)
    plugin.initProcessing()
    _kept.extend([application, plugin])
    return time.perf_counter() - start


def batch(
    ids: Sequence[str], cube: Path, folder: Path, scratch: Path, stages: Sequence[tuple[int, int]]
) -> list[tuple[int, int, int, int]]:
    """Memory, handles, threads and leftover files after each stage, which is a number of runs and how many at once."""
    load_plugin(folder / "profile")
    turns, states = itertools.cycle(ids), []
    for runs, at_once in stages:
        for _ in range(runs // at_once):
            _run_together([next(turns) for _ in range(at_once)], cube, folder)
        gc.collect()
        leftovers = len([*scratch.iterdir(), *folder.rglob(".oddband*")])
        states.append((resident_memory(), open_handles(), thread_total(), leftovers))
    return states


def _run_together(ids: Sequence[str], cube: Path, folder: Path) -> None:
    """As background tasks, which is how the dialog runs them."""
    successes: list[bool] = []
    held = [(QgsProcessingContext(), QgsProcessingFeedback()) for _ in ids]
    for slot, (algorithm_id, (context, feedback)) in enumerate(zip(ids, held)):
        algorithm = QgsApplication.processingRegistry().algorithmById(f"oddband:{algorithm_id}")
        parameters = {"INPUT": str(cube), **{key: str(folder / f"{slot}-{name}") for key, name in OUTPUTS.items()}}
        task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
        task.executed.connect(lambda success, _results: successes.append(success))
        QgsApplication.taskManager().addTask(task)
    while len(successes) < len(ids) or QgsApplication.taskManager().countActiveTasks():
        QgsApplication.processEvents()
        time.sleep(0.005)
    # Only a running event loop would delete the finished tasks.
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    if not all(successes):
        raise RuntimeError(" ".join(feedback.textLog() for _, feedback in held))

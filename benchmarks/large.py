"""A cube of over 10 GB, in a process that may allocate 2 GiB."""

from __future__ import annotations

import math
import resource
import shutil
from functools import partial

from ..algorithms.jobs.sample import write_sample
from ..algorithms.simulation import SampleScene
from .cubes import TINY, cube, label
from .plan import GIB, MIB, Plan, heading, row, seconds, timed, workspace
from .process import isolated, peak_memory
from .work import Job

CAP = 2 * GIB
ROOM = 1.5  # times the cube's size, for scratch files and outputs


def measure(plan: Plan) -> None:
    rows, columns, bands = size = plan.size((3600, 3600, 200), (200, 200, 30))
    needed = 4 * math.prod(size)
    with workspace() as folder:  # too large to keep
        if (free := shutil.disk_usage(folder).free) < ROOM * needed:
            raise OSError(f"{folder.parent} has {free / 1e9:.1f} GB free, and this needs {ROOM * needed / 1e9:.1f} GB.")
        path = folder / "large.tif"
        write_sample(path, None, SampleScene(rows=rows, columns=columns, band_count=bands))
        heading(
            f"{label(*size)}, a GeoTIFF of {path.stat().st_size / 1e9:.1f} GB, with mask, objects and report. "
            f"Allocations past {CAP // GIB} GiB fail (RLIMIT_DATA); the system's file cache is not capped:",
            *("Algorithm", "Seconds", "MB a second", "Peak MiB"),
        )
        warming, job = (Job(image, image, folder) for image in (cube(*TINY, bands), path))
        for algorithm_id in plan.chosen(["rx", "detect"]):
            with plan.attempt(algorithm_id):
                time, peak = isolated(_capped, algorithm_id, warming, job, environment={"ODDBAND_SCRATCH": str(folder)})
                row(f"`{algorithm_id}`", seconds(time), f"{needed / 1e6 / time:,.0f}", f"{peak / MIB:,.0f}")


def _capped(algorithm_id: str, warming: Job, job: Job) -> tuple[float, int]:
    resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP))
    warming.run(algorithm_id)
    return timed(partial(job.run, algorithm_id)), peak_memory()

"""What a long batch of Processing runs leaves behind."""

from __future__ import annotations

from .cubes import cube, label
from .in_qgis import batch
from .plan import MIB, Plan, heading, row, workspace
from .process import isolated
from .startup import qgis_environment
from .work import detectors

BUDGET_MB = 1  # so small that planes go to scratch files


def measure(plan: Plan) -> None:
    ids = detectors(plan, ["rx", "localrx", "detect"])
    if not ids:
        return
    size, quarter = plan.size((200, 200, 20), (64, 64, 10)), plan.size(25, 3)
    stages = {
        f"{2 * len(ids)} runs to warm up": (2 * len(ids), 2),
        **{f"{quarter * done} runs": (quarter, 1) for done in range(1, 5)},
        f"{quarter // 2 * 2} more, two at once": (quarter, 2),
    }
    with workspace() as folder:
        (scratch := folder / "scratch").mkdir()
        environment = qgis_environment(folder) | {"ODDBAND_SCRATCH": str(scratch), "ODDBAND_MEMORY_MB": str(BUDGET_MB)}
        states = isolated(batch, ids, cube(*size), folder, scratch, list(stages.values()), environment=environment)
    heading(
        f"{', '.join(f'`{name}`' for name in ids)} in turn on {label(*size)}, as background tasks of one QGIS, with "
        f"all outputs and a budget of {BUDGET_MB} MiB, so that scratch files are used:",
        *("After", "Resident MiB", "Open handles", "Threads", "Scratch and partial files"),
    )
    for stage, (memory, *counts) in zip(stages, states):
        row(stage, f"{memory / MIB:.1f}", *counts)

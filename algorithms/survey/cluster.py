"""Whole scenes on a Dask cluster, whose scheduler gives a lost worker's scenes to the others."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

from ..errors import OddbandError
from ..runtime.runner import POLL_SECONDS, Runner

T = TypeVar("T")
R = TypeVar("R")
CONNECT_SECONDS = 10


def on_cluster(
    address: str, task: Callable[[T], R], items: Sequence[T], runner: Runner
) -> Generator[tuple[int, R | Exception], None, None]:
    """Each item's index and its result or error, as they finish. Stopping withdraws those not yet begun."""
    with _connect(address) as client:
        if not client.nthreads():
            runner.warn(f"The scheduler at {address} has no worker yet. The survey waits for one.")
        pending = dict(enumerate(client.map(task, items, key="oddband-scene", pure=False)))
        while pending:
            runner.advance()
            if client.status != "running" or any(future.cancelled() for future in pending.values()):
                raise OddbandError(
                    f"The scheduler at {address} was lost. Run the survey again: finished scenes are kept."
                )
            for index in [index for index, future in pending.items() if future.status in ("finished", "error")]:
                try:
                    outcome = pending.pop(index).result()
                except Exception as error:  # the workers kept dying on it, or could not load it
                    outcome = error
                yield index, outcome
            time.sleep(POLL_SECONDS)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise OddbandError(
            "SCHEDULER needs the Python package distributed. Install it for this Python (pip install distributed), "
            "or leave SCHEDULER empty to run here."
        ) from error
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False, name="oddband")
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise OddbandError(
            f"Cannot reach a Dask scheduler at {address}: {str(error).rstrip('.')}. Give its address as "
            "tcp://host:8786, or leave SCHEDULER empty to run here."
        ) from error

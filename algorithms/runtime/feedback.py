"""The line to whoever started a run."""

from __future__ import annotations

import logging

_log = logging.getLogger("oddband")


class Feedback:
    """Speaks through the `oddband` logger. Subclass it to show progress or to cancel."""

    def info(self, message: str) -> None:
        _log.info("%s", message)

    def warn(self, message: str) -> None:
        _log.warning("%s", message)

    def progress(self, done: float) -> None:
        """`done` rises from 0 to 1."""

    def cancelled(self) -> bool:
        return False

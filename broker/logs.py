"""Logs of a fleet's processes: one line of key=value pairs for each event, in bounded space."""

import logging
import logging.handlers
import sys
from collections.abc import Mapping
from pathlib import Path

import structlog

MAX_LOG_BYTES = 2**20  # then the file is moved to NAME.1, over the one before


def configure_logs(path: Path | None) -> None:
    """Log to a file that rotates, or to standard error."""
    handler: logging.Handler = (
        logging.handlers.RotatingFileHandler(
            path, maxBytes=MAX_LOG_BYTES, backupCount=1, encoding="utf-8"
        )
        if path
        else logging.StreamHandler(sys.stderr)
    )
    logger = logging.Logger("skyhaul")
    logger.addHandler(handler)
    structlog.configure(
        processors=[
            structlog.processors.TimeStamper(fmt="iso", key="time"),
            structlog.processors.add_log_level,
            # Values are written with repr, so a node's name cannot forge a line.
            structlog.processors.KeyValueRenderer(key_order=["time", "level", "event"]),
        ],
        logger_factory=lambda *_: logger,
        cache_logger_on_first_use=True,
    )


class DropLog:
    """Logs a count of dropped messages each time that it has doubled, so floods stay quiet."""

    def __init__(self) -> None:
        self._logged: dict[str, int] = {}

    def update(self, dropped: Mapping[str, int]) -> None:
        for cause, total in dropped.items():
            if total >= 2 * self._logged.get(cause, 0):
                self._logged[cause] = total
                structlog.get_logger().info("dropped", cause=cause, total=total)

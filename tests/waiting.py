"""Tests wait for conditions, not for seconds. The limit only ends a test that has failed."""

import time

import psutil

LIMIT_S = 60


def eventually(condition, limit_s=LIMIT_S):
    """The condition's first true value."""
    deadline_s = time.monotonic() + limit_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "the condition never came to hold"
        time.sleep(0.005)
    return value


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True

import os
from types import SimpleNamespace

import psutil
import pytest

from benchmarks.scale import memory_mb


@pytest.mark.parametrize(
    ("fields", "expected"),
    [({"pss": 5e6, "uss": 3e6}, ("PSS", 5)), ({"uss": 3e6}, ("USS", 3)), (None, ("RSS", 40))],
    ids=["Linux", "macOS as root", "macOS"],
)
def test_memory_is_measured_by_what_the_system_offers(monkeypatch, fields, expected):
    def memory_full_info(_):
        if fields is None:
            raise psutil.AccessDenied
        return SimpleNamespace(**fields)

    monkeypatch.setattr(psutil.Process, "memory_full_info", memory_full_info)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(rss=40e6))
    assert memory_mb(os.getpid()) == expected

import os
import sys

import pytest

from ecg_lightning.core.threads import limited_threads, usable_threads


@pytest.mark.parametrize(
    ("variable", "limit", "expected"),
    [("", None, 6), ("4", None, 4), ("3,2", None, 3), ("0", None, 6), ("many", 9, 6), ("4", 2, 2), ("64", None, 6)],
)
def test_the_lowest_limit_on_threads_holds(monkeypatch, variable, limit, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    monkeypatch.delitem(sys.modules, "torch")
    monkeypatch.setenv("OMP_NUM_THREADS", variable)
    with limited_threads(limit):
        assert usable_threads() == expected

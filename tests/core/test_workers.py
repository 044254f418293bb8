"""The workers' work is `eval` here, so that a task is a line of Python and they import nothing."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from ecg_lightning.core.interrupts import Terminated, interrupted_by_sigterm, uninterrupted
from ecg_lightning.core.workers import Death, run_in_workers

PID = "__import__('os').getpid()"
SLEEP = "__import__('time').sleep(600)"


def results_of(tasks, workers, threads=1):
    return dict(run_in_workers(eval, [(task, threads) for task in tasks], workers))


def test_a_task_that_kills_its_worker_fails_alone():
    crash, quit = "__import__('signal').raise_signal(9)", "__import__('os')._exit(3)"
    results = results_of([crash, "1 + 1", quit, "print('noise') or 5"], workers=1)
    assert results == {crash: Death(-9), "1 + 1": 2, quit: Death(3), "print('noise') or 5": 5}
    assert "memory" in str(results[crash])


def test_workers_are_kept_from_task_to_task():
    assert len(set(results_of([f"{PID} + 0 * {number}" for number in range(6)], workers=2).values())) == 2


def test_each_task_gets_its_threads(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS")
    threads = "__import__('os').environ['OMP_NUM_THREADS']"
    assert [result for _, result in run_in_workers(eval, [(threads, 3), (threads, 1)], 1)] == ["3", "1"]


def test_an_exception_ends_all_workers_and_their_temporary_files():
    note = f"open('noted', 'w').write(str({PID}) + ' ' + __import__('tempfile').mkdtemp()) and 1 / 0"
    children_before = psutil.Process().children()
    with pytest.raises(ZeroDivisionError):
        results_of([SLEEP, note], workers=2)
    assert psutil.Process().children() == children_before
    assert not Path(Path("noted").read_text().split()[1]).exists()


def test_a_worker_does_not_outlive_a_killed_parent():
    task = f"print({PID}, flush=True) or {SLEEP}"
    code = f"from ecg_lightning.core.workers import *; list(run_in_workers(eval, [({task!r}, 1)], 1))"
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE) as parent:
        assert int(parent.stderr.readline()) != parent.pid
        parent.kill()
        parent.communicate(timeout=60)  # the worker holds the pipe open for as long as it lives


def test_a_signal_waits_for_the_end_of_an_uninterrupted_block():
    steps = []
    with pytest.raises(Terminated), interrupted_by_sigterm():
        with uninterrupted():
            os.kill(os.getpid(), signal.SIGTERM)
            steps.append("inside")
        steps.append("after")
    assert steps == ["inside"]

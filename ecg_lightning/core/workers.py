"""Doing tasks in worker processes, of which one may die without harm to the others.

The pools of the standard library and of joblib fail every task when one worker dies, and cannot say which task it
had. Those of the standard library also run the caller's script again in each worker. These workers are new
interpreters on every system, and exchange pickles with their parent through their standard input and output.
"""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, BinaryIO, TypeVar, cast

from ecg_lightning.core.interrupts import uninterrupted

Task = TypeVar("Task")
Result = TypeVar("Result")

_WAKE_S = 0.2  # Windows does not let Ctrl-C end a wait


@dataclass(frozen=True)
class Death:
    """Stands for the result of a task whose worker died. A negative exit code is the number of a signal."""

    exit_code: int

    def __str__(self) -> str:
        if self.exit_code >= 0:
            return f"ended with code {self.exit_code}"
        if self.exit_code == -signal.SIGKILL:
            return "was killed, perhaps for lack of memory"
        return f"was ended by a signal ({signal.strsignal(-self.exit_code)})"


def run_in_workers(
    work: Callable[[Task], Result], tasks: Sequence[tuple[Task, int]], most_workers: int
) -> Generator[tuple[Task, Result | Death], None, None]:
    """Yield each task with its result, as they finish. Closing the generator ends the workers at once.

    Args:
        work: What to do with a task. Each worker gets one copy, so it may keep what it has loaded. If it raises an
            exception, that is raised here, and ends all the work.
        tasks: The tasks in the order in which they start, each with the number of threads that it may use.
        most_workers: How many tasks may run at once.
    """
    waiting = deque(tasks)
    replies: SimpleQueue[tuple[_Worker, Any]] = SimpleQueue()
    busy: dict[_Worker, Task] = {}

    def start_next_task(worker: _Worker | None) -> None:
        task, threads = waiting.popleft()
        if worker and worker.threads != threads:  # libraries size their pools of threads once
            worker.stop()
        if not worker or worker.is_stopped:
            with uninterrupted():
                worker = _Worker(threads, replies)
                busy[worker] = task
            worker.send(work)
        busy[worker] = task
        worker.send(task)

    try:
        while waiting and len(busy) < most_workers:
            start_next_task(None)
        while busy:
            try:
                worker, reply = replies.get(timeout=_WAKE_S)
            except Empty:
                continue
            if worker not in busy:  # the end of one that was stopped
                continue
            if isinstance(reply, Exception):
                raise reply
            task = busy[worker]
            if isinstance(reply, Death) or not waiting:
                worker.stop()
            del busy[worker]
            if waiting:
                start_next_task(worker)
            yield task, reply
    finally:
        with uninterrupted():
            for worker in busy:
                worker.stop()


class _Worker:
    """A process that answers each task. Its answers, and at last its `Death`, are put into `replies`."""

    def __init__(self, threads: int, replies: SimpleQueue[tuple["_Worker", Any]]) -> None:
        self.threads = threads
        self.is_stopped = False
        # A killed worker cannot remove its own temporary files, so they lie where its parent can.
        self._temporary = tempfile.TemporaryDirectory(prefix="ecg-worker-", ignore_cleanup_errors=True)
        environment = {
            **os.environ,
            "OMP_NUM_THREADS": os.environ.get("OMP_NUM_THREADS") or str(threads),
            "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
            "TQDM_DISABLE": "1",
        }
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()", self._temporary.name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            # Ctrl-C then reaches only the parent. The first is for POSIX, and the second for Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._requests = cast(BinaryIO, self._process.stdin)
        threading.Thread(target=self._listen, args=(replies,), daemon=True).start()

    def send(self, message: object) -> None:
        with suppress(OSError):  # the worker has died, which `_listen` reports
            _send(message, self._requests)

    def stop(self) -> None:
        self.is_stopped = True
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._requests.close()
        self._temporary.cleanup()

    def _listen(self, replies: SimpleQueue[tuple["_Worker", Any]]) -> None:
        with cast(BinaryIO, self._process.stdout) as answers:
            try:
                while True:
                    replies.put((self, pickle.load(answers)))
            except (EOFError, pickle.UnpicklingError):
                replies.put((self, Death(self._process.wait())))
            except Exception as error:
                replies.put((self, error))


def serve() -> None:
    """Be a worker: take the work, and then answer tasks for as long as the parent lives."""
    _, temporary_folder = sys.argv
    tempfile.tempdir = temporary_folder
    requests = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    # What a library prints or reads must not touch the pickles.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    work = pickle.load(requests)
    tasks: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_take_tasks, args=(requests, tasks, temporary_folder), daemon=True).start()
    while True:
        task = tasks.get()
        try:
            answer = work(task)
        except Exception as error:
            answer = error
        with suppress(BrokenPipeError):
            _send(answer, answers)


def _take_tasks(requests: BinaryIO, tasks: SimpleQueue[Any], temporary_folder: str) -> None:
    """The pipe closes when the parent dies, however it dies. The worker then ends too, even in the midst of a task."""
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        shutil.rmtree(temporary_folder, ignore_errors=True)
        os._exit(1)


def _send(message: object, pipe: BinaryIO) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()

"""The hidden folder in which a run writes results until they are whole."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from ecg_lightning.core.interrupts import uninterrupted

_NAME_START = ".ecg-predict-stage-"
_LOCK = "in-use.lock"


@contextmanager
def stage_in(out: Path, lock: BaseFileLock) -> Iterator[Path]:
    """Yield a new folder in `out`, whose lock is given. It is removed afterwards, as are those of killed runs."""
    stage = out / f"{_NAME_START}{uuid.uuid4().hex}"
    in_use = FileLock(stage / _LOCK)
    try:
        with lock, uninterrupted():
            for other in out.glob(f"{_NAME_START}*"):
                _remove_if_abandoned(other)
            stage.mkdir()
            in_use.acquire()
        yield stage
    finally:
        with lock, uninterrupted():
            in_use.release()
            shutil.rmtree(stage, ignore_errors=True)


def _remove_if_abandoned(stage: Path) -> None:
    with suppress(Timeout, OSError):
        with FileLock(stage / _LOCK, timeout=0):
            pass
        shutil.rmtree(stage)

"""What the benchmarks share. Each case runs in a process of its own. Memory figures are for Linux."""

import importlib.util
import json
import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

Figures = dict[str, Any]


def is_installed(peer: str) -> bool:
    found = importlib.util.find_spec(peer) is not None
    if not found:
        print(f"{peer} is left out: it is not installed. See benchmarks/requirements.txt.")
    return found


def in_process(case: Callable[..., Figures], *args: object, cache: Path | None = None) -> Figures:
    """Run a case of the calling script, and return its figures."""
    environment = os.environ | ({"ECG_CACHE_DIR": str(cache)} if cache else {})
    command = [sys.executable, sys.argv[0], "--case", case.__name__, *map(str, args)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{case.__name__} failed:\n{done.stderr[-2000:]}")
    return json.loads(done.stdout.splitlines()[-1])


def run(main: Callable[[], None], cases: Mapping[str, Any]) -> None:
    if sys.argv[1:2] == ["--case"]:
        print("\n" + json.dumps(cases[sys.argv[2]](*sys.argv[3:])))
    else:
        main()


@contextmanager
def measured() -> Iterator[Figures]:
    """The block's `seconds`; the process's `peak_mb`; and its `own_mb`, which leaves out pages of mapped files."""
    figures: Figures = {"own_mb": _status_mb("RssAnon"), "before_mb": _status_mb("VmHWM")}
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(0.05):
            figures["own_mb"] = max(figures["own_mb"], _status_mb("RssAnon"))

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    yield figures
    finished.set()
    figures |= {"seconds": time.perf_counter() - start, "peak_mb": _status_mb("VmHWM")}


def _status_mb(key: str) -> float:
    return int(re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024

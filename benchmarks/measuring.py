"""What the benchmarks share. Each case runs in a process of its own. Memory figures are for Linux."""

import argparse
import compileall
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, astuple, dataclass
from pathlib import Path

_POLL_S = 0.05
_ERROR_CHARACTERS_SHOWN = 2000


@dataclass
class Measurement:
    """The cost of a block of work.

    Attributes:
        seconds: The time that it took.
        peak_before_mb: The process's peak memory before the block.
        peak_mb: The process's peak memory after it.
        unmapped_peak_mb: The peak during the block, without the pages of mapped files, which the system can drop.
        items: How many things the block made, where a case counts them.
        cpu_s: The time on all cores together, where a whole process was measured.
    """

    seconds: float = 0
    peak_before_mb: float = 0
    peak_mb: float = 0
    unmapped_peak_mb: float = 0
    items: int = 0
    cpu_s: float = 0


Case = Callable[..., Measurement]
"""A function of a benchmark that takes strings, and measures one piece of work."""


def run(
    main: Callable[..., None],
    description: str,
    cases: Sequence[Case] = (),
    add_options: Callable[[argparse.ArgumentParser], None] | None = None,
) -> None:
    """Handle a benchmark's command line: run `main` or, in a process that `in_process` started, one of `cases`.

    `main` gets the options that `add_options` declares, by name.
    """
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--case", nargs="+", help=argparse.SUPPRESS)
    if add_options:
        add_options(parser)
    options = vars(parser.parse_args())
    asked_case = options.pop("case")
    if not asked_case:
        main(**options)
        return
    name, *args = asked_case
    cases_by_name = {case.__name__: case for case in cases}
    measurement = cases_by_name[name](*args)
    print()  # ends any line that the case left open
    print(json.dumps(asdict(measurement)))


def in_process(case: Case, *args: object, cache: Path | None = None) -> Measurement:
    """Run a case of the calling script in a new process, with `cache` as its cache folder if that is given."""
    environment = dict(os.environ)
    if cache:
        environment["ECG_CACHE_DIR"] = str(cache)
    command = [sys.executable, sys.argv[0], "--case", case.__name__, *map(str, args)]
    process = subprocess.run(command, env=environment, capture_output=True, text=True)
    if process.returncode:
        sys.exit(f"{case.__name__} failed:\n{process.stderr[-_ERROR_CHARACTERS_SHOWN:]}")
    last_line = process.stdout.splitlines()[-1]
    return Measurement(**json.loads(last_line))


def side_by_side(commands: Mapping[str, Sequence[object]], runs: int) -> dict[str, Measurement]:
    """Run each command as a whole process, taking turns, and return the medians by the commands' names."""
    rounds = [[_whole_process(command) for command in commands.values()] for _ in range(runs)]
    return dict(zip(commands, map(median_of, zip(*rounds, strict=True)), strict=True))


def predict_command(recording: Path) -> list[object]:
    """Return the command that labels a recording. The package is compiled first, as installing it would."""
    import ecg_lightning

    compileall.compile_dir(Path(ecg_lightning.__file__).parent, quiet=1)
    out = recording.parent / "labels"
    return [Path(sys.executable).with_name("ecg-predict"), recording, "--out", out, "--overwrite"]


def _whole_process(command: Sequence[object]) -> Measurement:
    """Linux starts a child's peak of memory at its parent's, so the caller must stay smaller than the command."""
    environment = os.environ | {"ORT_DISABLE_TELEMETRY": "1"}  # for a peer that uses onnxruntime
    with tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), env=environment, stdout=subprocess.DEVNULL, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            errors.seek(0)
            sys.exit(f"{process.args} failed:\n{errors.read()[-_ERROR_CHARACTERS_SHOWN:]}")
    return Measurement(seconds, peak_mb=usage.ru_maxrss / 1024, cpu_s=usage.ru_utime + usage.ru_stime)


def median_of(measurements: Sequence[Measurement]) -> Measurement:
    """Return the median of each figure over several runs of a case."""
    return Measurement(*map(statistics.median, zip(*map(astuple, measurements), strict=True)))


@contextmanager
def measured() -> Iterator[Measurement]:
    """Measure the block. The measurement is complete once the block has ended."""
    measurement = Measurement(peak_before_mb=status_mb("VmHWM"), unmapped_peak_mb=status_mb("RssAnon"))
    finished = threading.Event()

    def watch_unmapped_memory() -> None:
        while not finished.wait(_POLL_S):
            measurement.unmapped_peak_mb = max(measurement.unmapped_peak_mb, status_mb("RssAnon"))

    threading.Thread(target=watch_unmapped_memory, daemon=True).start()
    start = time.perf_counter()
    yield measurement
    finished.set()
    measurement.seconds = time.perf_counter() - start
    measurement.peak_mb = status_mb("VmHWM")


def is_installed(peer: str, python: str = sys.executable) -> bool:
    """Tell whether this Python, or another, can import a peer. If not, print that it is left out."""
    check = f"import importlib.util, sys; sys.exit(importlib.util.find_spec({peer!r}) is None)"
    found = subprocess.run([python, "-c", check]).returncode == 0
    if not found:
        print(f"{peer} is left out: it is not installed. See benchmarks/requirements.txt.")
    return found


def status_mb(key: str) -> float:
    """Return one of the memory figures that Linux keeps for this process, such as its peak, `VmHWM`."""
    status = Path("/proc/self/status").read_text()
    (kilobytes,) = re.findall(rf"{key}:\s*(\d+)", status)
    return int(kilobytes) / 1024

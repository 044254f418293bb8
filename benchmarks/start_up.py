"""Time the commands that need no model, beside importing Lightning. Each figure is the median of three."""

import statistics
import subprocess
import sys
import time
from importlib.metadata import distribution
from pathlib import Path

from measuring import run

_LISTINGS = ("ecg-fit --list", "ecg-study --list", "ecg-data list")
_REPEATS = 3


def _median_seconds(command: list[str]) -> float:
    times = []
    for _ in range(_REPEATS):
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def main() -> None:
    """Time every tool's help, and the commands that list things."""
    lightning_s = _median_seconds([sys.executable, "-c", "import lightning"])
    print(f"import lightning: {lightning_s:.2f} s")
    tools = distribution("ecg-lightning").entry_points.select(group="console_scripts")
    command_lines = [f"{tool.name} --help" for tool in tools]
    command_lines.extend(_LISTINGS)
    for line in command_lines:
        tool, argument = line.split()
        executable = Path(sys.executable).with_name(tool)
        seconds = _median_seconds([str(executable), argument])
        print(f"{line}: {seconds:.2f} s ({seconds / lightning_s:.2f}x)")


if __name__ == "__main__":
    run(main, __doc__)

"""Commands that need no model, beside importing Lightning. Each is the best of three."""

import subprocess
import sys
import time
from pathlib import Path

_TOOLS = ("fit", "test", "study", "predict", "score", "export", "data")


def _seconds(command: list[str]) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    lightning_s = _seconds([sys.executable, "-c", "import lightning"])
    print(f"import lightning: {lightning_s:.2f} s")
    for line in (*(f"ecg-{tool} --help" for tool in _TOOLS), "ecg-fit --list", "ecg-study --list", "ecg-data list"):
        tool, *args = line.split()
        seconds = _seconds([str(Path(sys.executable).with_name(tool)), *args])
        print(f"{line}: {seconds:.2f} s ({seconds / lightning_s:.2f}x)")


if __name__ == "__main__":
    main()

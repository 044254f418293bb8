"""Peak memory beyond the imports, and time, on simulated day-long records. For Linux."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ecg_lightning.records import Annotations
from ecg_lightning.records.simulator import simulate
from ecg_lightning.records.wfdb_writer import write_annotations

_RATE_HZ, _RECORDS = 360, 4


def write_days(folder: Path) -> None:
    half_hour = np.round(200 * simulate(0, 1800, _RATE_HZ).signal_mv).astype("<i2").tobytes()
    for number in range(_RECORDS):
        name = f"day{number}"
        (folder / f"{name}.dat").write_bytes(half_hour * 48)
        (folder / f"{name}.hea").write_text(
            f"{name} 1 {_RATE_HZ} {86400 * _RATE_HZ}\n{name}.dat 16 200 16 0 0 0 0 II\n"
        )
        write_annotations(folder / name, "atr", Annotations(), Annotations(np.array([0]), np.array(["N"])))


def measure(case: str, folder: Path) -> None:
    from ecg_lightning.cli.predict import main as predict
    from ecg_lightning.runs.config import parse_config

    data = (
        parse_config(["se_resnet_bilstm_mitdb"], ["--data=WFDBFolderDataModule", f"--data.folder={folder}"])
        .recipe()
        .data
    )
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    if case == "predict":
        predict([str(folder / "day0"), f"--out={folder / 'labels'}"])
        what = f"ecg-predict on a day, with a report of {(folder / 'labels/day0.html').stat().st_size / 1e6:.1f} MB"
    else:
        data.records = data.records[: int(case)]
        what = f"{len(data.segments):,} windows from {case} day(s)"
    extra_mb = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    print(f"{what}: {extra_mb:.0f} MB beyond the imports, {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        measure(sys.argv[1], Path(sys.argv[2]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            write_days(Path(scratch))
            for case in ("1", str(_RECORDS), "predict"):
                environment = os.environ | {"ECG_CACHE_DIR": f"{scratch}/cache-{case}"}
                subprocess.run([sys.executable, __file__, case, scratch], check=True, env=environment)

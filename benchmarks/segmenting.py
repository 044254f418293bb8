"""Measure the way from all of MIT-BIH's files to band-passed beat segments.

Each figure is the median of three runs, in which the contenders take turns. Imports are not timed.
"""

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path

from measuring import Measurement, in_process, is_installed, measured, median_of, run

from ecg_lightning.databases import MITDB

_RATE_HZ = 360
_RUNS = 3


def ours() -> Measurement:
    """Cut the beats with ecg-lightning."""
    # These would otherwise be imported on first use, inside the timed block.
    import scipy.signal  # noqa: F401
    import wfdb  # noqa: F401

    from ecg_lightning.datamodules import MITDBDataModule
    from ecg_lightning.preprocessing import Butterworth

    with measured() as measurement:
        data = MITDBDataModule(preprocessing=[Butterworth()])
        measurement.items = len(data.segments)
    return measurement


def wfdb_alone() -> Measurement:
    """Read and band-pass each record, and read its annotations, without cutting anything."""
    import wfdb
    from scipy.signal import butter, sosfiltfilt

    database = MITDB()
    with measured() as measurement:
        for name in database.records():
            record = str(database.folder / name)
            signal = wfdb.rdrecord(record, channels=[0]).p_signal[:, 0]
            band_pass = butter(3, (0.5, 40), "bandpass", fs=_RATE_HZ, output="sos")
            sosfiltfilt(band_pass, signal)
            measurement.items += len(wfdb.rdann(record, "atr").sample)
    return measurement


def torch_ecg(scratch: str) -> Measurement:
    """Cut the beats with torch-ecg. It writes into the database's folder, so it gets a folder of links."""
    from torch_ecg.databases.datasets.mitdb import MITDBDataset, MITDBTrainCfg

    for path in MITDB().folder.iterdir():
        Path(scratch, path.name).symlink_to(path.resolve())
    MITDBTrainCfg.db_dir = Path(scratch)
    with measured() as measurement:
        parts = [MITDBDataset(MITDBTrainCfg, "beat_classification", training, lazy=False) for training in (True, False)]
    measurement.items = sum(len(part) for part in parts)
    return measurement


def main(runs: int) -> None:
    """Measure each contender, every time from an empty cache."""
    MITDB().prepare()
    has_peer = is_installed("torch_ecg")
    measurements = defaultdict(list)
    for _ in range(runs):
        with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as scratch:
            measurements["wfdb and a filter alone"].append(in_process(wfdb_alone))
            measurements["ecg-lightning"].append(in_process(ours, cache=Path(cache)))
            if has_peer:
                measurements["torch-ecg"].append(in_process(torch_ecg, scratch))
    costs = {name: median_of(of_runs) for name, of_runs in measurements.items()}
    for name, cost in costs.items():
        ratio = cost.seconds / costs["ecg-lightning"].seconds
        print(f"{name}: {cost.seconds:.2f} s ({ratio:.2f}x ours), {cost.peak_mb:.0f} MB, {cost.items:,.0f} marks")


def _add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--runs", type=int, default=_RUNS, help="for each median")


if __name__ == "__main__":
    run(main, __doc__, cases=[ours, wfdb_alone, torch_ecg], add_options=_add_options)

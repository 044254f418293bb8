"""Measure the memory of a whole ecg-fit run, from an empty cache, on MIT-BIH and on several times its records.

Each figure is the median of three runs.
"""

import argparse
import tempfile
from pathlib import Path

from measuring import Measurement, in_process, measured, median_of, run

from ecg_lightning.core.allocator import allow_tuning
from ecg_lightning.databases import MITDB

_COPIES = 3
_RUNS = 3


def fit(folder: str) -> Measurement:
    """Train a small CNN for one epoch on a folder of records."""
    from ecg_lightning.cli.fit import main as ecg_fit

    args = [
        "--config=cnn1d_mitdb",
        "--data=WFDBFolderDataModule",
        f"--data.folder={folder}",
        "--data.split=PatientSplit",
        "--data.batch_size=256",
        "--model.network.width=0.25",
        "--trainer.max_epochs=1",
        f"--out={folder}-run",
    ]
    allow_tuning()  # as the commands do
    with measured() as measurement:
        exit_code = ecg_fit(args)
    assert exit_code == 0
    return measurement


def _link_records(database: MITDB, folder: Path) -> None:
    folder.mkdir(parents=True)
    for name in database.records():
        for path in database.files(name):
            (folder / path.name).symlink_to(path.resolve())


def _cost(database: MITDB, copies: int) -> Measurement:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "records")
        for number in range(copies):
            _link_records(database, folder / str(number))
        return in_process(fit, folder, cache=Path(scratch, "cache"))


def main(copies: int, runs: int) -> None:
    """Run on one copy of the database, and then on several."""
    database = MITDB()
    database.prepare()
    for count in sorted({1, copies}):
        cost = median_of([_cost(database, count) for _ in range(runs)])
        memory = f"{cost.unmapped_peak_mb:.0f} MB, or {cost.peak_mb:.0f} MB with mapped files"
        print(f"{count}x MIT-BIH: {memory}, in {cost.seconds:.0f} s")


def _add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--copies", type=int, default=_COPIES, help="of MIT-BIH in the larger database")
    parser.add_argument("--runs", type=int, default=_RUNS, help="for each median")


if __name__ == "__main__":
    run(main, __doc__, cases=[fit], add_options=_add_options)

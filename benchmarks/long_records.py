"""Measure ecg-predict as a whole process, with its report, on records of 360 Hz that repeat MIT-BIH's record 208.

The rows are:

    strip      8 s, beside a process that only reads and band-passes it, and beside the peers
    day        24 h, beside the same. openecg gets five minutes of it
    ten_days   for the memory
    windows    the memory of cutting rhythm windows from one day, and from four
    table      a day as a gzipped table. It is run only if it is named
"""

import argparse
import gzip
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from measuring import Measurement, in_process, is_installed, measured, median_of, predict_command, run, side_by_side

from ecg_lightning.databases import MITDB
from ecg_lightning.records import Annotations
from ecg_lightning.records.wfdb_writer import write_annotations

RATE_HZ = 360
COUNTS_PER_MV = 200
HALF_HOUR_S = 1800
DAY_S = 86400
RUNS = 3
_STRIP_S = 8
_LONGEST_FOR_OPENECG_S = 300
_WINDOW_S = 10  # that of the se_resnet_bilstm_mitdb recipe
_PEERS = ("sleepecg", "neurokit2", "openecg")
_PEER_SCRIPT = Path(__file__).with_name("peers.py")
_USUAL_ROWS = ("strip", "day", "ten_days", "windows")


def cut_windows(folder: str, days: str) -> Measurement:
    """Cut rhythm windows from the first `days` of a folder's day-long records."""
    from ecg_lightning.runs import parse_config

    overrides = ["--data=WFDBFolderDataModule", f"--data.folder={folder}"]
    data = parse_config(["se_resnet_bilstm_mitdb"], overrides).recipe().data
    data.records = data.records[: int(days)]
    with measured() as measurement:
        windows = len(data.segments)
    assert windows == int(days) * DAY_S // _WINDOW_S
    return measurement


@cache
def half_hour_mv() -> np.ndarray:
    """Return the first half hour of record 208."""
    database = MITDB()
    database.prepare(["208"])
    return database.read("208").signal_mv[: HALF_HOUR_S * RATE_HZ]


def write_record(record: Path, days: float) -> Path:
    """Write a WFDB record that is annotated as normal rhythm throughout, and return its path."""
    record.parent.mkdir(exist_ok=True)
    samples = round(days * DAY_S * RATE_HZ)
    half_hour = np.round(COUNTS_PER_MV * half_hour_mv()).astype("<i2")
    with record.with_suffix(".dat").open("wb") as file:
        for start in range(0, samples, len(half_hour)):
            file.write(half_hour[: samples - start].tobytes())

    record_line = f"{record.name} 1 {RATE_HZ} {samples}"
    signal_line = f"{record.name}.dat 16 {COUNTS_PER_MV} 16 0 0 0 0 II"
    record.with_suffix(".hea").write_text(f"{record_line}\n{signal_line}\n")

    no_beats = Annotations()
    normal_rhythm = Annotations(np.array([0]), np.array(["N"]))
    write_annotations(record, "atr", no_beats, normal_rhythm)
    return record


def print_labelling_cost(title: str, recording: Path, runs: int) -> None:
    """Label a recording, and print the median time and memory."""
    (cost,) = side_by_side({title: predict_command(recording)}, runs).values()
    print(f"{title}: {cost.seconds:.1f} s, {cost.peak_mb:.0f} MB", flush=True)


def _write_gzipped_table(path: Path) -> Path:
    """Write a day with a time column and a lead, as a logger would."""
    # Each second has the same fractions, and each half hour the same values, so these are formatted once.
    fractions = [f"{sample / RATE_HZ:.4f}"[1:] for sample in range(RATE_HZ)]
    by_second = half_hour_mv().reshape(HALF_HOUR_S, RATE_HZ)
    seconds = ["".join(f"@{at},{mv:.3f}\n" for at, mv in zip(fractions, row, strict=True)) for row in by_second]
    with gzip.open(path, "wt", compresslevel=1) as file:
        file.write("time (s),II (mV)\n")
        for second in range(DAY_S):
            file.write(seconds[second % HALF_HOUR_S].replace("@", str(second)))
    return path


def _compare_with_peers(title: str, folder: Path, duration_s: int, peers_python: str, runs: int) -> None:
    record = write_record(folder / "whole", duration_s / DAY_S)
    floor = "reading and band-passing"
    commands = {floor: [sys.executable, _PEER_SCRIPT, "band_pass", record], "ecg-predict": predict_command(record)}
    for peer in (peer for peer in _PEERS if is_installed(peer, peers_python)):
        if peer == "openecg" and duration_s > _LONGEST_FOR_OPENECG_S:
            part = write_record(folder / "part", _LONGEST_FOR_OPENECG_S / DAY_S)
            commands[f"{peer}, on only {_LONGEST_FOR_OPENECG_S} s"] = [peers_python, _PEER_SCRIPT, peer, part]
        else:
            commands[peer] = [peers_python, _PEER_SCRIPT, peer, record]
    costs = side_by_side(commands, runs)
    for name, cost in costs.items():
        ratio = cost.seconds / costs[floor].seconds
        print(f"{title}, {name}: {cost.seconds:.2f} s ({ratio:.2f}x), {cost.cpu_s:.2f} s of CPU, {cost.peak_mb:.0f} MB")


def _measure_windowing(folder: Path, runs: int) -> None:
    for name in "abcd":
        write_record(folder / "days" / name, days=1)
    for days in (1, 4):
        caches = [folder / f"cache-{days}-{number}" for number in range(runs)]
        cost = median_of([in_process(cut_windows, folder / "days", days, cache=cache) for cache in caches])
        print(f"Windowing {days} day(s): {cost.peak_mb - cost.peak_before_mb:.0f} MB beyond the imports")


def main(rows: list[str], runs: int, peers: str) -> None:
    """Write each row's records to a temporary folder, and measure it."""
    for row in rows:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            if row == "strip":
                _compare_with_peers("A strip", folder, _STRIP_S, peers, runs)
            elif row == "day":
                _compare_with_peers("A day", folder, DAY_S, peers, runs)
            elif row == "ten_days":
                print_labelling_cost("Ten days", write_record(folder / "ten", days=10), runs)
            elif row == "table":
                print_labelling_cost("A day as a gzipped table", _write_gzipped_table(folder / "day.csv.gz"), runs)
            else:
                _measure_windowing(folder, runs)


def _add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rows", nargs="+", choices=[*_USUAL_ROWS, "table"], default=_USUAL_ROWS)
    parser.add_argument("--runs", type=int, default=RUNS, help="for each median")
    parser.add_argument("--peers", default=sys.executable, metavar="PYTHON", help="that of the peers' environment")


if __name__ == "__main__":
    run(main, __doc__, cases=[cut_windows], add_options=_add_options)

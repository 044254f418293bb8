"""Measure ecg-predict and rhythm windowing on days of 360 Hz, made by repeating MIT-BIH's record 208."""

import gzip
import tempfile
from pathlib import Path

import numpy as np
from measuring import Measurement, in_process, is_installed, measured, run

from ecg_lightning.databases import MITDB
from ecg_lightning.records import Annotations
from ecg_lightning.records.wfdb_writer import write_annotations

RATE_HZ = 360
COUNTS_PER_MV = 200
HALF_HOUR_S = 1800
DAY_S = 86400
_WINDOW_S = 10  # that of the se_resnet_bilstm_mitdb recipe
_OPENECG_RATE_HZ = 500


def read_and_filter(record: str) -> Measurement:
    """Read a record with wfdb and band-pass it, which is the least that any labelling must do."""
    import wfdb
    from scipy.signal import butter, sosfiltfilt

    with measured() as measurement:
        signal = wfdb.rdrecord(record).p_signal[:, 0]
        band_pass = butter(3, (0.5, 40), "bandpass", fs=RATE_HZ, output="sos")
        sosfiltfilt(band_pass, signal)
    return measurement


def predict(record: str) -> Measurement:
    """Label a record with ecg-predict. Its imports are timed too."""
    with measured() as measurement:
        from ecg_lightning.cli.predict import main as ecg_predict

        exit_code = ecg_predict([record, f"--out={record}-labels"])
    assert exit_code == 0
    return measurement


def openecg_half_hour() -> Measurement:
    """Label half an hour with openecg."""
    import openecg
    from scipy.signal import resample_poly

    signal = resample_poly(half_hour_mv(), _OPENECG_RATE_HZ, RATE_HZ)
    with measured() as measurement:
        openecg.report(signal, fs=_OPENECG_RATE_HZ)
    return measurement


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


def half_hour_mv() -> np.ndarray:
    """Return the first half hour of record 208."""
    database = MITDB()
    database.prepare(["208"])
    return database.read("208").signal_mv[: HALF_HOUR_S * RATE_HZ]


def write_record(record: Path, days: int) -> None:
    """Write a WFDB record that is annotated as normal rhythm throughout."""
    record.parent.mkdir(exist_ok=True)
    duration_s = days * DAY_S
    half_hour = np.round(COUNTS_PER_MV * half_hour_mv()).astype("<i2").tobytes()
    record.with_suffix(".dat").write_bytes(half_hour * (duration_s // HALF_HOUR_S))

    record_line = f"{record.name} 1 {RATE_HZ} {duration_s * RATE_HZ}"
    signal_line = f"{record.name}.dat 16 {COUNTS_PER_MV} 16 0 0 0 0 II"
    record.with_suffix(".hea").write_text(f"{record_line}\n{signal_line}\n")

    no_beats = Annotations()
    normal_rhythm = Annotations(np.array([0]), np.array(["N"]))
    write_annotations(record, "atr", no_beats, normal_rhythm)


def _write_gzipped_table(path: Path) -> None:
    """Write a day with a time column and a lead, as a logger would."""
    samples_mv = half_hour_mv().tolist()
    with gzip.open(path, "wt", compresslevel=1) as file:
        file.write("time (s),II (mV)\n")
        for first_row in range(0, DAY_S * RATE_HZ, len(samples_mv)):
            rows = enumerate(samples_mv, start=first_row)
            file.write("".join(f"{row / RATE_HZ:.4f},{mv:.3f}\n" for row, mv in rows))


def main() -> None:
    """Write the records to a temporary folder, and measure each case on them."""
    with tempfile.TemporaryDirectory() as scratch:
        folder_of_days = Path(scratch, "days")
        for name in "abcd":
            write_record(folder_of_days / name, days=1)
        one_day = folder_of_days / "a"
        ten_days = Path(scratch, "ten")
        write_record(ten_days, days=10)
        table = Path(scratch, "day.csv.gz")
        _write_gzipped_table(table)

        floor_s = min(in_process(read_and_filter, one_day).seconds for _ in range(2))
        print(f"Reading and band-passing a day: {floor_s:.2f} s")
        for name, record in (("a day", one_day), ("ten days", ten_days), ("a day as a gzipped table", table)):
            cost = in_process(predict, record)
            print(f"Labelling {name}: {cost.seconds:.1f} s ({cost.seconds / floor_s:.1f}x), {cost.peak_mb:.0f} MB")
        if is_installed("openecg"):
            print(f"openecg, half an hour: {in_process(openecg_half_hour).seconds:.1f} s")
        for days in (1, 4):
            cost = in_process(cut_windows, folder_of_days, days, cache=Path(scratch, f"cache-{days}"))
            print(f"Windowing {days} day(s): {cost.peak_mb - cost.peak_before_mb:.0f} MB beyond the imports")


if __name__ == "__main__":
    run(main, __doc__, cases=[read_and_filter, predict, openecg_half_hour, cut_windows])

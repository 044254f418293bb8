"""ecg-predict and rhythm windowing on days of 360 Hz, made by repeating MIT-BIH's record 208."""

import tempfile
from pathlib import Path

import numpy as np
from measuring import Figures, in_process, is_installed, measured, run

from ecg_lightning.databases import MITDB
from ecg_lightning.records import Annotations
from ecg_lightning.records.wfdb_writer import write_annotations

_RATE_HZ = 360


def _half_hour() -> np.ndarray:
    MITDB().prepare(["208"])
    return MITDB().read("208").signal_mv[: 1800 * _RATE_HZ]


def _write(record: Path, days: int) -> None:
    record.parent.mkdir(exist_ok=True)
    record.with_suffix(".dat").write_bytes(np.round(200 * _half_hour()).astype("<i2").tobytes() * 48 * days)
    header = f"{record.name} 1 {_RATE_HZ} {days * 86400 * _RATE_HZ}\n{record.name}.dat 16 200 16 0 0 0 0 II\n"
    record.with_suffix(".hea").write_text(header)
    write_annotations(record, "atr", Annotations(), Annotations(np.array([0]), np.array(["N"])))


def read_and_filter(record: str) -> Figures:
    import wfdb
    from scipy.signal import butter, sosfiltfilt

    with measured() as figures:
        sosfiltfilt(butter(3, (0.5, 40), "bandpass", fs=_RATE_HZ, output="sos"), wfdb.rdrecord(record).p_signal[:, 0])
    return figures


def predict(record: str) -> Figures:
    """Its imports are timed too."""
    with measured() as figures:
        from ecg_lightning.cli.predict import main as ecg_predict

        assert ecg_predict([record, f"--out={record}-labels"]) == 0
    return figures


def openecg_half_hour() -> Figures:
    import openecg
    from scipy.signal import resample_poly

    signal = resample_poly(_half_hour(), 500, _RATE_HZ)
    with measured() as figures:
        openecg.report(signal, fs=500)
    return figures


def window(folder: str, records: str) -> Figures:
    from ecg_lightning.runs import parse_config

    own = ["--data=WFDBFolderDataModule", f"--data.folder={folder}"]
    data = parse_config(["se_resnet_bilstm_mitdb"], own).recipe().data
    data.records = data.records[: int(records)]
    with measured() as figures:
        assert len(data.segments) == 8640 * int(records)
    return figures


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        days, ten = Path(scratch, "days"), Path(scratch, "ten")
        for name in "abcd":
            _write(days / name, 1)
        _write(ten, 10)
        floor_s = min(in_process(read_and_filter, days / "a")["seconds"] for _ in range(2))
        print(f"Reading and band-passing a day: {floor_s:.2f} s")
        for name, record in (("a day", days / "a"), ("ten days", ten)):
            own = in_process(predict, record)
            print(
                f"Labelling {name}: {own['seconds']:.1f} s ({own['seconds'] / floor_s:.1f}x), {own['peak_mb']:.0f} MB"
            )
        if is_installed("openecg"):
            print(f"openecg, half an hour: {in_process(openecg_half_hour)['seconds']:.1f} s")
        for records in (1, 4):
            own = in_process(window, days, records, cache=Path(scratch, f"cache-{records}"))
            print(f"Windowing {records} day(s): {own['peak_mb'] - own['before_mb']:.0f} MB beyond the imports")


if __name__ == "__main__":
    run(main, globals())

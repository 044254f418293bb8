"""Measure ecg-predict on a day of three leads at 360 Hz as EDF, BDF and ISHNE, made by repeating MIT-BIH's 208."""

import argparse
import struct
import tempfile
from pathlib import Path

import edfio
import numpy as np
from long_records import COUNTS_PER_MV, DAY_S, HALF_HOUR_S, RATE_HZ, RUNS, half_hour_mv, print_labelling_cost
from measuring import run

_SUFFIXES = ("edf", "bdf", "ecg")
_ISHNE_CODES = {"I": 5, "II": 6, "III": 7}
_EDF_RECORD_COUNT = slice(236, 244)
_NV_PER_MV = 10**6


def _edf_parts(file_class: type, signal_class: type, signal_mv: np.ndarray) -> tuple[bytes, bytes]:
    """Return a day's header and half an hour's samples."""
    signals = [signal_class(signal_mv, RATE_HZ, label=lead, physical_dimension="mV") for lead in _ISHNE_CODES]
    half_hour = file_class(signals, data_record_duration=1)
    content = half_hour.to_bytes()
    header = bytearray(content[: half_hour.bytes_in_header_record])
    header[_EDF_RECORD_COUNT] = f"{DAY_S:<8}".encode()
    return bytes(header), content[len(header) :]


def _ishne_parts(signal_mv: np.ndarray) -> tuple[bytes, bytes]:
    """Return a day's header and half an hour's samples."""
    leads = len(_ISHNE_CODES)
    header = bytearray(522)
    struct.pack_into("<8sH4i", header, 0, b"ISHNE1.0", 0, 0, DAY_S * RATE_HZ, len(header), len(header))
    struct.pack_into("<4h", header, 156, leads, *_ISHNE_CODES.values())
    struct.pack_into("<3h", header, 206, *[_NV_PER_MV // COUNTS_PER_MV] * leads)
    struct.pack_into("<h", header, 272, RATE_HZ)
    counts = np.round(COUNTS_PER_MV * signal_mv).astype("<i2")
    return bytes(header), counts.repeat(leads).tobytes()


def main(rows: list[str], runs: int) -> None:
    """Write each file to a temporary folder, and label it."""
    signal_mv = half_hour_mv().astype(float)
    parts_by_suffix = {
        "edf": _edf_parts(edfio.Edf, edfio.EdfSignal, signal_mv),
        "bdf": _edf_parts(edfio.Bdf, edfio.BdfSignal, signal_mv),
        "ecg": _ishne_parts(signal_mv),
    }
    for suffix in rows:
        header, half_hour = parts_by_suffix[suffix]
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, f"day.{suffix}")
            with path.open("wb") as file:
                file.writelines([header] + [half_hour] * (DAY_S // HALF_HOUR_S))
            print_labelling_cost(f"{path.name}, {path.stat().st_size / 2**20:.0f} MB", path, runs)


def _add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rows", nargs="+", choices=_SUFFIXES, default=_SUFFIXES, help="ecg is ISHNE")
    parser.add_argument("--runs", type=int, default=RUNS, help="for each median")


if __name__ == "__main__":
    run(main, __doc__, add_options=_add_options)

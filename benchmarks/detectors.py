"""QRS F1 of beat detectors on MIT-BIH, over whole records, matching within 150 ms.

python benchmarks/detectors.py [DETECTOR]

DETECTOR is a file from `scripts/bundle.py --hold_out`. The bundled one has been trained on these records.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import neurokit2
import numpy as np
from measuring import is_installed
from wfdb import processing

from ecg_lightning.databases import MITDB
from ecg_lightning.databases.mitdb import DS1, DS2
from ecg_lightning.detection import Detector
from ecg_lightning.evaluation.ec57 import Span, beat_matrix, beat_statistics
from ecg_lightning.records import Annotations, Record

Finder = Callable[[np.ndarray, int], np.ndarray]


def _neurokit(method: str) -> Finder:
    def find(signal: np.ndarray, rate_hz: int) -> np.ndarray:
        cleaned = neurokit2.ecg_clean(signal, rate_hz, method)
        return neurokit2.ecg_findpeaks(cleaned, rate_hz, method)["ECG_R_Peaks"]

    return find


def _counts(record: Record, find: Finder) -> tuple[float, float]:
    """Twice the beats matched, and the beats annotated plus those found."""
    peaks, no_spans = np.asarray(find(record.signal_mv.astype(float), round(record.rate_hz))), np.empty((0, 2), int)
    span = Span(0, len(record.signal_mv), record.rate_hz)
    matrix = beat_matrix(record.beats, Annotations(peaks, np.full(len(peaks), "N")), no_spans, span, (no_spans,) * 2)
    (matched, true), (_, found) = (beat_statistics(matrix)[key] for key in ("qrs_se", "qrs_ppv"))
    return 2 * matched, true + found


def main() -> None:
    detector = Detector.load(*map(Path, sys.argv[1:]))
    finders: dict[str, Finder] = {
        "ecg-lightning": lambda signal, rate_hz: detector(signal, rate_hz).peaks,
        "NeuroKit2": _neurokit("neurokit"),
        "NeuroKit2's Pan-Tompkins": _neurokit("pantompkins1985"),
        "XQRS": lambda signal, rate_hz: processing.xqrs_detect(signal, rate_hz, verbose=False),
    }
    if is_installed("sleepecg"):
        from sleepecg import detect_heartbeats

        finders["sleepecg"] = detect_heartbeats
    MITDB().prepare()
    records = [MITDB().read(str(name)) for name in (*DS2, *DS1)]
    for name, find in finders.items():
        counts = np.array([_counts(record, find) for record in records])
        of_ds2, of_all = (np.divide(*own.sum(axis=0)) for own in (counts[: len(DS2)], counts))
        print(f"{name}: DS2 {of_ds2:.4f}, all 44 unpaced records {of_all:.4f}", flush=True)


if __name__ == "__main__":
    main()

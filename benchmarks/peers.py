"""Read a WFDB record's first lead, and do one contender's work on it. `long_records.py` times this as a process.

    python benchmarks/peers.py {band_pass,sleepecg,neurokit2,openecg} RECORD

It imports nothing of ecg-lightning, so it runs in the peers' own environment.
"""

import sys

import numpy as np
import wfdb

_OPENECG_RATE_HZ = 500


def band_pass(signal: np.ndarray, rate_hz: int) -> None:
    """Filter the signal, which is the least that any labelling must do."""
    from scipy.signal import butter, sosfiltfilt

    sosfiltfilt(butter(3, (0.5, 40), "bandpass", fs=rate_hz, output="sos"), signal)


def sleepecg(signal: np.ndarray, rate_hz: int) -> None:
    """Find the beats."""
    from sleepecg import detect_heartbeats

    assert len(detect_heartbeats(signal, rate_hz))


def neurokit2(signal: np.ndarray, rate_hz: int) -> None:
    """Find the beats, by the default method."""
    from neurokit2 import ecg_clean, ecg_findpeaks

    assert len(ecg_findpeaks(ecg_clean(signal, rate_hz), rate_hz)["ECG_R_Peaks"])


def openecg(signal: np.ndarray, rate_hz: int) -> None:
    """Label the beats and rhythms, and delineate the waves."""
    from openecg import report
    from scipy.signal import resample_poly

    report(resample_poly(signal, _OPENECG_RATE_HZ, rate_hz), fs=_OPENECG_RATE_HZ)


if __name__ == "__main__":
    name, path = sys.argv[1:]
    record = wfdb.rdrecord(path, channels=[0])
    contenders = {work.__name__: work for work in (band_pass, sleepecg, neurokit2, openecg)}
    contenders[name](record.p_signal[:, 0], record.fs)

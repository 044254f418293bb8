"""Making normal beats premature, as an ectopic focus in the atria would."""

from dataclasses import replace

import numpy as np

from ecg_lightning.records import Annotations, Record

_SHORTEST_RR_S = 0.36
_FIBRILLATING = 0.25


def with_premature_beats(record: Record, is_sinus: np.ndarray, rng: np.random.Generator) -> tuple[Record, np.ndarray]:
    """The record with some sinus beats moved earlier and given another P wave, and which beats those are.

    Each stretch of a few minutes gets its own focus and habit: lone beats, bigeminy, or runs. The time that is cut
    out comes from before the P wave, which then rides on the T wave before it. Some stretches fibrillate instead:
    their beats come early at random and lose the P wave, but stay normal beats, as annotators label them.
    """
    rate_hz, peaks = record.rate_hz, record.beats.sample
    signal, rr = np.nan_to_num(record.signal_mv), np.diff(peaks, prepend=peaks[0])
    eligible = is_sinus & np.roll(is_sinus, 1) & np.roll(is_sinus, -1) & (np.abs(rr - np.roll(rr, 1)) < 0.15 * rr)
    eligible &= (peaks > 2 * rate_hz) & (peaks < len(signal) - 2 * rate_hz) & (rr < 2 * rate_hz)
    qrs_height = np.median(
        [np.ptp(signal[max(0, peak - round(0.06 * rate_hz)) : peak + round(0.06 * rate_hz)]) for peak in peaks[::10]]
    )
    output = np.zeros(len(signal) + round(0.3 * rate_hz) * len(peaks), np.float32)
    moved, made = peaks.copy(), np.zeros(len(peaks), bool)
    is_ectopic = made.copy()
    copied = shift = 0
    for number, peak in enumerate(peaks):
        if number % 200 == 0:
            start, go_on = np.exp(rng.uniform(np.log(0.01), np.log(0.9))), rng.choice([0, 0, 0.3, 0.75, 0.9])
            coupling, pause = rng.uniform(0.45, 0.88), rng.uniform(0, 0.3)
            p_wave = _ectopic_p(rng, rate_hz) * qrs_height
            kept_p, scatter = rng.uniform(0, 0.9), 0.04
            if fibrillating := rng.random() < _FIBRILLATING:
                start, go_on, kept_p, scatter, coupling = 1, 1, 0, rng.uniform(0.12, 0.28), rng.uniform(0.5, 0.8)
        if fibrillating:
            p_wave = 0.3 * _ectopic_p(rng, rate_hz) * qrs_height
        after_one = number > 0 and made[number - 1]
        cut = round(rr[number] - max(_SHORTEST_RR_S * rate_hz, rr[number] * coupling * rng.lognormal(0, scatter)))
        if (
            eligible[number]
            and cut > (0 if fibrillating else 0.1 * rr[number])
            and rng.random() < (go_on if after_one else start)
        ):
            made[number], is_ectopic[number] = True, not fibrillating
        elif after_one:
            cut = -round(min(pause * rr[number], 0.3 * rate_hz))
        else:
            moved[number] = peak + shift
            continue
        seam = peak - min(round(0.26 * rate_hz), rr[number] // 2)
        level = signal[seam]
        output[copied + shift : seam + shift] += signal[copied:seam]
        if made[number]:
            # The old beat fades into the level of the seam, and the new P wave is laid on top of it.
            onset = peak - round(0.06 * rate_hz)
            output[seam + shift : onset + shift] += level
            output[seam + shift - cut : onset + shift - cut] += kept_p * (signal[seam:onset] - level)
            output[onset + shift - cut - len(p_wave) : onset + shift - cut] += p_wave
            joint = onset + shift - cut
            fade = min(round(0.08 * rate_hz), joint)
            output[joint - fade : joint] += np.linspace(0, signal[onset] - output[joint - 1], fade)
            output[joint : onset + shift] = 0
            copied = onset
        else:
            output[seam + shift : seam + shift - cut] += level
            copied = seam
        shift -= cut
        moved[number] = peak + shift
    output[copied + shift : len(signal) + shift] += signal[copied:]
    beats = Annotations(moved, np.where(is_ectopic, "A", record.beats.label))
    return replace(record, signal_mv=output[: len(signal) + shift], beats=beats, rhythms=Annotations()), is_ectopic


def _ectopic_p(rng: np.random.Generator, rate_hz: float) -> np.ndarray:
    """The 0.2 s before a QRS complex, in units of its height."""
    time_s = np.arange(round(0.2 * rate_hz)) / rate_hz
    return rng.normal(0, 0.06) * np.exp(-0.5 * ((time_s - rng.uniform(0.06, 0.16)) / rng.uniform(0.012, 0.025)) ** 2)

"""A rhythm window, summed up by its beats."""

from dataclasses import dataclass

import numpy as np

from ecg_lightning.core.errors import require
from ecg_lightning.core.shipped import MODELS
from ecg_lightning.detection.detector import BUNDLED, Detector
from ecg_lightning.networks.rhythmnet import BEAT_FEATURES, MOST_BEATS, SUMMARIES
from ecg_lightning.preprocessing import Cuts, RhythmWindow, templates
from ecg_lightning.preprocessing.gaps import covered


@dataclass(frozen=True)
class RhythmContext(RhythmWindow):
    """Finds the beats of each window, and describes them. For RhythmNet; the data's `rate_hz` must be 200.

    The three channels are the window's median beat, the beats' spread around it, and its oddest beat. The auxiliary
    features are the timing and shape of up to 64 beats, then measures of irregularity and quality. Gain and
    polarity make no difference, so `scaling` is not used.

    Args:
        detector: The name of the bundled beat detector.
    """

    detector: str = BUNDLED

    @property
    def channels(self) -> int:
        return 3

    @property
    def aux_features(self) -> int:
        return BEAT_FEATURES * MOST_BEATS + SUMMARIES

    def length(self, rate_hz: float) -> int:
        require(rate_hz == templates.RATE_HZ, f"RhythmContext needs rate_hz {templates.RATE_HZ}, not {rate_hz:g}.")
        return (templates.BEFORE + templates.AFTER) // 2

    def cut(self, signal: np.ndarray, rate_hz: float, anchors: np.ndarray) -> Cuts:
        require("/" not in self.detector and "\\" not in self.detector, "`detector` is the name of a bundled file.")
        found = Detector.load(MODELS / self.detector)(signal, rate_hz)
        span = anchors[:, None] + (0, round(self.window_s * rate_hz))
        waves = np.zeros((len(anchors), self.channels, self.length(rate_hz)), np.float32)
        sequence = np.zeros((len(anchors), BEAT_FEATURES, MOST_BEATS), np.float32)
        summaries = np.zeros((len(anchors), SUMMARIES), np.float32)
        start, stop = span.clip(0, len(signal)).T
        summaries[:, -1] = 3 * covered(start, stop, found.unreadable) / np.maximum(stop - start, 1)
        if len(found.peaks):
            beats = templates.relative_beats(signal, found.peaks)
            per_beat = np.column_stack([np.ones(len(found.peaks)), 4 * (found.confidence - 1), beats.features])
            squashed = templates.squashed(beats.wave)
            for row, (first, last) in enumerate(found.peaks.searchsorted(span)):
                if last - first >= 3:
                    own = slice(first, last)
                    waves[row] = _waves(squashed[own])
                    sequence[row, :, : last - first] = per_beat[own][:MOST_BEATS].T
                    summaries[row, :-1] = _summaries(beats.rr_s[own], per_beat[own], waves[row])
        return Cuts(waves, np.hstack([sequence.reshape(len(anchors), -1), summaries]), span)


def _waves(beats: np.ndarray) -> np.ndarray:
    median = np.median(beats, axis=0)
    deviation = np.abs(beats - median)
    return np.stack([median, 3 * np.median(deviation, axis=0), beats[deviation.sum(axis=1).argmax()]])


def _summaries(rr_s: np.ndarray, per_beat: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """Fibrillation is irregular at every lag, also between beats of usual shape; ectopy is not."""
    log_rr = np.log(rr_s[1:])
    is_usual = per_beat[:, 6] > -0.4
    between_usual = log_rr[is_usual[1:] & is_usual[:-1]]
    series = [log_rr[lag:] - log_rr[:-lag] for lag in (1, 2, 3)] + [np.diff(between_usual), log_rr - np.median(log_rr)]
    spreads = [np.quantile(np.abs(own), [0.25, 0.5, 0.9]) if len(own) else np.zeros(3) for own in series]
    alike = np.abs(log_rr[:, None] - log_rr) < 0.04
    p_region = slice(8, 29)
    p_height, p_spread = np.ptp(np.diff(waves[0, p_region], 1)), waves[1, p_region].mean()
    return np.concatenate(
        [
            0.7 * np.log(np.concatenate(spreads) + 0.01) + 2,
            3 * np.quantile(log_rr, [0, 0.5, 1]) + 0.7,
            np.log([alike.mean(), (alike[1:, 1:] & alike[:-1, :-1]).mean()]) + 1,
            np.log([p_height + 0.01, p_spread + 0.01]) + 2,
            [3 * (1 - is_usual.mean())],
            np.median(per_beat[:, [1, 6, 11, 13]], axis=0),
        ]
    )

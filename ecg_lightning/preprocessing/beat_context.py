"""A beat with what a reader of Holter tapes would look at beside it."""

from dataclasses import dataclass

import numpy as np

from ecg_lightning.core.errors import require
from ecg_lightning.preprocessing import templates
from ecg_lightning.preprocessing.segmenter import Cuts, Segmenter
from ecg_lightning.preprocessing.templates import running

NEIGHBOURS = 8
SUMMARIES = 6


@dataclass(frozen=True)
class BeatContext(Segmenter):
    """The beat, the patient's dominant beat and their difference, as three channels of 0.8 s. For BeatNet.

    The auxiliary features are twelve measures of timing and shape for the beat and for eight neighbours each side,
    then six of how irregular and noisy the surrounding minute is. The data's `rate_hz` must be 200.
    """

    @property
    def channels(self) -> int:
        return 3

    @property
    def aux_features(self) -> int:
        return (2 * NEIGHBOURS + 1) * templates.FEATURES + SUMMARIES

    def length(self, rate_hz: float) -> int:
        require(rate_hz == templates.RATE_HZ, f"BeatContext needs rate_hz {templates.RATE_HZ}, not {rate_hz:g}.")
        return (templates.BEFORE + templates.AFTER) // 2

    def cut(self, signal: np.ndarray, rate_hz: float, anchors: np.ndarray) -> Cuts:
        beats = templates.relative_beats(signal, anchors)
        waves = templates.squashed(np.stack([beats.wave, beats.template, beats.wave - beats.template], axis=1))
        mirrored = np.pad(beats.features, ((NEIGHBOURS, NEIGHBOURS), (0, 0)), mode="reflect")
        sequence = np.lib.stride_tricks.sliding_window_view(mirrored, 2 * NEIGHBOURS + 1, axis=0)
        change, likeness, p_likeness = np.abs(beats.features[:, 2]), beats.features[:, 4], beats.features[:, 9]
        summaries = (
            *(running(change, 33), running(change, 33, 20), running(change, 129, 30)),
            *(running(likeness, 33), running(p_likeness, 33), running(p_likeness, 129, 75)),
        )
        aux = np.column_stack([sequence.reshape(len(anchors), -1), *summaries])
        return Cuts(waves, aux, anchors[:, None] + (-templates.BEFORE, templates.AFTER))

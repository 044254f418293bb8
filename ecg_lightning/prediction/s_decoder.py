"""Judging S over the whole sequence of beats, where the beat model has judged each beat by itself.

The numbers were chosen on patients of DS1 and SVDB that the beat model had not seen.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from scipy import ndimage

from ecg_lightning.core.files import rows_of
from ecg_lightning.preprocessing.features.measures import previous_values
from ecg_lightning.preprocessing.features.timing import local_rr

_SMALLEST_PROBABILITY = 1e-5
_SINUS_BEATS = 25
_CLEARLY_EARLY = 0.1  # of the logarithm of the interval
_DROPPED_BEAT_TOLERANCE = 0.1  # of the logarithm too
_ON_TIME_LOG_ODDS = -8
_RUN_ODDS = np.exp(-1)  # neighbours share their context, so they err together, and count for less than two


def decode_s(
    probabilities: np.ndarray, classes: Sequence[str], rr_s: np.ndarray, is_after_gap: np.ndarray
) -> np.ndarray:
    """Divide each beat's probability of N or S anew between the two, by a chain over all such beats.

    An S beat must be earlier than the sinus beats around it. So a rhythm that speeds up smoothly stays N.

    Args:
        probabilities: The beat model's probabilities, `[beats, classes]`. They are not changed in place.
        classes: The names of its classes, which include N and S.
        rr_s: The interval before each beat, `[beats]`.
        is_after_gap: Whether that interval spans a stretch in which beats may have gone unseen.
    """
    n_column, s_column = classes.index("N"), classes.index("S")
    of_n, of_s = probabilities[:, n_column], probabilities[:, s_column]
    of_either = of_n + of_s
    is_in_chain = of_either >= probabilities.max(axis=1)

    lateness = (1 - _prematurity(np.log(rr_s), is_in_chain, is_after_gap) / _CLEARLY_EARLY).clip(0, 1)
    odds = (of_s + _SMALLEST_PROBABILITY) / (of_n + _SMALLEST_PROBABILITY)
    odds = odds * np.exp(_ON_TIME_LOG_ODDS * lateness)
    in_chain = odds[is_in_chain]
    odds[is_in_chain] *= _from_earlier_beats(in_chain) * _from_earlier_beats(in_chain[::-1])[::-1]
    del lateness, in_chain  # each is a million numbers in ten days

    decoded = probabilities.copy()
    decoded[:, n_column] = of_either / (1 + odds)
    decoded[:, s_column] = of_either * odds / (1 + odds)
    return decoded


def _prematurity(log_rr: np.ndarray, is_supraventricular: np.ndarray, is_after_gap: np.ndarray) -> np.ndarray:
    """Measure each interval against the second longest nearby, since one pause does not make its neighbours early.

    Gaps, dropped beats and the pauses after ventricular beats do not count at all.
    """
    may_be_sinus = is_supraventricular & previous_values(is_supraventricular) & ~is_after_gap & ~_drops_a_beat(log_rr)
    candidates = np.where(may_be_sinus, log_rr, log_rr.min())
    # Mirrored at an end of the recording, one pause would count twice.
    second_longest = ndimage.rank_filter(candidates, -2, _SINUS_BEATS, mode="constant", cval=log_rr.min())
    return np.maximum(second_longest, local_rr(log_rr)) - log_rr


def _drops_a_beat(log_rr: np.ndarray) -> np.ndarray:
    """Tell for each interval whether it is just twice the two before it and the two after it, as in a block."""
    half = log_rr[2:-2] - np.float32(np.log(2))
    is_double = np.zeros(len(log_rr), bool)
    is_double[2:-2] = True
    for neighbours in (log_rr[:-4], log_rr[1:-3], log_rr[3:-1], log_rr[4:]):
        is_double[2:-2] &= np.abs(neighbours - half) < _DROPPED_BEAT_TOLERANCE
    return is_double


def _from_earlier_beats(odds: np.ndarray) -> np.ndarray:
    """Return the factor by which all earlier beats change each one's odds: one pass of forward-backward."""

    def carry(factor: float, beat: tuple[float]) -> float:
        s_odds = factor * beat[0]
        return (1 + s_odds * _RUN_ODDS) / (1 + s_odds)

    return np.fromiter(accumulate(rows_of([odds]), carry, initial=1.0), odds.dtype)[:-1]

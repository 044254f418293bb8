"""Beat-by-beat and episode-by-episode comparison of annotations, by the rules of ANSI/AAMI EC57.

Stretches of time are `[stretches, 2]` arrays of start and stop, in samples. Se is sensitivity, and PPV is positive
predictivity. VEB and SVEB are ventricular and supraventricular ectopic beats.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecg_lightning.core.intervals import covered, lies_in, overlaps, runs_of
from ecg_lightning.preprocessing.peaks import MATCH_WINDOW_S, match_beats
from ecg_lightning.records import AAMI_CLASSES, BEAT_LABELS, Annotations
from ecg_lightning.records.rhythms import AF, ATRIAL_FLUTTER

MATRIX_CLASSES = (*AAMI_CLASSES, "O", "X")
"""The rows and columns of a beat matrix.

O stands for no beat: its column holds the missed beats, and its row the false ones. X takes the place of O where
the signal is marked as unreadable.
"""

_N, _S, _V, _F, _Q, _O, _X = range(len(MATRIX_CLASSES))
_BEATS = [_N, _S, _V, _F, _Q]
# PhysioNet's bxb counts atrial and junctional escape beats as S, where the papers count them as N.
_CLASS_OF_SYMBOL = BEAT_LABELS | {"e": "S", "j": "S"}


class Ratio(NamedTuple):
    """A statistic is kept as its numerator and denominator, so that it can be summed over records."""

    part: float
    whole: float

    @property
    def value(self) -> float | None:
        """This is the fraction, or None if there was nothing to count."""
        return self.part / self.whole if self.whole else None


@dataclass(frozen=True)
class Span:
    """The comparison covers the samples from `start` to `stop` of a record sampled at `rate_hz`."""

    start: int
    stop: int
    rate_hz: float


def beat_matrix(
    reference: Annotations,
    test: Annotations,
    flutter: np.ndarray,
    span: Span,
    unreadable: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """Pair the test's beats with the reference's, and count the pairs by their classes.

    Args:
        reference: The true beats.
        test: The beats to score.
        flutter: The reference's stretches of ventricular flutter or fibrillation, in which no beat is counted.
        span: The samples to compare.
        unreadable: The stretches that the reference marks as unreadable, and those that the test does.

    Returns:
        `[reference class, test class]` counts, in the order of `MATRIX_CLASSES`.
    """
    reference_unreadable, test_unreadable = unreadable
    reference = reference.select(~_lie_in(reference, flutter))
    reference_class, test_class = _class_numbers(reference), _class_numbers(test)
    window = round(MATCH_WINDOW_S * span.rate_hz)
    paired_reference, paired_test = match_beats(reference.sample, test.sample, window)
    matrix = np.zeros((len(MATRIX_CLASSES), len(MATRIX_CLASSES)), np.int64)

    # A reference beat is counted under the class of its partner, or else as missed.
    column = np.where(_lie_in(reference, test_unreadable), _X, _O)
    column[paired_reference] = test_class[paired_test]
    is_counted = _lie_in_span(reference, span)
    np.add.at(matrix, (reference_class[is_counted], column[is_counted]), 1)

    # A test beat without a partner is false.
    row = np.where(_lie_in(test, reference_unreadable), _X, _O)
    is_false = _lie_in_span(test, span) & ~_lie_in(test, flutter)
    is_false[paired_test] = False
    np.add.at(matrix, (row[is_false], test_class[is_false]), 1)
    return matrix


def _class_numbers(beats: Annotations) -> np.ndarray:
    return np.array([MATRIX_CLASSES.index(_CLASS_OF_SYMBOL[symbol]) for symbol in beats.label], int)


def _lie_in(beats: Annotations, stretches: np.ndarray) -> np.ndarray:
    return lies_in(beats.sample, stretches)


def _lie_in_span(beats: Annotations, span: Span) -> np.ndarray:
    return (beats.sample >= span.start) & (beats.sample <= span.stop)


def beat_statistics(matrix: np.ndarray) -> dict[str, Ratio]:
    """Return the Se and PPV of QRS detection, of VEB and of SVEB, from a `beat_matrix`.

    Calling a true F or Q beat V is not a false positive, and neither is calling a true Q beat S.
    """
    beats_found = matrix[np.ix_(_BEATS, _BEATS)].sum()
    called_v = matrix[[_N, _S, _V, _O, _X], _V].sum()
    called_s = matrix[[_N, _S, _V, _F, _O, _X], _S].sum()
    counts = {
        "qrs_se": (beats_found, matrix[_BEATS].sum()),
        "qrs_ppv": (beats_found, matrix[:, _BEATS].sum()),
        "veb_se": (matrix[_V, _V], matrix[_V].sum()),
        "veb_ppv": (matrix[_V, _V], called_v),
        "sveb_se": (matrix[_S, _S], matrix[_S].sum()),
        "sveb_ppv": (matrix[_S, _S], called_s),
    }
    return {name: Ratio(int(part), int(whole)) for name, (part, whole) in counts.items()}


def af_statistics(reference: Annotations, test: Annotations, span: Span) -> dict[str, Ratio]:
    """Return the Se and PPV of atrial fibrillation, by episodes and by duration in seconds.

    An episode is found by any overlap. The reference's atrial flutter is left out of the PPV.

    Where flutter is already under way when a test episode starts, PhysioNet's epicmp adds their overlap to the
    episode's duration where it should take it away. `af_duration_ppv` does the same, so that it can be compared with
    published figures; `af_duration_ppv_exact` takes all flutter away.

    Args:
        reference: The true onset of each rhythm.
        test: The onsets to score.
        span: The samples to compare.
    """
    true_af = episodes_of(reference, [AF.note], span)
    true_flutter = episodes_of(reference, [ATRIAL_FLUTTER.note], span)
    called_af = episodes_of(test, [AF.note], span)
    samples_outside_flutter = _lengths(called_af) - _samples_within(called_af, true_flutter)
    called_af = called_af[samples_outside_flutter > 0]

    true_samples = _lengths(true_af).sum()
    shared_samples = _samples_within(true_af, called_af).sum()
    called_samples = samples_outside_flutter.sum()
    # Once to undo taking the overlap away, and once more to add it.
    called_samples_by_epicmp = called_samples + 2 * _overlap_with_earlier_flutter(called_af, true_flutter)

    def in_seconds(part: float, whole: float) -> Ratio:
        return Ratio(float(part) / span.rate_hz, float(whole) / span.rate_hz)

    return {
        "af_episode_se": _share_that_overlap(true_af, called_af),
        "af_episode_ppv": _share_that_overlap(called_af, true_af),
        "af_duration_se": in_seconds(shared_samples, true_samples),
        "af_duration_ppv": in_seconds(shared_samples, called_samples_by_epicmp),
        "af_duration_ppv_exact": in_seconds(shared_samples, called_samples),
    }


def episodes_of(rhythms: Annotations, notes: Sequence[str], span: Span) -> np.ndarray:
    """Return the stretches in which the rhythm has one of these notes, cut to the span."""
    boundaries = np.append(rhythms.sample, span.stop)
    episodes = boundaries[runs_of(np.isin(rhythms.label, notes))]
    episodes = episodes.clip(span.start, max(span.start, span.stop))
    return episodes[_lengths(episodes) > 0]


def _lengths(episodes: np.ndarray) -> np.ndarray:
    start, stop = episodes.T
    return stop - start


def _samples_within(episodes: np.ndarray, others: np.ndarray) -> np.ndarray:
    start, stop = episodes.T
    return covered(start, stop, others)


def _share_that_overlap(episodes: np.ndarray, others: np.ndarray) -> Ratio:
    start, stop = episodes.T
    return Ratio(int(overlaps(start, stop, others).sum()), len(episodes))


def _overlap_with_earlier_flutter(episodes: np.ndarray, flutter: np.ndarray) -> int:
    """Count the samples that the episodes share with flutter that began before them."""
    start, stop = episodes.T
    flutter_start, flutter_stop = flutter.T
    flutters_begun = flutter_start.searchsorted(start)
    latest_flutter_stop = np.append(0, flutter_stop)[flutters_begun]  # 0 where none has begun
    overlap = np.minimum(latest_flutter_stop, stop) - start
    return overlap.clip(min=0).sum()

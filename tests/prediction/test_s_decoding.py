import numpy as np
import pytest

from ecg_lightning.prediction.paroxysms import find_paroxysms
from ecg_lightning.prediction.s_decoder import decode_s

SINUS = [0.8] * 40
RAMP = list(np.geomspace(0.8, 0.38, 40))


def decoded(rr_s, of_s, of_v=0.0, gaps=()):
    of_s, of_v = np.broadcast_arrays(np.array(of_s), of_v)
    probabilities = np.column_stack([1 - of_s - of_v, of_s, of_v])
    result = decode_s(probabilities, ("N", "S", "V"), np.array(rr_s), np.isin(np.arange(len(rr_s)), gaps))
    np.testing.assert_allclose(result.sum(axis=1), 1)
    np.testing.assert_allclose(result[:, 2], of_v)
    return np.flatnonzero(result.argmax(axis=1) == 1).tolist()


def paroxysms(rr_s, gaps=()):
    return find_paroxysms(np.array(rr_s), np.isin(np.arange(len(rr_s)), gaps)).tolist()


def test_an_early_s_stands_and_one_on_time_does_not():
    of_s = np.where(np.isin(np.arange(82), [20, 40]), 0.95, 0.01)
    assert decoded([*SINUS, 0.55, 0.95, *SINUS], of_s) == [40]


def test_a_short_run_of_early_beats_stays_whole():
    assert decoded([*SINUS, *[0.5] * 6, *SINUS], [0.01] * 40 + [0.95] * 6 + [0.01] * 40) == list(range(40, 46))


def test_a_steady_rate_over_140_is_no_ectopy_whatever_the_beat_model_says():
    assert decoded([0.4] * 60, [0.95] * 60) == []


def test_the_pause_after_a_v_beat_does_not_make_its_neighbours_early():
    of_v = np.where(np.arange(82) == 40, 0.99, 0)
    assert decoded([*SINUS, 0.5, 1.1, *SINUS], 0.9 * (1 - of_v), of_v) == []


@pytest.mark.parametrize(
    ("rr_s", "gaps"),
    [([*SINUS, 2.5, *SINUS], []), ([0.8, 0.8, 2.5, *SINUS], []), ([*SINUS, 5, 0.8, 0.8, 7, *SINUS], [40, 43])],
    ids=["a pause", "a pause near the start", "two gaps"],
)
def test_a_pause_or_gaps_do_not_make_the_beats_around_them_early(rr_s, gaps):
    assert decoded(rr_s, [0.9] * len(rr_s), gaps=gaps) == []


def test_the_beats_between_dropped_ones_are_not_early():
    assert decoded([0.8, 0.8, 1.6] * 20 + [0.8, 0.8], [0.9] * 62) == []


def test_runs_of_early_beats_between_slow_ones_stand_although_they_are_the_majority():
    assert decoded([1.8, 0.7, 0.7, 0.7] * 10, [0.01, 0.95, 0.95, 0.95] * 10) == [n for n in range(40) if n % 4]


@pytest.mark.parametrize(
    ("rr_s", "gaps", "expected"),
    [
        (SINUS + [0.4] * 3000 + SINUS, [], [[40, 3040]]),
        (SINUS + [0.4] * 100, [], [[40, 140]]),
        ([0.4] * 100 + SINUS, [], [[0, 100]]),
        (SINUS + [0.4] * 50 + [0.3, 0.6] + [0.4] * 50 + SINUS, [], [[40, 142]]),
        (SINUS + [0.4] * 50 + [3] + SINUS, [90], [[40, 90]]),
        (SINUS + RAMP + [0.38] * 100 + RAMP[::-1] + SINUS, [], []),
        (SINUS + [0.38] * 100 + RAMP[::-1] + SINUS, [], []),
        (SINUS + [3] + [0.4] * 100, [40], []),
        (SINUS + [0.33, 0.45, 0.38, 0.5, 0.35] * 20 + SINUS, [], []),
        ([1.2] * 40 + [0.7] * 100 + [1.2] * 40, [], []),
        ([0.4] * 100, [], []),
        ([0.8], [], []),
    ],
    ids=[
        "long",
        "to the end",
        "from the start",
        "with an ectopic beat",
        "ends in a gap",
        "exercise",
        "slows smoothly",
        "starts in a gap",
        "irregular",
        "no tachycardia",
        "no end is seen",
        "one beat",
    ],
)
def test_a_paroxysm_is_fast_regular_and_abrupt(rr_s, gaps, expected):
    assert paroxysms(rr_s, gaps) == expected

import numpy as np
import pytest

from ecg_lightning.balancing.augmentation import rhythm_rewriting
from ecg_lightning.balancing.augmentation.beat_plan import BeatPlan
from ecg_lightning.balancing.augmentation.beat_shapes import beat_shapes
from ecg_lightning.balancing.augmentation.irregular_rhythms import add_atrial_flutter, add_exercise
from ecg_lightning.balancing.augmentation.rhythm_rewriting import rewrite_rhythm, with_short_vt
from ecg_lightning.balancing.augmentation.short_tachycardias import add_short_svt
from ecg_lightning.core.intervals import runs_of, span_lengths
from ecg_lightning.preprocessing.features.templates import relative_beats
from ecg_lightning.records.simulator import simulate

RATE_HZ = 200
BIGEMINY = simulate(4, 120, RATE_HZ, rhythms=["B"], noise=0.2)
STEADY = simulate(5, 900, RATE_HZ, rhythms=["NOD"], noise=0)
SHAPES = [beat_shapes(BIGEMINY, np.flatnonzero(BIGEMINY.beats.label == "V"))]


def with_pattern(pattern, monkeypatch):
    """The steady record with one pattern throughout, its beats' new labels, and each RR interval over the old one."""
    monkeypatch.setattr(rhythm_rewriting, "_PATTERN_CHANCES", {pattern: 1})
    monkeypatch.setattr(rhythm_rewriting, "_EXERCISE_CHANCE", 0)
    monkeypatch.setattr(rhythm_rewriting, "_RUNS_CHANCE", 0)
    is_sinus = np.ones(len(STEADY.beats), bool)
    shapes = SHAPES if pattern == "ventricular" else []
    altered, made = rewrite_rhythm(STEADY, is_sinus, shapes, np.random.default_rng(1))
    assert (np.diff(altered.beats.sample) >= 0.3 * RATE_HZ).all()
    stretch = np.diff(altered.beats.sample, prepend=0) / np.diff(STEADY.beats.sample, prepend=0)
    return altered, made, stretch


def test_beats_that_may_not_be_touched_come_out_as_they_were():
    altered, made = rewrite_rhythm(BIGEMINY, np.zeros(len(BIGEMINY.beats), bool), SHAPES, np.random.default_rng(0))
    np.testing.assert_allclose(altered.signal_mv, BIGEMINY.signal_mv, atol=1e-5)
    assert altered.beats.sample.tolist() == BIGEMINY.beats.sample.tolist()
    assert set(made) == {""}


@pytest.mark.parametrize(("pattern", "label", "keeps_shape"), [("atrial", "S", True), ("ventricular", "V", False)])
def test_made_beats_come_early_and_only_ventricular_ones_change_shape(pattern, label, keeps_shape, monkeypatch):
    altered, made, stretch = with_pattern(pattern, monkeypatch)
    assert set(made) == {"", label}
    assert np.median(stretch[made == label]) < 0.85 < np.median(stretch[made == ""])
    likeness = relative_beats(altered.signal_mv, altered.beats.sample).feature("qrs_likeness")
    assert (np.median(likeness[made == label]) > -0.1) == keeps_shape


@pytest.mark.parametrize("pattern", ["fibrillation", "flutter", "sinus"])
def test_an_irregular_rhythm_makes_no_ectopic_beat(pattern, monkeypatch):
    _, made, stretch = with_pattern(pattern, monkeypatch)
    assert set(made) == {""}
    assert np.diff(np.log(stretch)).std() > 0.05


def test_a_sick_sinus_is_slow_and_has_many_early_s_beats(monkeypatch):
    altered, made, _ = with_pattern("sick sinus", monkeypatch)
    rr_s = np.diff(altered.beats.sample, prepend=0) / RATE_HZ
    assert np.mean(made == "S") > 0.4
    assert np.median(rr_s[made == "S"]) < 1.1 < np.median(rr_s[made == ""])


def test_flutter_waves_run_through_the_chosen_beats_at_a_flutter_rate():
    plan = BeatPlan(STEADY)
    plan.qrs_gain[:] = 0
    add_atrial_flutter(plan, np.arange(100, 200), np.random.default_rng(0))
    altered = plan.render()
    waves = altered.signal_mv[altered.beats.sample[101] : altered.beats.sample[199]]
    frequency_hz = np.fft.rfftfreq(len(waves), 1 / RATE_HZ)
    spectrum = np.abs(np.fft.rfft(waves)) * (frequency_hz > 1)
    assert 240 < 60 * frequency_hz[spectrum.argmax()] < 340


def test_exercise_raises_the_rate_smoothly_and_makes_no_ectopic_beat():
    plan = BeatPlan(STEADY)
    add_exercise(plan, np.arange(100, 260), np.random.default_rng(0))
    rr_s = plan.rr_s[99:262]
    assert rr_s.min() < 0.6 < rr_s[0]
    assert np.abs(np.diff(np.log(rr_s))).max() < 0.15
    assert set(plan.label) == {""}


def test_short_vt_is_runs_of_v_beats_of_which_some_are_faster_than_200_a_minute():
    altered = with_short_vt(STEADY, np.ones(len(STEADY.beats), bool), SHAPES, np.random.default_rng(0))
    runs = runs_of(altered.beats.label == "V")
    assert len(runs) > 5
    assert span_lengths(runs).min() >= 3
    bpm = [60 * RATE_HZ / np.diff(altered.beats.sample[start:stop]).mean() for start, stop in runs]
    assert 90 < min(bpm) < 200 < max(bpm) < 300


def test_short_svt_is_as_fast_as_vt_and_keeps_the_shape_of_its_beats():
    plan = BeatPlan(STEADY)
    add_short_svt(plan, np.arange(1, len(STEADY.beats) - 1), SHAPES, np.random.default_rng(0))
    altered, is_made = plan.render(), plan.label == "S"
    assert np.percentile(plan.rr_s[is_made], 10) < 0.3
    likeness = relative_beats(altered.signal_mv, altered.beats.sample).feature("qrs_likeness")
    assert np.median(likeness[is_made]) > -0.1

"""The bundled models on made-up signals. These test the stages, and say nothing about accuracy."""

import json
from pathlib import Path

import numpy as np
import pytest
import wfdb
from scipy.signal import square

from ecg_lightning.cli.predict import main
from ecg_lightning.core.intervals import no_spans
from ecg_lightning.detection import Detection
from ecg_lightning.prediction import Predictor, chunks, find_events
from ecg_lightning.records import ReadOptions, open_recording
from ecg_lightning.records.recording import from_array
from ecg_lightning.records.simulator import simulate
from ecg_lightning.waveform.classes import Verdicts, Waveform

RATE_HZ = 250
NARROW = [(0.12, -0.16, 0.025), (1, 0, 0.011), (-0.2, 0.03, 0.012), (0.25, 0.22, 0.045)]  # height, time, width
CHEST = [(0.08, -0.16, 0.025), (0.3, -0.015, 0.01), (-1, 0.02, 0.014), (0.3, 0.22, 0.05)]
WIDE = [(1.3, 0, 0.035), (-0.6, 0.11, 0.05)]


def beats_at(times_s, duration_s, shape=NARROW):
    time_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    signal = np.zeros(len(time_s))
    for beat_s in times_s:
        near = slice(max(0, round((beat_s - 0.4) * RATE_HZ)), round((beat_s + 0.5) * RATE_HZ))
        for height, centre_s, width_s in shape:
            signal[near] += height * np.exp(-0.5 * ((time_s[near] - beat_s - centre_s) / width_s) ** 2)
    return signal


def rhythm(bpm, duration_s, shape=NARROW):
    return beats_at(np.arange(30 / bpm, duration_s, 60 / bpm), duration_s, shape)


def fibrillation(duration_s):
    rng = np.random.default_rng(0)
    frequency_hz = np.fft.rfftfreq(duration_s * RATE_HZ, 1 / RATE_HZ)
    spectrum = np.exp(-0.5 * ((frequency_hz - 5) / 0.8) ** 2) * np.fft.rfft(rng.normal(size=duration_s * RATE_HZ))
    waves = np.fft.irfft(spectrum)
    return 0.3 * waves / waves.std()


def quiet(duration_s):
    return np.zeros(duration_s * RATE_HZ)


def alive(*parts, seed=0):
    """Join some stretches, and add the hiss of a connected electrode."""
    signal = np.concatenate(parts)
    return signal + np.random.default_rng(seed).normal(0, 0.008, len(signal))


SINUS = rhythm(72, 30)


@pytest.fixture(scope="module")
def label():
    predictor = Predictor()
    return lambda signal: predictor(from_array(signal, ReadOptions(RATE_HZ, unit="mV")))


def spans_s(labels, name):
    return [(episode.start_s, episode.end_s) for episode in labels.episodes_of(name)]


def beats_between(labels, start_s, end_s):
    time_s = labels.beats.sample / RATE_HZ
    return labels.beats.label[(time_s > start_s) & (time_s < end_s)].tolist()


@pytest.mark.parametrize("bpm", [160, 220, 295])
def test_vt_is_found_with_all_its_beats_as_v(label, bpm):
    labels = label(alive(SINUS, rhythm(bpm, 20, WIDE), SINUS))
    np.testing.assert_allclose(spans_s(labels, "VT"), [(30, 50)], atol=1)
    in_vt = beats_between(labels, 31, 49)
    assert set(in_vt) == {"V"}
    assert len(in_vt) == pytest.approx(18 * bpm / 60, abs=1.5)
    assert set(beats_between(labels, 0, 29) + beats_between(labels, 52, 80)) == {"N"}


@pytest.mark.parametrize(("bpm", "shape", "expected"), [(180, WIDE, "V"), (115, WIDE, "V"), (170, NARROW[1:], "S")])
def test_a_long_tachycardia_does_not_become_the_dominant_beat(label, bpm, shape, expected):
    labels = label(alive(SINUS, rhythm(bpm, 300, shape), SINUS))
    assert set(beats_between(labels, 33, 327)) == {expected}
    assert set(beats_between(labels, 0, 29) + beats_between(labels, 332, 360)) == {"N"}


def test_a_narrow_svt_with_a_deep_st_depression_is_no_vt(label):
    depressed = [*NARROW[1:3], (-0.5, 0.07, 0.03), (-0.5, 0.13, 0.03)]
    labels = label(alive(SINUS, rhythm(165, 30, depressed), SINUS))
    assert spans_s(labels, "VT") + spans_s(labels, "VF") == []


def test_triplets_between_sinus_beats_are_neither_vt_nor_vf(label):
    cycles_s = 30 + 3.2 * np.arange(10)[:, None]
    sinus_s = np.append(np.arange(0.5, 29.5, 0.8), np.add(cycles_s, [0, 0.8, 1.6]))
    triplets_s = np.add(cycles_s, [2, 2.28, 2.56]).ravel()
    labels = label(alive(beats_at(sinus_s, 62) + beats_at(triplets_s, 62, WIDE)))
    assert spans_s(labels, "VT") + spans_s(labels, "VF") == []
    assert beats_between(labels, 29.9, 62) == list("NNNVVV") * 10


@pytest.mark.parametrize("conducted", [3, 5])
def test_the_beats_between_dropped_ones_are_not_s(label, conducted):
    due_s = np.arange(0.5, 120, 0.8)
    is_dropped = np.arange(len(due_s)) % (conducted + 1) == conducted
    labels = label(alive(beats_at(due_s[~is_dropped], 120) + beats_at(due_s[is_dropped], 120, NARROW[:1])))
    assert labels.beats.label.tolist() == ["N"] * (~is_dropped).sum()


def test_exercise_is_a_tachycardia_and_no_ectopy(label):
    bpm = np.interp(np.arange(600), [40, 200, 400, 560], [70, 165, 165, 80])
    times_s = np.cumsum(60 / bpm)
    labels = label(alive(beats_at(times_s, times_s[-1] + 0.5)))
    assert labels.beats.label.tolist() == ["N"] * 600
    assert [event.kind for event in find_events(labels)] == ["tachycardia"]


@pytest.mark.parametrize("gain", [1, -0.01])
def test_vf_has_no_beats_and_is_not_unreadable(label, gain):
    labels = label(gain * alive(SINUS, fibrillation(30)))
    np.testing.assert_allclose(spans_s(labels, "VF"), [(30, 60)], atol=1)
    assert beats_between(labels, 30.5, 60) == []
    assert len(labels.unreadable) == 0


def test_a_recording_that_is_all_vf(label):
    assert [episode.label for episode in label(alive(fibrillation(10))).rhythms] == ["VF"]


@pytest.mark.parametrize(
    ("signal", "expected_s"),
    [
        (alive(SINUS, quiet(5), SINUS), (29.6, 35.4)),
        (alive(SINUS, quiet(200)), (29.6, 230)),
    ],
    ids=["short", "to the end"],
)
def test_asystole_runs_from_the_last_beat_to_the_next(label, monkeypatch, signal, expected_s):
    monkeypatch.setattr(chunks, "CHUNK_S", 60)
    labels = label(signal)
    (asystole,) = labels.episodes_of("ASYSTOLE")
    assert (asystole.start_s, asystole.end_s) == pytest.approx(expected_s, abs=0.1)
    assert not asystole.may_be_lost_signal
    assert len(labels.unreadable) == 0


def test_a_level_stretch_inside_an_asystole_does_not_hide_it(label):
    signal = alive(SINUS, quiet(8), SINUS)
    signal[8250:8800] = 0
    np.testing.assert_allclose(spans_s(label(signal), "ASYSTOLE"), [(29.6, 38.4)], atol=0.1)


@pytest.mark.parametrize(("height_mv", "is_asystole"), [(0.1, True), (1, False)])
def test_a_gap_is_no_asystole_if_its_noise_could_hide_the_beats(height_mv, is_asystole):
    def detector(signal, rate_hz):
        peaks = np.append(np.arange(100, 7500, 200), np.arange(9100, 15000, 200))
        return Detection(peaks, np.ones(len(peaks)), no_spans())

    def judge(signal, rate_hz, moments):
        is_in_gap = (moments > 7500) & (moments < 9000)
        probabilities = np.zeros((len(moments), len(Waveform)))
        probabilities[:, Waveform.NOISE] = 0.7 * is_in_gap
        probabilities[:, Waveform.ORGANISED] = 1 - 0.7 * is_in_gap
        return Verdicts(probabilities, np.where(is_in_gap, height_mv, 1))

    recording = from_array(alive(SINUS, SINUS), ReadOptions(RATE_HZ, unit="mV"))
    labels = Predictor(detector=detector, waveform=judge)(recording)
    np.testing.assert_allclose(spans_s(labels, "ASYSTOLE" if is_asystole else "UNREADABLE"), [(29.2, 36.4)], atol=0.1)


def test_small_vf_after_tall_beats_is_no_asystole(label):
    labels = label(alive(3 * SINUS, 0.25 * fibrillation(30)))
    assert labels.episodes_of("ASYSTOLE") == []
    assert labels.rhythms[-1].label == "VF"


def test_p_waves_alone_are_asystole(label):
    labels = label(alive(SINUS, rhythm(80, 40, NARROW[:1]), SINUS))
    np.testing.assert_allclose(spans_s(labels, "ASYSTOLE"), [(30, 70)], atol=1.5)


@pytest.mark.parametrize(
    "signal",
    [
        alive(SINUS, quiet(20) + 0.2 * np.sin(2 * np.pi * 60 * np.arange(5000) / RATE_HZ)),
        alive(SINUS, quiet(20) + 1.5),
        alive(quiet(20), SINUS),
        alive(quiet(20)),
    ],
    ids=["hum sets in", "the baseline jumps", "before the first beat", "no beat at all"],
)
def test_a_quiet_line_that_may_be_an_open_electrode_is_called_so(label, signal):
    asystoles = label(signal).episodes_of("ASYSTOLE")
    assert sum(episode.duration_s for episode in asystoles) > 17
    assert {(episode.may_be_lost_signal, episode.confidence) for episode in asystoles} == {(True, 0.5)}


@pytest.mark.parametrize(("filling", "is_warned_of"), [(0, True), (np.nan, False)])
def test_an_exactly_level_line_is_unreadable_but_does_not_pass_in_silence(capsys, filling, is_warned_of):
    np.save("rec.npy", np.concatenate([alive(SINUS), quiet(10) + filling, alive(SINUS)]))
    assert main(["rec.npy", "--fs=250", "--out=o"]) == 0
    assert ("level for 10" in capsys.readouterr().out) == is_warned_of
    assert json.loads(Path("o/rec.json").read_text())["findings"] == []


@pytest.mark.parametrize(
    "signal",
    [
        square(2 * np.pi * np.arange(7500) / RATE_HZ),
        np.arange(7500) % 200 == 0,
        np.convolve(np.random.default_rng(0).normal(size=7500), np.hanning(100) * np.sin(np.arange(100) / 4), "same"),
    ],
    ids=["square wave", "spikes", "alpha rhythm"],
)
def test_a_signal_that_is_no_ecg_has_no_beats(label, signal):
    labels = label(alive(signal))
    assert len(labels.beats.sample) == 0
    assert [episode.label for episode in labels.rhythms] == ["UNREADABLE"]


def test_single_samples_that_are_far_off_are_no_beats_and_change_no_label(label):
    signal = alive(SINUS)
    signal[np.arange(130, 7500, 377)] += np.resize([5, -3], 20)
    assert label(signal).beats.label.tolist() == ["N"] * 36


def test_tall_pacing_spikes_do_not_hide_the_ecg(label):
    paced = rhythm(70, 30, [(3, -0.07, 0.003), (-0.8, 0, 0.03), (0.3, 0.28, 0.06)])
    labels = label(alive(paced))
    assert (len(labels.beats.sample), len(labels.unreadable)) == (35, 0)


def test_a_beat_that_an_end_cuts_is_not_v(label):
    record = simulate(1, 20, RATE_HZ, rhythms=["N"])
    first, *_, last = record.beats.sample[record.beats.label == "N"]
    for kept in range(0, 30, 3):
        labels = label(record.signal_mv[first - kept : last + kept + 1])
        assert labels.beats.label[[0, -1]].tolist() == ["N", "N"]


def two_leads(first, second):
    wfdb.wrsamp("rec", RATE_HZ, ["mV"] * 2, ["II", "V1"], np.column_stack([first, second]), fmt=["16"] * 2)
    return "rec"


@pytest.mark.parametrize(
    "drop_out", [quiet(25), quiet(25) + np.nan, fibrillation(25)], ids=["quiet", "missing", "artefact like VF"]
)
def test_the_second_lead_covers_for_the_first(drop_out):
    first = alive(rhythm(72, 90))
    first[7500:13750] = alive(drop_out)
    path = two_leads(first, alive(rhythm(72, 90, CHEST), seed=1))
    labels = Predictor()(open_recording(path))
    np.testing.assert_allclose(labels.beats.sample / RATE_HZ, np.arange(108) / 1.2 + 1 / 2.4, atol=0.06)
    assert set(labels.beats.label) == {"N"}
    assert [episode.label for episode in labels.rhythms] == ["non-AF"]
    assert labels.second_lead == "V1"

    alone = Predictor()(open_recording(path, ReadOptions(lead="II")))
    assert (alone.second_lead, beats_between(alone, 32, 53)) == (None, [])


def test_a_long_drop_out_does_not_spoil_the_beats_around_it_or_turn_svt_into_vt():
    first, second = (
        np.concatenate([rhythm(72, 60, s), rhythm(170, 100, s[1:]), rhythm(72, 60, s)]) for s in (NARROW, CHEST)
    )
    first[5000:50000] = np.nan
    labels = Predictor()(open_recording(two_leads(alive(first), alive(second, seed=1))))
    assert set(beats_between(labels, 0, 59) + beats_between(labels, 162, 220)) == {"N"}
    assert set(beats_between(labels, 62, 158)) == {"S"}


def test_the_report_shows_a_grave_event_in_both_leads_and_counts_it_once():
    first, second = (np.tile(np.append(rhythm(72, 10, shape), quiet(6)), 5) for shape in (NARROW, CHEST))
    assert main([two_leads(alive(first), alive(second, seed=1)), "--out=o"]) == 0
    page = Path("o/rec.html").read_text()
    assert page.count("The same in the second lead") >= 3
    assert "Shown: 3 of 5," in page


def test_unnamed_leads_in_vf_are_not_refused():
    leads = np.column_stack([alive(fibrillation(20)), alive(fibrillation(20)[::-1])])
    assert [episode.label for episode in Predictor()(from_array(leads, ReadOptions(RATE_HZ))).rhythms] == ["VF"]


def test_a_second_lead_that_is_off_changes_nothing():
    path = two_leads(alive(SINUS, quiet(6), SINUS), alive(quiet(66), seed=1))
    both, alone = (Predictor()(open_recording(path, ReadOptions(lead=lead))) for lead in (None, "II"))
    assert both.beats.sample.tolist() == alone.beats.sample.tolist()
    assert both.beats.label.tolist() == alone.beats.label.tolist()
    assert both.rhythms == alone.rhythms


@pytest.mark.parametrize("drop_out_s", [2.5, 10])
def test_with_a_users_model_the_second_lead_only_refutes_a_pause(run, drop_out_s):
    first = rhythm(72, 70)
    first[7500 : 7500 + round(drop_out_s * RATE_HZ)] = 0
    path = two_leads(alive(first), alive(rhythm(72, 70, CHEST), seed=1))
    labels = Predictor([run / "best.ckpt"])(open_recording(path))
    assert {"asystole", "pause"}.isdisjoint(event.kind for event in find_events(labels))
    np.testing.assert_allclose(spans_s(labels, "UNREADABLE"), [(30, 30 + drop_out_s)], atol=1)


def test_real_vf_reaches_the_files(real, capsys):
    assert main([str(real("cudb") / "cu01"), "--out=o"]) == 0
    assert "Found: VF" in capsys.readouterr().out
    marks = wfdb.rdann("o/cu01", "pred")
    assert marks.sample[marks.symbol.index("[")] / RATE_HZ == pytest.approx(214, abs=3)

import csv
import json
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly

from ecg_lightning.cli.predict import main
from ecg_lightning.core.provenance import Provenance
from ecg_lightning.prediction import Predictor, chunks, write_outputs
from ecg_lightning.prediction.labels import Episode
from ecg_lightning.prediction.summary import summarise
from ecg_lightning.preprocessing.peaks import match_beats
from ecg_lightning.records import ReadOptions, open_recording, read_wfdb
from ecg_lightning.records.recording import from_array
from ecg_lightning.records.simulator import simulate
from tests.helpers import write_record

RECORD = simulate(7, 60, rhythms=["N"])


@pytest.fixture(scope="module")
def bundled():
    return Predictor()


@pytest.fixture
def label(bundled):
    return lambda signal, rate_hz=360: bundled(from_array(signal, ReadOptions(rate_hz)))


def errors(labels, truth, rate_hz=360):
    """Count the missed beats and the false ones. `truth` counts at `rate_hz`."""
    detected = np.round(labels.beats.sample * rate_hz / labels.rate_hz)
    matched, _ = match_beats(truth, detected, round(0.15 * rate_hz))
    return len(truth) - len(matched), len(detected) - len(matched)


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize("rate_hz", [100, 257, 360, 2000])
def test_beats_are_found_at_any_rate(label, rate_hz):
    assert errors(label(resample_poly(RECORD.signal_mv, rate_hz, 360), rate_hz), RECORD.beats.sample) == (0, 0)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1000, 9000)])
def test_polarity_unit_and_offset_change_nothing(label, gain, offset):
    plain, changed = label(RECORD.signal_mv), label(gain * RECORD.signal_mv + offset)
    assert changed.beats.sample.tolist() == plain.beats.sample.tolist()
    assert changed.beats.label.tolist() == plain.beats.label.tolist()
    assert [episode.label for episode in changed.rhythms] == [episode.label for episode in plain.rhythms]


def test_a_beat_at_the_very_start_and_a_rate_over_200_are_found(label):
    start = RECORD.beats.sample[1] - 36
    assert abs(label(RECORD.signal_mv[start:]).beats.sample[0] - 36) < 5
    fast = simulate(3, 30, rhythms=["SVTA"])
    labels = label(fast.signal_mv, 500)
    assert summarise(labels, ())["heart_rate_bpm"]["mean"] > 210
    assert sum(errors(labels, fast.beats.sample, 500)) <= 1


def test_one_missing_sample_is_bridged(label):
    signal = RECORD.signal_mv.copy()
    signal[5000] = np.nan
    labels = label(signal)
    assert errors(labels, RECORD.beats.sample) == (0, 0)
    assert len(labels.unreadable) == 0


@pytest.mark.parametrize(
    "filling", [np.nan, 0, np.random.default_rng(0).normal(0, 0.5, 7200)], ids=["gap", "flat", "noise"]
)
def test_a_stretch_without_an_ecg_is_unreadable_and_no_pause(label, filling):
    signal = RECORD.signal_mv.copy()
    signal[7200:14400] = filling
    labels = label(signal)
    np.testing.assert_allclose(labels.unreadable, [[7200, 14400]], atol=360)
    truth = RECORD.beats.sample
    beats_left = truth[(truth < 7200) | (truth > 14400)]
    assert sum(errors(labels, beats_left)) <= 2
    assert [episode.label for episode in labels.rhythms].count("UNREADABLE") == 1
    assert summarise(labels, ())["pauses"] == []


@pytest.mark.parametrize("signal", [np.zeros(9000), np.full(9000, np.nan), np.random.default_rng(0).normal(size=9000)])
def test_no_beats_is_a_result(signal):
    np.save("none.npy", signal)
    assert main(["none.npy", "--fs=250", "--out=o"]) == 0
    assert table("o/none.beats.csv") == []
    assert [(row["end_s"], row["label"]) for row in table("o/none.rhythm.csv")] == [("36.0", "UNREADABLE")]


def test_chunks_leave_no_seams(label, monkeypatch):
    signal = simulate(8, 200).signal_mv
    whole = label(signal)
    monkeypatch.setattr(chunks, "CHUNK_S", 21)
    chunked = label(signal)
    assert errors(chunked, whole.beats.sample) == (0, 0)
    assert (chunked.beats.label == whole.beats.label).mean() > 0.98
    assert (chunked.rhythms[0].start_s, chunked.rhythms[-1].end_s) == (0, 200)


class ConstantModel:
    """A model without a network, which is sure of its last class."""

    def __init__(self, classes, pipeline):
        self.classes = classes
        self.pipeline = pipeline
        self.provenance = Provenance()

    def probabilities(self, signal, aux):
        probabilities = np.zeros((len(signal), len(self.classes)), np.float32)
        probabilities[:, -1] = 1
        return probabilities


def test_anything_with_arrays_in_and_out_can_label_and_keeps_its_verdicts(bundled):
    beat_model = ConstantModel(("N", "S"), bundled.models["beat"].pipeline)
    rhythm_model = ConstantModel(("NSR", "SVT"), bundled.models["rhythm"].pipeline)
    predictor = Predictor([beat_model, rhythm_model])
    recording = from_array(RECORD.signal_mv[:3600], ReadOptions(360))
    labels = predictor(recording)
    assert set(labels.beats.label) == {"S"}
    assert labels.rhythms == [Episode(0, 10, "SVT", 1)]

    result = write_outputs("o", "rec", recording, labels, predictor)
    assert result["models"]["beat"] == {
        "checkpoint": "given",
        "classes": ("N", "S"),
        "trained_on": "unknown data",
        "leads": [recording.lead],
    }
    assert result["af_burden"] is None
    write_outputs("o", "rec", recording, labels, predictor, report=False)
    assert not Path("o/rec.html").exists()
    assert "(SVTA" in wfdb.rdann("o/rec", "pred").aux_note


def write_edf(path, signal_mv):
    channels = [("Pleth", "%", -signal_mv), ("ECG II", "uV", 1000 * signal_mv)]
    signals = [edfio.EdfSignal(data, 360, label=name, physical_dimension=unit) for name, unit, data in channels]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "start")]).write(path)


def test_every_format_gives_the_same_beats_and_a_bad_file_stops_no_other(capsys):
    write_record(Path("in/a/rec"), 7, duration_s=20, rhythms=["N"])
    signal = read_wfdb("in/a/rec").signal_mv.astype(float)
    write_edf("in/rec.edf", signal)
    np.save("in/array.npy", np.stack([signal, -signal]))
    np.savetxt(
        "in/=<b>table.csv",
        np.column_stack([np.arange(7200) / 360, signal]),
        delimiter=";",
        header="t;<i>$\\x$",
        comments="",
    )
    Path("in/broken.edf").write_bytes(Path("in/rec.edf").read_bytes()[:1100])
    assert main(["in", "--fs=360", "--out=o"]) == 1
    printed = capsys.readouterr()
    assert "broken.edf is truncated" in printed.err
    assert "lead ECG II, 360 Hz" in printed.out
    names = ["rec", "rec-2", "array", "=<b>table"]
    suffixes = [".beats.csv", ".rhythm.csv", ".events.csv", ".pred", ".json", ".html"]
    results = {name + suffix for name in names for suffix in suffixes}
    assert {path.name for path in Path("o").glob("[!.]*")} == results | {"summary.csv", "index.html"}
    beats = [[(int(row["sample"]), row["label"]) for row in table(f"o/{name}.beats.csv")] for name in names]
    assert len(beats[0]) > 15
    assert beats == [beats[0]] * len(names)
    marks = wfdb.rdann("o/rec", "pred")
    assert [pair for pair in zip(marks.sample, marks.symbol, strict=True) if pair[1] != "+"] == beats[0]
    report = Path("o/=<b>table.html").read_text()
    assert "not a diagnosis" in report
    assert "<i>" not in report
    assert "<b>table" not in report
    assert main(["in/a/rec", "--out=o"]) == 1
    assert "--overwrite" in capsys.readouterr().err


def test_a_multi_segment_record_with_a_gap_and_changing_leads():
    first, second = write_record(Path("m_1"), 0, ("II",), 10), write_record(Path("m_2"), 1, ("V1", "II"), 10)
    Path("m_0.hea").write_text("m_0 2 360 0\n~ 0 200/mV 16 0 0 0 0 II\n~ 0 200/mV 16 0 0 0 0 V1\n")
    Path("m.hea").write_text("m/4 2 360 9000\nm_0 0\nm_1 3600\n~ 1800\nm_2 3600\n")
    expected = np.concatenate([first.signal_mv, np.full(1800, np.nan), second.signal_mv / 2])
    np.testing.assert_allclose(open_recording("m").read(100, 9000), expected[100:], atol=0.003)
    assert main([".", "--out=o"]) == 0
    assert [path.name for path in Path("o").glob("*.json")] == ["m.json"]


def test_any_of_our_checkpoints_can_label(run, rhythm_run, refused):
    write_record(Path("rec"), 7, duration_s=5)
    assert main(["rec", "--ckpt", run / "best.ckpt", "--ckpt", rhythm_run / "best.ckpt", "--out=o"]) == 0
    result = json.loads(Path("o/rec.json").read_text())
    assert set(result["rhythm_seconds"]) <= {"AFIB", "NSR"}
    assert sum("SIMULATED" in note for note in result["notes"]) == 2
    assert "at most one" in refused(main, "rec", "--ckpt=beats", "--ckpt", run / "best.ckpt", "--out=p")


@pytest.mark.parametrize(
    ("first_line", "cause"),
    [("rec 1 360 999999999999", "limit is 14"), ("rec 1 50000 10800", "limits are"), ("rec 1 360 300", "At least 2 s")],
)
def test_input_past_the_limits_is_refused(refused, first_line, cause):
    write_record(Path("rec"))
    Path("rec.hea").write_text(first_line + "\n" + Path("rec.hea").read_text().partition("\n")[2])
    assert cause in refused(main, "rec.dat", "--out=o")


def test_an_array_of_objects_is_refused(refused):
    np.save("objects.npy", np.array([{}] * 1000))
    assert "not a .npy file of numbers" in refused(main, "objects.npy", "--fs=250", "--out=o")


@pytest.mark.parametrize(
    ("name", "lead", "bpm"),
    [("a103l", "II", 125), ("s0010_re", "ii", 82), ("test01_00s", "ECG 1", 90), ("v102s", "II", 103)],
)
def test_real_files_of_other_formats(real, bundled, name, lead, bpm):
    recording = open_recording(real("../samples/formats") / name)
    summary = summarise(bundled(recording), ())
    assert recording.lead == lead
    assert summary["heart_rate_bpm"]["mean"] == pytest.approx(bpm, abs=5)
    assert summary["unreadable_s"] < 0.2 * summary["duration_s"]


@pytest.mark.parametrize(("name", "af_burden"), [("data_8_2", 1), ("data_8_4", 1), ("data_21_7", 0), ("data_21_9", 0)])
def test_real_cpsc_records(real, bundled, name, af_burden):
    path = real("../samples/cpsc2021") / name
    labels, truth = bundled(open_recording(path)), read_wfdb(path).beats.sample
    assert sum(errors(labels, truth, 200)) <= 0.03 * len(truth)
    assert summarise(labels, ())["af_burden"] == pytest.approx(af_burden, abs=0.1)


def test_a_result_never_replaces_a_recording(capsys):
    recording = json.dumps({"fs": 360, "ecg": simulate(0, 5).signal_mv.tolist()})
    Path("strap.json").write_text(recording)
    assert main(["strap.json", "--out", ".", "--overwrite"]) == 1
    assert "is a recording" in capsys.readouterr().err
    assert Path("strap.json").read_text() == recording

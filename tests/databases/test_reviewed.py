import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wfdb

from ecg_lightning.cli import fit, score, study, test
from ecg_lightning.core import EcgError
from ecg_lightning.core.files import sha256
from ecg_lightning.core.provenance import Provenance
from ecg_lightning.databases import Folder, Source
from ecg_lightning.databases.reviewed import ReviewedLabels, write_reviewed_labels
from ecg_lightning.databases.sources import RecordingSource
from ecg_lightning.datamodules import CombinedDataModule, FolderDataModule
from ecg_lightning.datamodules.manifest import Manifest
from ecg_lightning.inference import load_model
from ecg_lightning.preprocessing import BeatContext, RhythmWindow
from ecg_lightning.records import BEAT_LABELS, Annotations, ReadOptions, open_recording
from ecg_lightning.records.simulator import simulate
from ecg_lightning.runs.training import resuming
from tests.helpers import metrics_of

RATE_HZ = 250
OPTIONS = ReadOptions(rate_hz=RATE_HZ, lead="2", gain=1000)
OUT = Path("lab/reviewed")


def review(file="lab/in/a.npy", name="a", seed=0, confirmed_s=20, rhythms=((0, "non-AF", False),), journal=()):
    """Review a minute whose ECG is the second column, in counts. The beats before `confirmed_s` are confirmed."""
    record = simulate(seed, 60, RATE_HZ)
    path = Path(file)
    path.parent.mkdir(parents=True, exist_ok=True)
    np.save(path, np.column_stack([simulate(99, 60, RATE_HZ).signal_mv, record.signal_mv]) * 1000)
    classes = np.array([BEAT_LABELS[symbol] for symbol in record.beats.label])
    beats = Annotations(record.beats.sample, classes, record.beats.sample < confirmed_s * RATE_HZ)
    onsets_s, names, confirmed = map(np.array, zip(*rhythms, strict=True))
    labels = ReviewedLabels(beats, Annotations(onsets_s * RATE_HZ, names, confirmed))
    source = RecordingSource.of(path, OPTIONS, open_recording(path, OPTIONS))
    state = {file.name: sha256(file) if file.exists() else None for file in journal}
    write_reviewed_labels(OUT, name, replace(source, state=state), labels)
    return replace(record, beats=beats)


def rows(annotations):
    return list(zip(annotations.sample, annotations.label, annotations.is_confirmed, strict=True))


@pytest.mark.parametrize("removed", ["a.atr", "a.labels.csv"])
def test_either_label_file_gives_the_reviewed_samples_and_labels(removed):
    written = review(rhythms=[(0, "AFIB", True), (20, "AFIB", False), (40, "UNREADABLE", True), (50, "VT", False)])
    (OUT / removed).unlink()
    (OUT / "reviewed").mkdir()
    for name in ("a.beats.csv", "a.json", "a.html", "summary.csv", "reviewed/a.html"):
        (OUT / name).write_text("0")
    folder = Folder(OUT)
    read = folder.read("a")
    assert (folder.records(), folder.warnings()) == (["a"], [])
    np.testing.assert_allclose(read.signal_mv, written.signal_mv, atol=1e-5)
    is_unreadable = (written.beats.sample >= 40 * RATE_HZ) & (written.beats.sample < 50 * RATE_HZ)
    assert rows(read.beats) == rows(written.beats.select(~is_unreadable))
    assert len(read.unplaced["in a span marked unreadable"]) == is_unreadable.sum() > 0
    assert rows(read.rhythms) == [(0, "AFIB", True), (5000, "AFIB", False), (10000, "", True), (12500, "VT", False)]


def test_the_wfdb_package_reads_the_annotations_and_their_confirmation():
    beats = review().beats
    marks = wfdb.rdann(str(OUT / "a"), "atr")
    is_beat = np.isin(marks.symbol, list("NSVF"))
    assert marks.fs == RATE_HZ
    assert marks.sample[is_beat].tolist() == beats.sample.tolist()
    assert (marks.subtype[is_beat] == 0).tolist() == beats.confirmed.tolist()


def test_a_subtype_in_another_programs_annotations_says_nothing_of_confirmation():
    review()
    (OUT / "a.labels.csv").unlink()
    wfdb.wrann("a", "atr", np.array([100, 300]), ["N", "V"], subtype=np.array([1, 0]), write_dir=str(OUT))
    assert Folder(OUT).read("a").beats.is_confirmed.all()


@pytest.mark.parametrize(
    ("text", "confirmed"),
    [
        ("time_s,label\n1,N\n2,V", [True, True]),
        ("time_s;label;Confirmed\n1;N;TRUE\n2;V;FALSE\n3;N;\n4;N;yes\n5;N;?", [True, False, False, True, False]),
        ("time_s;label;confirmed\n1;N;WAHR\n2;V;FALSCH\n3;N;1,00\n4;N;0,00\n5;N", [True, False, True, False, False]),
    ],
)
def test_only_a_yes_confirms_a_label_and_a_file_without_the_column_is_a_persons_own(text, confirmed):
    review()
    (OUT / "a.labels.csv").write_text(text)
    read = Folder(OUT).read("a")
    assert read.beats.is_confirmed.tolist() == confirmed
    assert ("neither a yes nor a no, the first on line 6" in " ".join(read.notes)) == ("?" in text)


def test_the_folders_may_move_together_and_the_review_alone():
    review()
    shutil.copytree(OUT, "elsewhere")
    assert len(FolderDataModule(Path("elsewhere")).segments)
    Path("lab").rename("moved")
    assert len(FolderDataModule(Path("moved/reviewed")).segments)
    with pytest.raises(EcgError, match=r"a\.npy, which is not there.*absolute_path in a\.source\.json"):
        _ = FolderDataModule(Path("elsewhere")).segments


def test_a_changed_recording_is_refused_though_its_segments_are_cached():
    review()
    assert len(FolderDataModule(OUT).segments)
    np.save("lab/in/a.npy", np.load("lab/in/a.npy")[::-1])
    with pytest.raises(EcgError, match="has changed since it was reviewed"):
        _ = FolderDataModule(OUT).segments


def test_labels_that_lag_the_journal_are_refused_until_they_are_written_again(refused):
    journal = OUT / "a.journal"
    review(journal=[journal])
    assert len(FolderDataModule(OUT).segments)
    journal.write_text("a decision")
    for records in (None, ["a"]):
        with pytest.raises(EcgError, match="has changes that its label files lack"):
            _ = FolderDataModule(OUT, records=records).segments
    assert "has changes" in refused(score.main, f"--reference={OUT}", f"--test={OUT}", "--annotator=atr")
    review(journal=[journal])
    assert len(FolderDataModule(OUT).segments)


def test_a_users_own_label_file_is_never_replaced():
    OUT.mkdir(parents=True)
    (OUT / "a.atr").write_text("mine")
    with pytest.raises(EcgError, match=r"a\.atr is no result of ecg-review"):
        review()
    assert [path.read_text() for path in OUT.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("table", "text"),
    [("lab/in/patients.csv", "x/day.npy,p1\ny/day.npy,p2"), ("lab/reviewed/patients.csv", "day,p1\nday-2,p2")],
)
def test_the_table_of_patients_applies_under_the_recordings_names_or_the_reviews(table, text):
    review("lab/in/x/day.npy", "day")
    review("lab/in/y/day.npy", "day-2", seed=1)
    assert "No table of patients" in Folder(OUT).caveat
    Path(table).write_text(f"record,patient\n{text}")
    folder = Folder(OUT)
    assert [folder.patient(name) for name in folder.records()] == ["p1", "p2"]
    assert not folder.caveat


def test_a_reviewed_recording_is_recognised_in_its_own_folder():
    review()
    shutil.copy(OUT / "a.labels.csv", "lab/in")
    own = FolderDataModule(Path("lab/in"), fs=RATE_HZ, leads=["2"]).segments
    assert Manifest.of(FolderDataModule(OUT).segments).holds(own).all()


def test_unconfirmed_beats_give_context_but_no_segments_if_only_confirmed_ones_are_asked_for():
    beats = review().beats
    every, only = (
        FolderDataModule(OUT, rate_hz=200, segmenter=BeatContext(), confirmed_only=flag) for flag in (False, True)
    )
    count = beats.confirmed.sum()
    assert only.segments.sample.tolist() == beats.sample[:count].tolist()
    np.testing.assert_array_equal(only.segments.table.aux, every.segments.table.aux[:count])
    assert only.facts("", "")["dropped"] == {"not confirmed": len(beats) - count}


def test_a_source_of_combined_data_keeps_to_its_confirmed_labels():
    beats = review().beats
    sources = {"only": Source(Folder(OUT, confirmed_only=True)), "all": Source(Folder(OUT))}
    records = CombinedDataModule(sources).segments.record.tolist()
    assert (records.count("only/a"), records.count("all/a")) == (beats.confirmed.sum(), len(beats))


def test_asking_for_confirmed_labels_where_there_are_none_names_the_cause():
    review(confirmed_s=0)
    with pytest.raises(EcgError, match="No person has confirmed a beat label"):
        _ = FolderDataModule(OUT, confirmed_only=True).segments


def test_cached_segments_follow_a_label_and_its_confirmation():
    review()
    for label, confirmed in (("N", 0), ("V", 0), ("V", 1)):
        (OUT / "a.labels.csv").write_text(f"time_s,label,confirmed\n5,{label},{confirmed}")
        segments = FolderDataModule(OUT).segments
        assert (segments.classes[segments.label[0]], segments.confirmed_count) == (label, confirmed)


def test_a_patient_of_combined_data_is_recognised_by_another_recording_in_the_source():
    review()
    review("lab/in/b.npy", "b", seed=1)
    (OUT / "patients.csv").write_text("record,patient\na,anna\nb,anna")
    combined = CombinedDataModule({"mine": Source(Folder(OUT), exclude=["b"])}).segments
    alone = FolderDataModule(OUT, records=["b"]).segments
    assert Manifest.of(combined).shared_patients(alone) == ["anna"]
    assert Manifest.of(alone).shared_patients(combined) == ["folder reviewed/anna"]
    assert Manifest.of(combined).namesakes(alone) == []


def test_a_window_is_confirmed_if_its_rhythm_is():
    review(rhythms=[(0, "AFIB", False), (20, "AFIB", True), (40, "NSR", False)])
    data = FolderDataModule(OUT, segmenter=RhythmWindow(window_s=10), confirmed_only=True)
    assert data.segments.sample.tolist() == [20 * RATE_HZ, 30 * RATE_HZ]


def test_a_test_says_how_much_of_its_labels_a_person_confirmed(run, capsys):
    review(confirmed_s=0)
    beats = review("lab/in/b.npy", "b", seed=1).beats

    def tested(out, *flags):
        assert test.main([f"--ckpt={run / 'best.ckpt'}", f"--data={OUT}", f"--out={out}", *flags]) == 0
        metrics = metrics_of(Path(out))
        places = [" ".join(metrics["warnings"]), capsys.readouterr().out, Path(out, "report.html").read_text()]
        return metrics["protocol"]["confirmed_share"], [" ".join(text.split()) for text in places]

    share, places = tested("none", "--records=a")
    assert share == 0
    assert all("only measure agreement with the model that made them, not accuracy" in text for text in places)
    share, places = tested("some", "--records=b")
    assert share == pytest.approx(beats.confirmed.mean())
    assert all(f"confirmed {share:.1%} of the test labels" in text for text in places)
    share, places = tested("only", "--confirmed_only")
    assert share == 1
    assert not any("agreement" in text for text in places)


def test_a_study_says_that_its_test_labels_are_unconfirmed(capsys):
    review()
    settings = "{data.patients: 4, data.duration_s: 30, trainer.max_epochs: 1}"
    Path("study.yaml").write_text(f"config: demo\nset: {settings}\ntests: {{lab: {OUT}}}")
    assert study.main(["--config=study.yaml", "--out=s"]) == 0
    assert "scores only measure agreement with that model" in " ".join(capsys.readouterr().out.split())


def test_ecg_score_takes_a_review_as_its_reference_and_says_what_is_unconfirmed():
    beats = review().beats
    arguments = [f"--reference={OUT}", f"--test={OUT}", "--annotator=atr", "--start_s=0", "--out=score.json"]
    assert score.main(arguments) == 0
    record = json.loads(Path("score.json").read_text())["records"]["a"]
    assert record["statistics"]["qrs_se"]["count"] == len(beats)
    notes = " ".join(record["notes"])
    assert f"confirmed {beats.confirmed.mean():.1%} of the reference's beat labels" in notes
    assert "No person has confirmed the reference's rhythm labels" in notes


@pytest.mark.parametrize(
    ("settings", "keeps_rules"),
    [
        ([], True),
        (["--finetune.holter_conventions=false"], False),
        (["--finetune.head=new", "--data.classes=[N,V]"], False),
        (["--data.channels=[2]"], False),
    ],
)
def test_a_model_fine_tuned_on_a_review_keeps_the_holter_rules_where_they_fit(settings, keeps_rules):
    for seed, name in enumerate("abc"):
        review(f"lab/in/{name}.npy", name, seed, confirmed_s=0)
    recipe = ["--config=finetune_beats", f"--data.folder={OUT}", "--data.split.test_fraction=0"]
    assert fit.main([*recipe, "--trainer.max_epochs=1", *settings, "--out=r"]) == 0
    model = load_model("r/best.ckpt")
    assert model.temperature == (1 if "--finetune.head=new" in settings else load_model("beats").temperature)
    provenance = model.provenance
    assert provenance.holter_conventions == keeps_rules
    assert "A person confirmed 0.0% of its training labels." in provenance.notes


def test_later_work_on_a_review_is_told_of_changed_labels_and_of_namesakes(capsys):
    for seed, name in enumerate("abc"):
        review(f"lab/in/{name}.npy", name, seed)
    split = "--data.split={class_path: RecordSplit, init_args: {train: [a], val: [b], test: [c]}}"
    assert (
        fit.main(["--config=finetune_beats", f"--data.folder={OUT}", split, "--trainer.max_epochs=1", "--out=r"]) == 0
    )

    labels = OUT / "a.labels.csv"
    labels.write_text(labels.read_text().replace(",N,", ",V,", 1))
    assert fit.main(["--ckpt_path=r/last.ckpt", "--trainer.max_epochs=2"]) == 0
    assert "Labels have changed since the checkpoint" in capsys.readouterr().err
    assert load_model("r/best.ckpt").temperature == load_model("beats").temperature

    OUT.rename("lab/earlier")
    for seed, name in enumerate("Ad", start=5):
        review(f"lab/later/{name}.npy", name, seed)
    OUT.rename("lab/second")
    assert test.main(["--ckpt=r/best.ckpt", "--data=lab/second", "--out=t"]) == 0
    metrics = metrics_of(Path("t"))
    assert (metrics["protocol"]["shared_patients"], metrics["protocol"]["namesake_patients"]) == ([], ["A"])
    assert "has seen in another folder (A)" in " ".join(metrics["warnings"])


def test_a_balancers_counts_are_no_change_of_labels(caplog):
    counts = {"train": {"N": 9, "V": 1}}
    balanced = counts | {"balanced": {"N": 9, "V": 9}}
    resuming._warn_of_changes(Provenance(class_counts=balanced), Provenance(class_counts=counts))
    assert not caplog.records

import csv
import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import wfdb

from ecg_lightning.core.errors import EcgError
from ecg_lightning.databases import Folder
from ecg_lightning.records import ReadOptions
from ecg_lightning.records.wfdb_writer import write_signals
from ecg_lightning.review import Beat, ReviewFolder, Span
from tests.helpers import write_record
from tests.review.made_review import (
    BEATS,
    N_COUNT,
    RATE_HZ,
    label_at,
    signal_mv,
    write_model_output,
    write_recording,
)

CHECKPOINT = Path(__file__).parents[1] / "compatibility/format-1.ckpt"
MODEL_FILES = [f"a{suffix}" for suffix in (".json", ".beats.csv", ".rhythm.csv", ".events.csv", ".pred")]


def open_and_close(decide=None, options=None):
    with ReviewFolder("out") as folder, folder.open("in/a.hea", options) as review:
        if decide:
            decide(review)
    return review


def relabel_one(review):
    review.relabel(Beat(100), "V")


def contents_of(names):
    return [Path("out", name).read_bytes() for name in names]


def read_for_training():
    database = Folder("out")
    database.prepare()
    return database.read("a")


def test_the_label_files_say_what_was_confirmed_and_the_models_files_stay(begun):
    before = contents_of(MODEL_FILES)
    open_and_close(lambda review: (relabel_one(review), review.set_rhythm(Span(0, 400), "AFIB"), review.write_report()))
    assert contents_of(MODEL_FILES) == before

    rows = list(csv.DictReader(Path("out/a.labels.csv").read_text().splitlines()))
    confirmed = [(row["sample"], row["end_s"], row["label"]) for row in rows if row["confirmed"] == "1"]
    assert confirmed == [("0", "2.0", "AFIB"), ("100", "", "V")]
    record = read_for_training()
    assert (record.beats.sample.tolist(), record.beats.label[0]) == (BEATS.tolist(), "V")
    marks = wfdb.rdann("out/a", "atr")
    assert marks.symbol[marks.sample.tolist().index(100)] == "V"


def test_training_refuses_label_files_that_lag_behind(review):
    read_for_training()
    relabel_one(review)
    with pytest.raises(EcgError, match="changes that its label files lack"):
        read_for_training()
    review.export()
    assert read_for_training().beats.label[0] == "V"


def test_a_decision_made_while_the_labels_are_written_leaves_them_marked_as_behind(review, monkeypatch):
    from ecg_lightning.review import label_files

    write = label_files.write_reviewed_labels
    relabel_one(review)
    with monkeypatch.context() as patch:
        patch.setattr(label_files, "write_reviewed_labels", lambda *args: (review.delete(Beat(200)), write(*args)))
        review.export()
    assert not review.is_exported
    with pytest.raises(EcgError, match="changes that its label files lack"):
        read_for_training()


def test_the_report_counts_the_corrected_labels_and_follows_later_decisions(begun):
    open_and_close(lambda review: (review.relabel(Span(4000, 4600), "F"), review.write_report()))
    result = json.loads(Path("out/reviewed/a.json").read_text())
    assert {name: result["beat_counts"][name] for name in "NSVF"} == {"N": N_COUNT, "S": 2, "V": 5, "F": 6}
    assert result["event_counts"]["VT"] == 0
    assert "VT" not in Path("out/reviewed/a.events.csv").read_text()
    assert f"6 of {len(BEATS)} beats were confirmed" in Path("out/reviewed/a.html").read_text()

    open_and_close(lambda review: review.undo())
    assert json.loads(Path("out/reviewed/a.json").read_text())["event_counts"]["VT"] == 1
    assert "No person has checked them" in Path("out/reviewed/a.html").read_text()


def test_the_report_does_not_count_a_vt_that_follows_from_beats_as_a_confirmed_rhythm(review):
    review.confirm_rhythm(Span(7000, 9000))
    review.relabel(Span(8000, 8500), "V")
    result = json.loads(review.write_report().with_suffix(".json").read_text())
    assert result["review"]["rhythm_confirmed_s"] == pytest.approx(10 - 2.16)


def test_a_recording_without_results_is_labelled_first():
    record = write_record(Path("in/a"), duration_s=12, rhythms=["N"])
    review = open_and_close()
    assert len(review.labels().beats.sample) == pytest.approx(len(record.beats), abs=1)
    assert all(Path("out", name).exists() for name in [*MODEL_FILES, "a.html", "a.labels.csv", "a.atr"])


def test_a_second_review_of_a_folder_is_refused(review):
    with pytest.raises(EcgError, match="Another ecg-review is using out"):
        ReviewFolder("out")


def test_a_recording_that_changed_is_refused(begun):
    open_and_close(relabel_one)
    signal = bytearray(Path("in/a.dat").read_bytes())
    signal[5000] ^= 1
    Path("in/a.dat").write_bytes(signal)
    with pytest.raises(EcgError, match=r"another recording than .*, or that has changed"):
        open_and_close()


def test_another_lead_is_refused(begun):
    open_and_close(relabel_one)
    with pytest.raises(EcgError, match="review of lead II at 200 Hz, not of V1"):
        open_and_close(options=ReadOptions(lead="V1"))


def test_a_review_goes_on_after_its_recording_has_moved(begun):
    open_and_close(relabel_one)
    Path("in").rename("moved")
    with ReviewFolder("out") as folder:
        folder.open("moved/a.hea").close()
    assert read_for_training().beats.label[0] == "V"


def test_the_results_of_another_recording_of_that_name_are_refused():
    write_model_output(write_recording(Path("in")), "out")
    write_signals(Path("in/a"), {"II": signal_mv()[::-1]}, RATE_HZ)
    with pytest.raises(EcgError, match=r"a\.json is of another recording"):
        open_and_close()


@pytest.mark.parametrize("fault", ["older than the recording", "edited"])
def test_results_that_may_not_fit_are_neither_used_nor_replaced(fault, caplog):
    write_model_output(write_recording(Path("in")), "out")
    if fault == "edited":
        Path("out/a.beats.csv").write_text(Path("out/a.beats.csv").read_text().replace(",V,", ",S,"))
    else:
        os.utime("out/a.json", (0, 0))
    before = contents_of(MODEL_FILES)
    review = open_and_close()
    assert "starts from new labels" in caplog.text
    assert np.float32(0.4) not in review.labels().beats.confidence
    assert contents_of(MODEL_FILES) == before


@pytest.mark.parametrize(("decide", "label", "warns"), [(None, "S", False), (relabel_one, "N", True)])
def test_new_results_replace_the_labels_only_of_a_review_without_decisions(begun, decide, label, warns):
    open_and_close(decide)
    beats = Path("out/a.beats.csv")
    beats.write_text(beats.read_text().replace("200,1.0,N", "200,1.0,S").replace("6000,30.0,S", "6000,30.0,N"))
    review = open_and_close()
    assert label_at(review, 200) == read_for_training().beats.label[1] == label
    assert any("began with other labels" in note for note in review.notes) == warns


def test_a_users_own_label_file_is_not_replaced():
    write_recording(Path("in"))
    Path("out").mkdir()
    Path("out/a.labels.csv").write_text("sample,label\n100,V\n")
    with pytest.raises(EcgError, match="no result of ecg-review"):
        open_and_close()
    assert Path("out/a.labels.csv").read_text() == "sample,label\n100,V\n"


def test_a_label_file_that_was_edited_elsewhere_is_kept_until_it_is_moved_away(begun):
    open_and_close(relabel_one)
    labels = Path("out/a.labels.csv")
    written = labels.read_text()
    labels.write_text(written.replace(",S,", ",N,"))
    with pytest.raises(EcgError, match="changed outside ecg-review"):
        open_and_close()
    labels.rename("mine.csv")
    open_and_close()
    assert labels.read_text() == written


def test_label_files_are_not_replaced_when_their_journal_is_lost(begun):
    open_and_close(relabel_one)
    Path("out/a.review.sqlite").unlink()
    with pytest.raises(EcgError, match=r"has lost its a\.review\.sqlite"):
        open_and_close()


def test_a_damaged_or_newer_journal_is_refused(begun):
    shutil.copy("out/a.review.sqlite", "backup")
    Path("out/a.review.sqlite").write_bytes(Path("backup").read_bytes()[:5000])
    with pytest.raises(EcgError, match="is damaged"):
        open_and_close()
    shutil.copy("backup", "out/a.review.sqlite")
    with closing(sqlite3.connect("out/a.review.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(EcgError, match="newer format"):
        open_and_close()


def test_a_decision_that_cannot_be_saved_is_not_made(review):
    review._journal._database.execute("PRAGMA query_only = ON")
    with pytest.raises(EcgError, match="Nothing was changed"):
        relabel_one(review)
    assert (label_at(review, 100), review.status()["undo"]) == ("N", None)
    review._journal._database.execute("PRAGMA query_only = OFF")
    assert not review.is_exported
    review.export()
    assert read_for_training().beats.label[0] == "N"


def test_a_users_checkpoint_labels_the_recording_anew_and_leaves_the_other_models_files(begun):
    before = contents_of(MODEL_FILES)
    with ReviewFolder("out", [CHECKPOINT]) as folder, folder.open("in/a.hea") as review:
        assert review.baseline.facts["models"]["beat"]["checkpoint"] == str(CHECKPOINT)
        assert sum(family.size for family in review.families()) == len(review.labels().beats.sample) > 0
    assert contents_of(MODEL_FILES) == before

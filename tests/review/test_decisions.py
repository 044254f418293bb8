import numpy as np
import pytest

from ecg_lightning.core.errors import EcgError
from ecg_lightning.prediction import find_events
from ecg_lightning.prediction.labels import Episode
from ecg_lightning.review import Beat, Family, ReviewFolder, Span, edits
from ecg_lightning.review.beat_table import BeatTable
from ecg_lightning.review.review import NOTHING_CHANGED, StaleRevisionError
from ecg_lightning.review.state import State
from tests.review.made_review import (
    BEATS,
    LENGTH,
    N_COUNT,
    RHYTHMS,
    V_BEATS,
    family_of,
    label_at,
    rhythms_of,
)

MODEL_RHYTHMS = [(episode.start_s, episode.end_s, episode.label) for episode in RHYTHMS]


def largest_family(review):
    return max(review.families(), key=lambda family: family.size)


def kinds_of_events(review):
    return {event.kind for event in find_events(review.labels())}


def everything(review):
    beats = review.labels().beats
    progress = {key: value for key, value in review.status().items() if key not in ("revision", "redo")}
    columns = [beats.sample.tolist(), beats.label.tolist(), beats.confidence.tolist()]
    return columns, review.state.rhythms, review.families(), progress


def test_a_review_begins_with_the_models_labels_and_the_doubtful_families_first(review):
    assert review.labels().beats.sample.tolist() == BEATS.tolist()
    assert review.status()["beat_counts"] == {"N": N_COUNT, "S": 2, "V": 11, "F": 0, "Q": 0}
    assert review.labels().rhythms == RHYTHMS
    families = review.families()
    assert (families[0].label, families[-1].label) == ("S", "N")
    assert sorted(np.concatenate([review.members(family.number) for family in families])) == BEATS.tolist()


def test_a_family_is_relabelled_but_for_the_beats_that_were_decided_one_by_one(review):
    family = largest_family(review)
    kept, deleted, *others = review.members(family.number).tolist()
    review.confirm(Beat(kept))
    review.delete(Beat(deleted))
    message = review.relabel(Family(family.number), "F")
    assert message == f"Labelled {len(others)} beats F, and left the 2 that had been checked one by one"
    assert [label_at(review, sample) for sample in (kept, deleted, *others)] == ["N", None] + ["F"] * len(others)
    status = review.status()
    assert (status["beats_confirmed"], status["beats_confirmed_by_family"]) == (len(others) + 1, len(others))
    assert (status["beats_relabelled"], status["beats_removed"]) == (len(others), 1)
    assert family_of(review, kept).counts == {"N": 1, "F": len(others)}


def test_a_deleted_family_stays_listed_and_can_be_brought_back(review):
    family = largest_family(review)
    review.delete(Family(family.number))
    assert largest_family(review).label is None
    assert len(review.labels().beats.sample) == len(BEATS) - family.size
    review.relabel(Family(family.number), "N")
    assert review.labels().beats.sample.tolist() == BEATS.tolist()


def test_the_parts_of_a_split_family_stand_in_its_place(review):
    before = review.families()
    family = largest_family(review)
    members = review.members(family.number)
    review.split(Family(family.number))
    place = before.index(family)
    parts = review.families()[place : place + len(review.families()) - len(before) + 1]
    assert len(parts) > 1
    assert [part.name for part in parts] == [f"{family.name}.{number + 1}" for number in range(len(parts))]
    assert sorted(np.concatenate([review.members(part.number) for part in parts])) == members.tolist()


def test_a_span_is_relabelled_without_bringing_deleted_beats_back(review):
    review.delete(Beat(300))
    review.relabel(Span(200, 500), "S")
    assert [label_at(review, sample) for sample in (100, 200, 300, 400, 500)] == ["N", "S", None, "S", "N"]


def test_a_beat_is_added_in_its_place_and_once(review):
    review.add_beat(150, "V")
    review.delete(Beat(300))
    review.add_beat(300, "S")
    beats = review.labels().beats
    assert (beats.sample[:5].tolist(), "".join(beats.label[:5])) == ([100, 150, 200, 300, 400], "NVNSN")
    assert review.status()["beats_added"] == 1


def test_beats_in_an_unreadable_span_do_not_count_until_it_is_set_back(review):
    assert review.set_rhythm(Span(150, 450), "UNREADABLE") == "Set UNREADABLE for 1.5 s in place of non-AF"
    assert review.labels().unreadable.tolist() == [[150, 450], [10000, 10600]]
    assert review.labels().beats.sample[:2].tolist() == [100, 500]
    assert "pause" not in kinds_of_events(review)
    review.set_rhythm(Span(150, 450), "non-AF")
    assert review.labels().beats.sample.tolist() == BEATS.tolist()
    assert rhythms_of(review) == MODEL_RHYTHMS


def test_the_beats_at_the_ends_of_an_asystole_stay(review):
    review.set_rhythm(Span(200, 501), "ASYSTOLE")
    assert review.labels().beats.sample[:4].tolist() == [100, 200, 500, 600]


def test_confirming_changes_no_label_and_a_repeat_is_no_decision(review):
    assert review.confirm(Span(3000, 5000)) == "Confirmed 20 beats and the rhythm"
    assert review.confirm(Span(3500, 4200)) == NOTHING_CHANGED
    review.confirm_rhythm(Span(11000, LENGTH))
    status = review.status()
    assert (status["decisions"], status["beats_confirmed"], status["beats_relabelled"]) == (2, 20, 0)
    assert status["rhythm_confirmed_s"] == pytest.approx(15)
    assert rhythms_of(review) == MODEL_RHYTHMS


def test_the_models_vt_follows_its_beats(review):
    review.relabel(Beat(4000), "N")
    assert (20.42, 22.58, "VT") in rhythms_of(review)
    review.delete(Beat(4500))
    assert rhythms_of(review) == [(0, 50, "non-AF"), *MODEL_RHYTHMS[3:]]
    assert "VT" not in kinds_of_events(review)


def test_a_fast_run_of_beats_that_were_labelled_v_is_vt(review):
    review.relabel(Span(8000, 8500), "V")
    assert (39.92, 42.08, "VT") in rhythms_of(review)
    assert [episode.label for episode in review.state.rhythms_between(8100, 8200)] == ["VT"]


def test_a_rhythm_that_a_person_set_overrules_the_models_vt(review):
    review.set_rhythm(Span(3984, 4516), "SVT")
    assert rhythms_of(review)[1] == (19.92, 22.58, "SVT")
    assert "VT" not in kinds_of_events(review)


def test_a_rhythm_that_cannot_replace_a_run_of_confirmed_v_beats_does_not_claim_to(review):
    review.confirm(Beat(4200))
    with pytest.raises(EcgError, match="Relabel the beats first"):
        review.set_rhythm(Span(3984, 4516), "SVT")
    message = review.set_rhythm(Span(3000, 5000), "AFIB")
    assert message == "Set AFIB for 10 s in place of non-AF, and left VT where confirmed V beats make a run"
    assert [label for *_, label in rhythms_of(review)[1:4]] == ["AFIB", "VT", "AFIB"]


def test_a_window_of_a_long_vt_has_the_rhythm_of_the_whole_recording():
    samples = np.arange(70, 100_000, 70)  # too slow to stay VT as a run
    count = len(samples)
    beats = BeatTable.of_model(samples, np.ones(count, np.int16), np.ones(count), np.zeros(count, np.int16))
    state = State.of_model(100, 100_000, ("N", "V"), beats, [Episode(0, 1000, "VT", 0.9)])
    state = state.patched(edits.relabel(state, Beat(70), "N").patch)
    assert state.rhythms_between(90_000, 91_000) == state.rhythms == [Episode(0, 1000, "non-AF", 1)]


@pytest.mark.parametrize("rhythm", ["AFIB", "VT"])
def test_a_stretch_in_which_no_one_has_looked_for_beats_is_no_pause(review, rhythm):
    review.set_rhythm(Span(9000, 11000), rhythm)
    assert not {"pause", "bradycardia"} & kinds_of_events(review)
    review.add_beat(10100, "N")
    pauses = [(event.start_s, event.end_s) for event in find_events(review.labels()) if event.kind == "pause"]
    assert pauses == [(50.5, 53)]


def test_a_deleted_beat_does_not_come_back_beside_the_one_that_took_its_place(review):
    family = family_of(review, 300)
    review.delete(Family(family.number))
    review.add_beat(303, "N")
    with pytest.raises(EcgError, match="a beat here already"):
        review.relabel(Beat(300), "N")
    review.relabel(Family(family.number), "N")
    assert review.labels().beats.sample.tolist() == np.where(BEATS == 300, 303, BEATS).tolist()


@pytest.mark.parametrize(
    ("decide", "cause"),
    [
        (lambda review: review.relabel(Beat(101), "V"), "no beat at sample 101"),
        (lambda review: review.relabel(Beat(10**30), "V"), "no beat at sample"),
        (lambda review: review.relabel(Beat(100), "X"), "one of N, S, V, F, Q"),
        (lambda review: review.relabel(Family(999), "V"), "no family 999"),
        (lambda review: review.relabel(Family(-1), "V"), "no family -1"),
        (lambda review: review.confirm(Span(500, 500)), "must end after its start"),
        (lambda review: review.set_rhythm(Span(0, LENGTH + 1), "AFIB"), "within the recording"),
        (lambda review: review.set_rhythm(Span(0, 100), "=cmd"), "must be one of non-AF, AFIB"),
        (lambda review: review.add_beat(105, "N"), "a beat here already"),
        (lambda review: review.add_beat(10300, "N"), "the rhythm is UNREADABLE"),
        (lambda review: review.add_beat(LENGTH, "N"), "outside the recording"),
        (lambda review: review.undo(), "nothing to undo"),
        (lambda review: review.redo(), "nothing to redo"),
    ],
)
def test_a_bad_decision_is_refused_and_changes_nothing(review, decide, cause):
    before = everything(review)
    with pytest.raises(EcgError, match=cause):
        decide(review)
    assert (everything(review), review.revision) == (before, 0)


def test_a_decision_on_an_earlier_revision_is_refused(review):
    review.delete(Beat(100))
    with pytest.raises(StaleRevisionError), review.at_revision(0):
        review.undo()
    assert label_at(review, 100) is None


def test_every_decision_is_undone_and_redone_exactly_across_restarts(begun):
    decisions = [
        lambda review: review.relabel(Family(family_of(review, V_BEATS[0]).number), "F"),
        lambda review: review.add_beat(150, "S"),
        lambda review: review.split(Family(largest_family(review).number)),
        lambda review: review.set_rhythm(Span(3333, 10300), "AFIB"),
        lambda review: review.delete(Span(0, 320)),
        lambda review: review.set_rhythm(Span(5000, 6000), "VF"),
        lambda review: review.confirm(Span(0, LENGTH)),
    ]
    with ReviewFolder("out") as folder:
        with folder.open("in/a.hea") as review:
            history = [everything(review)]
            for decide in decisions:
                decide(review)
                history.append(everything(review))
        with folder.open("in/a.hea") as review:
            for expected in history[:0:-1]:
                assert everything(review) == expected
                review.undo()
            assert everything(review) == history[0]
        with folder.open("in/a.hea") as review:
            for expected in history[1:]:
                review.redo()
                assert everything(review) == expected


def test_a_new_decision_ends_what_could_be_redone(begun):
    with ReviewFolder("out") as folder:
        with folder.open("in/a.hea") as review:
            review.add_beat(150, "S")
            review.undo()
            review.add_beat(250, "V")
        with folder.open("in/a.hea") as review:
            assert (label_at(review, 150), label_at(review, 250), review.status()["redo"]) == (None, "V", None)

"""format-1.review.sqlite is a scripted review of a made recording, from when format 1 was current. Never rewrite it."""

import shutil
from contextlib import closing
from pathlib import Path

from ecg_lightning.review.journal import Journal

JOURNAL = Path(__file__).with_name("format-1.review.sqlite")


def first_labels(state):
    beats = state.labels().beats
    return dict(zip(beats.sample[:5].tolist(), beats.label[:5].tolist(), strict=True))


def test_its_decisions_are_replayed_redone_and_undone():
    with closing(Journal(Path(shutil.copy(JOURNAL, ".")))) as journal:
        state = journal.baseline().state
        for entry in journal.entries():
            state = state.patched(journal.patch(entry))
        assert first_labels(state) == {100: "N", 200: "S", 300: "S", 500: "N", 550: "V"}
        assert [(episode.start_s, episode.end_s) for episode in state.labels().episodes_of("AFIB")] == [(5, 10)]
        assert len(journal.descriptors()) == len(state.beats) - 1

        [undone] = journal.entries(undone=True)
        assert first_labels(state.patched(journal.patch(undone)))[100] == "Q"
        for entry in reversed(journal.entries()):
            state = state.patched(journal.patch(entry, inverse=True))
        assert first_labels(state) == dict.fromkeys([100, 200, 300, 400, 500], "N")

"""The labels of a review at one moment. A state never changes, so any thread may read it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ecg_lightning.core.intervals import without
from ecg_lightning.prediction.labels import Beats, Episode, Labels, spans_of
from ecg_lightning.prediction.rhythms import joined
from ecg_lightning.prediction.v_runs import WITHOUT_BEATS
from ecg_lightning.records.rhythms import ASYSTOLE, UNREADABLE, VF, VT
from ecg_lightning.review.beat_table import BeatTable, Check
from ecg_lightning.review.episodes import clipped, is_confirmed, touched_by
from ecg_lightning.review.vt_after_edits import with_vt_following_beats

_BORDER_S = 0.005  # an asystole or a pause reaches from a beat to a beat, and those two are real
_MARGIN_S = 300  # a run of V beats may reach into a stretch from outside


@dataclass(frozen=True)
class Patch:
    """New values for some beats, for some time, or for both.

    Attributes:
        rows: The beats' rows in the `BeatTable`, `[rows]`.
        values: What they get, `[rows]`, by the name of the column.
        episodes: Episodes without a gap. They replace the whole episodes that cover the same time.
    """

    rows: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    values: dict[str, np.ndarray] = field(default_factory=dict)
    episodes: list[Episode] = field(default_factory=list)

    def has_values_of(self, other: "Patch") -> bool:
        """Tell whether another patch for the same rows and columns says the same."""
        has_same_beats = all(np.array_equal(values, other.values[column]) for column, values in self.values.items())
        return has_same_beats and self.episodes == other.episodes


@dataclass(frozen=True)
class State:
    """The model's labels, with a person's decisions on top.

    Attributes:
        rate_hz: The recording's sampling rate.
        length: Its number of samples.
        classes: The labels that a beat can have, by their numbers.
        beats: All beats, also the deleted ones.
        episodes: The rhythms as they are stored. `rhythms` adds what follows from the corrected beats.
        unsearched: The model's stretches of VF and of unreadable signal, in which it looked for no beats,
            `[stretches, 2]`, in samples.
    """

    rate_hz: float
    length: int
    classes: tuple[str, ...]
    beats: BeatTable
    episodes: list[Episode]
    unsearched: np.ndarray

    @staticmethod
    def of_model(
        rate_hz: float, length: int, classes: tuple[str, ...], beats: BeatTable, episodes: list[Episode]
    ) -> "State":
        """Make the state before any decision."""
        unsearched = spans_of((one for one in episodes if one.label in (VF.name, UNREADABLE.name)), rate_hz)
        return State(rate_hz, length, classes, beats, episodes, unsearched)

    def patched(self, patch: Patch) -> "State":
        """Return the state after a patch."""
        beats = self.beats.with_values(patch.rows, patch.values) if len(patch.rows) else self.beats
        episodes = list(self.episodes)
        if patch.episodes:
            episodes[self._replaced_by(patch)] = patch.episodes
        return replace(self, beats=beats, episodes=episodes)

    def inverse_of(self, patch: Patch) -> Patch:
        """Return the patch that leads back to this state."""
        values = {column: self.beats.values_at(patch.rows, column) for column in patch.values}
        return Patch(patch.rows, values, self.episodes[self._replaced_by(patch)] if patch.episodes else [])

    @cached_property
    def is_shown(self) -> np.ndarray:
        """For each row, whether it lies outside the rhythms without beats that a person has confirmed."""
        hiding = [episode for episode in self.episodes if is_confirmed(episode) and episode.label in WITHOUT_BEATS]
        is_shown = np.ones(len(self.beats), bool)
        for start, stop in self._interiors(spans_of(hiding, self.rate_hz)).tolist():
            is_shown[self.beats.rows_between(start, stop)] = False
        return is_shown

    def rows_between(self, start: int, stop: int, with_deleted: bool = False) -> np.ndarray:
        """Return the rows of the beats from sample `start` up to sample `stop`, in order of time."""
        rows = self.beats.rows_between(start, stop)
        is_wanted = self.is_shown[rows]
        return rows[is_wanted if with_deleted else is_wanted & (self.beats.label[rows] >= 0)]

    @cached_property
    def counted(self) -> np.ndarray:
        """The rows of all beats that count, in order of time."""
        return self.rows_between(0, self.length)

    @cached_property
    def counted_samples(self) -> np.ndarray:
        """The positions of those beats."""
        return self.beats.sample[self.counted]

    def members(self, family: int) -> np.ndarray:
        """Return the rows of a family's beats in order of time, also of the deleted ones."""
        return np.flatnonzero((self.beats.family == family) & self.is_shown)

    def beats_at(self, rows: np.ndarray) -> Beats:
        """Return some beats that are not deleted. One that a person has confirmed has the confidence 1."""
        table = self.beats
        confidence = np.where(table.check[rows] == Check.NONE, table.model_confidence[rows], 1)
        return Beats(table.sample[rows], np.array(self.classes)[table.label[rows]], confidence)

    def rhythms_between(self, start: int, stop: int) -> list[Episode]:
        """Return the episodes that reach into some samples. One that reaches far beyond them may be cut."""
        start_s, end_s = start / self.rate_hz, stop / self.rate_hz
        # A beat at one end of a long VT can withdraw the other end, so a VT is never cut.
        touched = self.episodes[touched_by(self.episodes, start_s, end_s)]
        vts = [episode for episode in touched if episode.label == VT.name]
        from_s = min([start_s, *(vt.start_s for vt in vts)]) - _MARGIN_S
        to_s = max([end_s, *(vt.end_s for vt in vts)]) + _MARGIN_S
        nearby = clipped(self.episodes, from_s, to_s)
        rows = self.rows_between(round(from_s * self.rate_hz), round(to_s * self.rate_hz), with_deleted=True)
        episodes = with_vt_following_beats(nearby, self, rows)
        return episodes[touched_by(episodes, start_s, end_s)]

    @cached_property
    def rhythms(self) -> list[Episode]:
        """The episodes of the whole recording."""
        return self.rhythms_between(0, self.length)

    def labels(self) -> Labels:
        """Return the labels in the form in which a `Predictor` gives them."""
        rhythms = joined(self.rhythms)
        unreadable = spans_of((episode for episode in rhythms if episode.label == UNREADABLE.name), self.rate_hz)
        beats = self.beats_at(self.counted)
        return Labels(self.rate_hz, self.length, beats, rhythms, unreadable, unmarked=self._unmarked())

    def _unmarked(self) -> np.ndarray:
        """Return the unsearched stretches without an added beat. Whatever their rhythm is now, they are no pauses."""
        first, stop = self.counted_samples.searchsorted(self._interiors(self.unsearched)).T
        asystoles = spans_of((episode for episode in self.episodes if episode.label == ASYSTOLE.name), self.rate_hz)
        return without(self.unsearched[first >= stop], asystoles)

    def _interiors(self, spans: np.ndarray) -> np.ndarray:
        border = math.ceil(_BORDER_S * self.rate_hz)
        return spans + np.array([border, -border])

    def _replaced_by(self, patch: Patch) -> slice:
        return touched_by(self.episodes, patch.episodes[0].start_s, patch.episodes[-1].end_s)

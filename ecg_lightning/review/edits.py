"""The decisions that a person can make. Each function works out the patch for one, and changes nothing."""

from dataclasses import dataclass, replace

import msgspec
import numpy as np

from ecg_lightning.core.errors import listing, require
from ecg_lightning.prediction.labels import Episode
from ecg_lightning.prediction.rhythms import overlaid
from ecg_lightning.prediction.saved_labels import TIME_DECIMALS
from ecg_lightning.prediction.v_runs import WITHOUT_BEATS
from ecg_lightning.reporting.holter_clock import length
from ecg_lightning.review.beat_table import DELETED, NO_FAMILY, Check
from ecg_lightning.review.episodes import ConfirmedEpisode, clipped, confirmed, tidied, touched_by
from ecg_lightning.review.families import split_family
from ecg_lightning.review.state import Patch, State

_CLOSEST_BEATS_S = 0.1  # no heart beats twice in this time
_BEAT_IN_THE_WAY = "There is a beat here already."


class Beat(msgspec.Struct, frozen=True, tag="beat", forbid_unknown_fields=True):
    """The beat at exactly this sample."""

    sample: int


class Family(msgspec.Struct, frozen=True, tag="family", forbid_unknown_fields=True):
    """The beats of the family with this number, but for those that a person has decided on one by one."""

    number: int


class Span(msgspec.Struct, frozen=True, tag="span", forbid_unknown_fields=True):
    """The samples from `start` up to `stop`, and the beats among them."""

    start: int
    stop: int


Target = Beat | Family | Span


@dataclass(frozen=True)
class Edit:
    """A decision.

    Attributes:
        description: What it does, as the start of a sentence such as 'Labelled 12 beats V'.
        patch: Its effect.
    """

    description: str
    patch: Patch


def relabel(state: State, target: Target, label: str) -> Edit:
    """Give beats a label. A deleted beat comes back if it is named itself, or if it was deleted with its family."""
    rows = _rows_of(state, target, with_deleted=not isinstance(target, Span))
    is_replaced = _was_replaced(state, rows)
    require(not (isinstance(target, Beat) and is_replaced.any()), _BEAT_IN_THE_WAY)
    rows = rows[~is_replaced]
    patch = _setting(rows, label=_number_of(state, label), check=_check_for(target))
    return Edit(f"Labelled {_beats(len(rows))} {label}{_exceptions(state, target)}", patch)


def delete(state: State, target: Target) -> Edit:
    """Say that these are no beats."""
    rows = _rows_of(state, target)
    patch = _setting(rows, label=DELETED, check=_check_for(target))
    return Edit(f"Deleted {_beats(len(rows))}{_exceptions(state, target)}", patch)


def confirm(state: State, target: Target) -> Edit:
    """Confirm beats as they are. For a span, confirm its rhythms too."""
    rows = _rows_of(state, target)
    patch = _setting(rows, check=_check_for(target))
    if not isinstance(target, Span):
        return Edit(f"Confirmed {_beats(len(rows))}", patch)
    episodes = confirm_rhythm(state, target).patch.episodes
    return Edit(f"Confirmed {_beats(len(rows))} and the rhythm", replace(patch, episodes=episodes))


def add_beat(state: State, sample: int, label: str) -> Edit:
    """Add a beat that the detector missed."""
    require(0 <= sample < state.length, f"Sample {sample:,} lies outside the recording.")
    (episode, *_) = state.rhythms_between(sample, sample + 1)
    require(
        episode.label not in WITHOUT_BEATS,
        f"No beat is counted where the rhythm is {episode.label}. Give this stretch another rhythm first.",
    )
    reach = round(_CLOSEST_BEATS_S * state.rate_hz)
    require(not len(state.rows_between(sample - reach, sample + reach)), _BEAT_IN_THE_WAY)
    deleted_here = state.beats.rows_between(sample, sample + 1)
    rows = deleted_here if len(deleted_here) else np.array([len(state.beats)])
    patch = _setting(rows, sample=sample, label=_number_of(state, label), check=Check.BEAT)
    return Edit(f"Added a beat, labelled {label}", patch)


def set_rhythm(state: State, span: Span, label: str) -> Edit:
    """Give a span one rhythm. The beats in VF, asystole or unreadable signal no longer count, until it is set back."""
    start_s, end_s = _seconds_of(state, span)
    patch = Patch(episodes=_with_episodes(state, [ConfirmedEpisode(start_s, end_s, label, 1.0)]))
    before = _rhythm_names(state, span)
    after = _rhythm_names(state.patched(patch), span)
    require(label in after, "These V beats are confirmed, and so fast a run of them is VT. Relabel the beats first.")
    replaced = [name for name in before if name not in after]
    in_place = f" in place of {listing(replaced)}" if replaced else ""
    exception = ", and left VT where confirmed V beats make a run" if len(after) > 1 else ""
    return Edit(f"Set {label} for {length(end_s - start_s)}{in_place}{exception}", patch)


def confirm_rhythm(state: State, span: Span) -> Edit:
    """Confirm the rhythms of a span as they are, and not its beats."""
    start_s, end_s = _seconds_of(state, span)
    shown = clipped(state.rhythms_between(span.start, span.stop), start_s, end_s)
    episodes = _with_episodes(state, [confirmed(episode) for episode in shown])
    return Edit(f"Confirmed the rhythm of {length(end_s - start_s)}", Patch(episodes=episodes))


def split(state: State, family: Family, descriptors: np.ndarray) -> Edit:
    """Divide a family into parts, which get new numbers. `descriptors` has a row for each of the model's beats."""
    _require_family(state, family)
    rows = np.flatnonzero(state.beats.family == family.number)
    parts = split_family(descriptors[rows])
    require(parts.any(), "The beats of this family cannot be told apart. Label them one by one.")
    numbers = (state.beats.family.max() + 1 + parts).astype(state.beats.family.dtype)
    return Edit(f"Split a family of {_beats(len(rows))} into {parts.max() + 1}", Patch(rows, {"family": numbers}))


def _rows_of(state: State, target: Target, with_deleted: bool = False) -> np.ndarray:
    if isinstance(target, Span):
        _require_span(state, target)
        return state.rows_between(target.start, target.stop, with_deleted)
    if isinstance(target, Beat):
        is_inside = 0 <= target.sample < state.length
        rows = state.rows_between(target.sample, target.sample + 1, with_deleted=True) if is_inside else np.empty(0)
        require(len(rows), f"There is no beat at sample {target.sample:,}.")
    else:
        _require_family(state, target)
        rows = state.members(target.number)
        rows = rows[state.beats.check[rows] != Check.BEAT]
    return rows if with_deleted else rows[state.beats.label[rows] != DELETED]


def _was_replaced(state: State, rows: np.ndarray) -> np.ndarray:
    """Tell which rows are deleted beats close to which a person has added one. They would count twice."""
    table = state.beats
    added = np.sort(table.sample[(table.family == NO_FAMILY) & (table.label >= 0)])
    reach = round(_CLOSEST_BEATS_S * state.rate_hz)
    is_replaced = table.label[rows] == DELETED
    deleted = table.sample[rows[is_replaced]]
    is_replaced[is_replaced] = added.searchsorted(deleted + reach) > added.searchsorted(deleted - reach)
    return is_replaced


def _require_family(state: State, family: Family) -> None:
    exists = 0 <= family.number <= state.beats.family.max(initial=-1) and (state.beats.family == family.number).any()
    require(exists, f"There is no family {family.number}.")


def _require_span(state: State, span: Span) -> None:
    require(
        0 <= span.start < span.stop <= state.length,
        f"A span must end after its start, and lie within the recording's {state.length:,} samples.",
    )


def _seconds_of(state: State, span: Span) -> tuple[float, float]:
    """Return a span's ends. One that is the sample of an episode's end gets just that time, and leaves no sliver."""
    _require_span(state, span)
    start_s, end_s = span.start / state.rate_hz, span.stop / state.rate_hz
    nearby = state.rhythms_between(span.start - 1, span.stop + 1)
    edges_s = {round(edge * state.rate_hz): edge for one in nearby for edge in (one.start_s, one.end_s)}
    start_s = edges_s.get(span.start, round(start_s, TIME_DECIMALS))
    end_s = edges_s.get(span.stop, min(round(end_s, TIME_DECIMALS), state.episodes[-1].end_s))
    require(start_s < end_s, "The span is too short for a rhythm.")
    return start_s, end_s


def _rhythm_names(state: State, span: Span) -> list[str]:
    """Name the rhythms of a span once each. A neighbour that reaches in only by rounding is none of them."""
    start_s, end_s = _seconds_of(state, span)
    episodes = clipped(state.rhythms_between(span.start, span.stop), start_s, end_s)
    return list(dict.fromkeys(episode.label for episode in episodes))


def _with_episodes(state: State, new: list[Episode]) -> list[Episode]:
    """Return the stored episodes that the new ones touch, and their neighbours, with the new ones on top."""
    touched = touched_by(state.episodes, new[0].start_s, new[-1].end_s)
    return tidied(overlaid(state.episodes[max(0, touched.start - 1) : touched.stop + 1], new))


def _setting(rows: np.ndarray, **values: int) -> Patch:
    filled = {column: np.full(len(rows), value, np.min_scalar_type(int(value))) for column, value in values.items()}
    return Patch(rows, filled)


def _check_for(target: Target) -> Check:
    return Check.FAMILY if isinstance(target, Family) else Check.BEAT


def _number_of(state: State, label: str) -> int:
    require(label in state.classes, f"A beat's label must be one of {', '.join(state.classes)}.")
    return state.classes.index(label)


def _beats(count: int) -> str:
    return "1 beat" if count == 1 else f"{count:,} beats"


def _exceptions(state: State, target: Target) -> str:
    if not isinstance(target, Family):
        return ""
    count = np.count_nonzero(state.beats.check[state.members(target.number)] == Check.BEAT)
    return f", and left the {count:,} that had been checked one by one" if count else ""

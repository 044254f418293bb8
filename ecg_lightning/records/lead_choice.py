"""Choosing a file's lead: by name where the names tell, and otherwise by the signal. `channels` shows the use."""

import pkgutil
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecg_lightning.core.errors import listing
from ecg_lightning.records.channels import Channel
from ecg_lightning.records.leads import Shortlist, no_ecg_error, possible_leads, shortlist_leads
from ecg_lightning.records.limits import LOWEST_RATE_HZ, is_usable_rate, require_within_limits

# The detector stands in a higher layer, so it is loaded by name, and only when names do not decide.
_SURENESS = "ecg_lightning.waveform.sureness:sureness"
_LEAST_SURENESS = 0.65  # set by trial, to lie above what channels of EEG score
_SURENESS_MARGIN = 0.03  # leads of one heart differ by less, and then the first is taken
_MAY_BE_NO_ECG = (
    "Warning: no name says that this is an ECG, and the detector finds no clear beats in it. "
    "It may be another signal, such as a pulse wave."
)

_EXCERPTS = 4
_EXCERPT_S = 10
_FEWEST_LEVELS = 5  # a flag or a marker has fewer
_FEWEST_RISES_PER_FALL = 5


@dataclass(frozen=True)
class Choice:
    """The channel to read.

    Args:
        channel: The chosen one.
        notes: A sentence on what was chosen and why, unless there was nothing to choose from, and any warning.
        others: The other channels that may be an ECG, among which a second lead is looked for.
        trusts_names: Whether their names are their own, so that one that says ECG is believed.
    """

    channel: Channel
    notes: tuple[str, ...]
    others: tuple[Channel, ...] = ()
    trusts_names: bool = True

    def among(self, channels: Sequence[Channel]) -> "Choice":
        """Return the choice with its `others`, given the file's channels in order."""
        positions = possible_leads([channel.name for channel in channels], [channel.unit for channel in channels])
        possible = [channels[position] for position in positions]
        return replace(self, others=tuple(channel for channel in possible if channel is not self.channel))


def choose_channel(source: object, channels: Sequence[Channel], preferred: Sequence[str]) -> Choice:
    """Choose the lead among all channels of a file, or raise an `EcgError` that lists them.

    Args:
        source: The file, for messages.
        channels: All its channels, in order.
        preferred: Leads in order of preference, as `ReadOptions.leads` gives them. `*` is any ECG channel.
    """
    names = [channel.name for channel in channels]
    units = [channel.unit for channel in channels]
    shortlist = shortlist_leads(names, units, preferred, source)
    candidates = [channels[position] for position in shortlist.with_spares]
    return choose_from_shortlist(source, shortlist, candidates).among(channels)


def choose_from_shortlist(source: object, shortlist: Shortlist, candidates: Sequence[Channel]) -> Choice:
    """Choose among the channels on a shortlist, for a reader that loads only those."""
    if not shortlist.reason:
        return _by_signal(source, shortlist, candidates)
    channel = _first_with_a_signal(candidates)
    if channel is candidates[0]:
        return _chosen(channel, shortlist, shortlist.reason)
    return _chosen(channel, shortlist, f"'{candidates[0].name}' holds no usable signal")


def has_clear_beats(channel: Channel) -> bool:
    """Tell whether the detector is sure enough of a channel's beats to take it for an ECG."""
    sureness = pkgutil.resolve_name(_SURENESS)
    return bool(sureness(channel.excerpts(_EXCERPTS, _EXCERPT_S), channel.rate_hz) >= _LEAST_SURENESS)


def holds_a_signal(excerpts: list[np.ndarray]) -> bool:
    """Tell whether a channel's excerpts are neither flat nor those of a counter."""
    return not _is_flat(excerpts) and not _is_counter(excerpts)


def _chosen(channel: Channel, shortlist: Shortlist, reason: str, warnings: tuple[str, ...] = ()) -> Choice:
    count = len(shortlist.channels)
    if count == 1:
        return Choice(channel, warnings)
    return Choice(channel, (f"Of {count} channels, '{channel.name}' was read, because {reason}.", *warnings))


def _first_with_a_signal(candidates: Sequence[Channel]) -> Channel:
    usable = [channel for channel in candidates if is_usable_rate(channel.rate_hz)] or candidates
    if len(usable) > 1:
        for channel in usable:
            if holds_a_signal(channel.excerpts(_EXCERPTS, _EXCERPT_S)):
                return channel
    return usable[0]


def _by_signal(source: object, shortlist: Shortlist, candidates: Sequence[Channel]) -> Choice:
    usable = [channel for channel in candidates if is_usable_rate(channel.rate_hz)]
    if not usable and len({channel.rate_hz for channel in candidates}) > 1:
        raise no_ecg_error(source, shortlist.channels, f" of at least {LOWEST_RATE_HZ} Hz")
    first = (usable or candidates)[0]
    require_within_limits(source, first.rate_hz, first.length)

    varying = []
    for channel in usable:
        excerpts = channel.excerpts(_EXCERPTS, _EXCERPT_S)
        # A lone flat channel is a recording whose electrodes were off, and is reported as unreadable.
        is_spare = len(candidates) > 1 and _is_flat(excerpts)
        if not is_spare and not _is_counter(excerpts):
            varying.append((channel, excerpts))
    if not varying:
        raise no_ecg_error(source, shortlist.channels, ", only counters, clocks, constants or other signals")
    has_other_signals = len(usable) < len(shortlist.channels)
    if len(varying) == 1 and not has_other_signals:
        only, _ = varying[0]
        # It is not refused, because the detector finds no clear beats in fibrillation or asystole either.
        warnings = () if has_clear_beats(only) else (_MAY_BE_NO_ECG,)
        return _chosen(only, shortlist, "the others are counters, clocks or constants", warnings)
    return _surest(source, shortlist, varying)


def _surest(source: object, shortlist: Shortlist, varying: list[tuple[Channel, list[np.ndarray]]]) -> Choice:
    sureness = pkgutil.resolve_name(_SURENESS)
    scores = np.array([sureness(excerpts, channel.rate_hz) for channel, excerpts in varying])
    if scores.max() < _LEAST_SURENESS:
        raise no_ecg_error(source, shortlist.channels, " in which the detector finds clear beats")
    best, _ = varying[np.argmax(scores >= scores.max() - _SURENESS_MARGIN)]
    ranking = [f"{channel.name} {score:.2f}" for (channel, _), score in zip(varying, scores, strict=True)]
    reason = f"no name says ECG, and the detector is surest of its beats, or nearly so ({listing(ranking)})"
    return _chosen(best, shortlist, reason)


def _is_flat(excerpts: list[np.ndarray]) -> bool:
    samples = np.concatenate(excerpts)
    return len(np.unique(samples[np.isfinite(samples)])) < _FEWEST_LEVELS


def _is_counter(excerpts: list[np.ndarray]) -> bool:
    """A counter or a clock rises in small steps, and falls only by starting again."""
    steps = np.concatenate([np.diff(excerpt[np.isfinite(excerpt)]) for excerpt in excerpts])
    rises = steps[steps > 0]
    falls = -steps[steps < 0]
    if len(rises) <= _FEWEST_RISES_PER_FALL * len(falls):
        return False
    return not len(falls) or bool(np.median(falls) >= _FEWEST_RISES_PER_FALL * np.median(rises))

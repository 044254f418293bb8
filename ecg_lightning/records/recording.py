"""A raw recording of any length, which is read piece by piece."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from typing import Literal

import numpy as np

from ecg_lightning.core.errors import EcgError, require, require_positive
from ecg_lightning.records.channel_names import mv_per_unit
from ecg_lightning.records.channels import Channel
from ecg_lightning.records.lead_choice import Choice, choose_channel
from ecg_lightning.records.leads import DEFAULT_LEADS
from ecg_lightning.records.limits import is_usable_rate, require_few_unnamed_columns, require_within_limits
from ecg_lightning.records.scale import guess_scale
from ecg_lightning.records.second_lead import choose_second_lead

CUT_SHORT_NOTE = "Warning: the file is cut short. It was read up to the cut."


class NotARecordingError(EcgError):
    """The file is of a kind that lies beside recordings, such as their labels. In a folder, it is passed by."""


@dataclass(frozen=True)
class ReadOptions:
    """The lead to take from a file, and what the file may not say of itself.

    Args:
        rate_hz: The sampling rate, for files that give none.
        lead: A channel's name, or its number from 1.
        unit: V, mV or uV, for files that name none.
        gain: Counts per millivolt, for files of raw counts.
        decimal: The decimal mark, where a table leaves it open.
        preferred: Leads in order of preference, for when `lead` is not given. `*` is any ECG channel.
        second_lead: Whether to offer a second lead if `lead` is not given. Without one, less of a table is parsed.
        all_leads: Whether a table is parsed for every column that may be an ECG, so that `open_other_leads` has them.
    """

    rate_hz: float | None = None
    lead: str | None = None
    unit: str | None = None
    gain: float | None = None
    decimal: Literal[".", ","] | None = None
    preferred: tuple[str, ...] = DEFAULT_LEADS
    second_lead: bool = True
    all_leads: bool = False

    def __post_init__(self) -> None:
        require_positive(**{"--fs": self.rate_hz, "--gain": self.gain})
        require(self.unit is None or mv_per_unit(self.unit), f"--unit must be V, mV or uV, not '{self.unit}'.")
        require(not (self.unit and self.gain), "Pass --unit or --gain, not both.")

    @property
    def leads(self) -> tuple[str, ...]:
        """The leads to look for, in order of preference."""
        return (self.lead,) if self.lead else self.preferred

    @property
    def offers_second_lead(self) -> bool:
        """Whether a second lead may be asked for."""
        return self.second_lead and not self.lead


@dataclass(frozen=True)
class Recording:
    """One lead of a raw recording, whose samples are read when they are needed.

    Args:
        source: Where it comes from, for messages and reports.
        lead: The lead's name.
        rate_hz: The sampling rate.
        length: The number of samples.
        read: `read(start, stop)` returns those samples in millivolts, with NaN where they are missing.
        calibrated: Whether the unit is known. If it is not, the scale is a guess.
        notes: Sentences that tell the user what was inferred.
        start_time: When the first sample was taken, by the recorder's clock, if the file says so.
        open_lead: Opens another lead of the same file, given leads in order of preference. `open_recording` sets it.
        open_second_lead: Returns another ECG lead of the same rate and length, or None if the file has no usable one.
            It is itself None if a lead was named, or if no other channel is in question.
        open_other_leads: Returns the file's other channels that may be an ECG. It is set if `all_leads` was asked for.
    """

    source: str
    lead: str
    rate_hz: float
    length: int
    read: Callable[[int, int], np.ndarray]
    calibrated: bool = True
    notes: tuple[str, ...] = ()
    start_time: datetime | None = None
    open_lead: Callable[[tuple[str, ...]], "Recording"] | None = None
    open_second_lead: Callable[[], "Recording | None"] | None = None
    open_other_leads: Callable[[], list["Recording"]] | None = None

    def __post_init__(self) -> None:
        require_within_limits(self.source, self.rate_hz, self.length)

    @property
    def duration_s(self) -> float:
        """The length in seconds."""
        return self.length / self.rate_hz


def from_channels(
    source: str,
    channels: Sequence[Channel],
    options: ReadOptions,
    notes: tuple[str, ...] = (),
    start_time: datetime | None = None,
) -> Recording:
    """Choose the lead among a file's channels, and make a recording of it.

    Args:
        source: Where the channels come from.
        channels: All of them, in the file's order.
        options: The lead to take. A unit or gain in them overrides the file's.
        notes: What the reader has inferred so far.
        start_time: When the recording began. It is never a date of birth.
    """

    def record(choice: Choice) -> Recording:
        return from_channel(source, choice.channel, options, notes + choice.notes, start_time)

    return with_second_lead(record, choose_channel(source, channels, options.leads), options)


def with_second_lead(record: Callable[[Choice], Recording], choice: Choice, options: ReadOptions) -> Recording:
    """Make the recording of a chosen lead, which makes that of a second lead in the same way when it is asked to."""
    first = record(choice)
    if options.all_leads:
        others = [other for other in choice.others if is_usable_rate(other.rate_hz) and other.length]
        first = replace(first, open_other_leads=lambda: [record(Choice(other, ())) for other in others])
    if not options.offers_second_lead or not choice.others:
        return first

    @cache
    def open_second_lead() -> Recording | None:
        channel = choose_second_lead(choice, has_given_scale=bool(options.unit or options.gain))
        return record(Choice(channel, ())) if channel else None

    return replace(first, open_second_lead=open_second_lead)


def change_both_leads(recording: Recording, change: Callable[[Recording], Recording]) -> Recording:
    """Apply a change to a recording, and to its further leads once they are opened."""
    if open_others := recording.open_other_leads:
        recording = replace(recording, open_other_leads=lambda: [change(other) for other in open_others()])
    open_unchanged = recording.open_second_lead
    if not open_unchanged:
        return change(recording)

    def open_second_lead() -> Recording | None:
        second = open_unchanged()
        return change(second) if second else None

    return replace(change(recording), open_second_lead=open_second_lead)


def from_channel(
    source: str,
    channel: Channel,
    options: ReadOptions,
    notes: tuple[str, ...] = (),
    start_time: datetime | None = None,
) -> Recording:
    """Make a recording of a channel that is already chosen. If it has no unit, the scale is guessed, with a note."""
    require_within_limits(source, channel.rate_hz, channel.length)
    stated_scale = 1 / options.gain if options.gain else mv_per_unit(options.unit or channel.unit or "")
    if stated_scale is None:
        to_mv, guess = guess_scale(channel)
        notes += (f"No unit is given, and {guess}. Pass --unit or --gain for true amplitudes.",)
    else:
        to_mv = stated_scale

    def read(start: int, stop: int) -> np.ndarray:
        samples = channel.read(start, min(stop, channel.length))
        with np.errstate(over="ignore"):
            signal = np.array(samples if to_mv == 1 else np.asarray(samples, float) * to_mv, np.float32)
        signal[np.isinf(signal)] = np.nan
        return signal

    is_calibrated = stated_scale is not None
    return Recording(
        source, channel.name, float(channel.rate_hz), channel.length, read, is_calibrated, notes, start_time
    )


def from_array(array: np.ndarray, options: ReadOptions, source: str = "The array") -> Recording:
    """Make a recording of one lead of an array.

    Args:
        array: One lead, or several side by side. The longer axis is time.
        options: They must give the rate. `lead` is a column's number from 1.
        source: Where the array comes from.
    """
    require(array.dtype.kind in "fiu", f"{source} holds {array.dtype} values, not real numbers.")
    require(
        array.ndim in (1, 2) and array.size,
        f"{source} has the shape {array.shape}. Expected samples, or samples by leads.",
    )
    if not options.rate_hz:
        raise EcgError(f"{source} does not say its sampling rate. Pass --fs HZ.")
    columns = _samples_by_leads(array)
    width = columns.shape[1]
    if options.lead:
        is_valid = options.lead.isdecimal() and 1 <= int(options.lead) <= width
        require(is_valid, f"{source} has no lead names. Pass --lead with a number from 1 to {width}.")
    else:
        require_few_unnamed_columns(source, width)
    channels = [
        Channel.of_samples(f"column {number}", options.rate_hz, column)
        for number, column in enumerate(columns.T, start=1)
    ]
    return from_channels(source, channels, options)


def _samples_by_leads(array: np.ndarray) -> np.ndarray:
    if array.ndim == 1:
        return array[:, None]
    rows, columns = array.shape
    return array if rows >= columns else array.T

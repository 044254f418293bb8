"""Finding asystole in the long stretches without a beat, and telling it from a lost electrode where that can be."""

from collections.abc import Sequence

import numpy as np

from ecg_lightning.core.intervals import between, covered, merged, overlaps, span_lengths, without
from ecg_lightning.prediction.labels import Episode
from ecg_lightning.prediction.survey import FINEST_VF_MV, QUIET_SHARE_OF_QRS, Survey
from ecg_lightning.records.rhythms import ASYSTOLE
from ecg_lightning.waveform.classes import Waveform

SHORTEST_ASYSTOLE_S = 4
"""As the CinC 2015 challenge defines it."""

_LONGEST_GAP_NEAR_BEATS_S = 6  # in a shorter gap, the waveform model sees the beats on either side
_LONGEST_DISTURBANCE_S = 2
_LAST_WAVES_S = 1.5  # beside a beat, its own waves keep the signal from being quiet
_LEAST_LIVE_SILENCE_S = 2
_LOUD_SHARE_OF_QRS = 0.5

_SURE_CONFIDENCE = 0.9
_EVEN_ODDS = 0.5
_LEAST_SILENT_SHARE = 0.5
_COMPARED_S = 4
_LARGEST_HISS_CHANGE = 3
_HISS_PERCENTILE = 75  # of the second differences, which is below those of QRS complexes
_LAST_BEAT_S = 0.5
_LARGEST_JUMP = 0.8  # QRS heights


def spans_without_beats(peaks: np.ndarray, others: np.ndarray, length: int, rate_hz: float) -> np.ndarray:
    """Find the stretches, `[spans, 2]`, that are as long as an asystole and hold no beat, nor any of `others`."""
    without_peaks = np.column_stack([np.append(0, peaks + 1), np.append(peaks, length)])
    gaps = without(_as_long_as_asystole(without_peaks, rate_hz), others)
    return _as_long_as_asystole(gaps, rate_hz)


def find_asystole(gaps: np.ndarray, leads: Sequence[Survey], noise: np.ndarray) -> list[Episode]:
    """Find the asystoles. Each lasts from the first long silence of a gap until the next beat.

    Noise after that silence, such as of chest compressions, does not end it. Missing samples interrupt it.

    Args:
        gaps: What `spans_without_beats` returned.
        leads: What was seen in each lead.
        noise: The spans in which the first lead could not be read.
    """
    first = leads[0]
    rate_hz = first.steps.rate_hz
    silent = _silent_spans(gaps, leads, noise)
    silences = _long_silences(gaps, silent, first.level, rate_hz)
    gap_numbers = gaps[:, 0].searchsorted(silences[:, 0], "right") - 1
    until_next_beat = np.column_stack([silences[:, 0], gaps[gap_numbers, 1]])
    missing = without(first.lost, first.level)
    spans = _as_long_as_asystole(without(until_next_beat, missing), rate_hz)

    starts, stops = spans.T
    follows_heartbeat = (starts > 0) & np.isin(starts, gaps[:, 0])
    is_mostly_silent = covered(starts, stops, silent) > _LEAST_SILENT_SHARE * span_lengths(spans)
    connected = [lead for lead in leads if lead.qrs_height_mv]
    episodes = []
    for (start, stop), may_be_sure in zip(spans.tolist(), follows_heartbeat & is_mostly_silent, strict=True):
        is_sure = bool(may_be_sure and connected) and all(_stays_connected(lead, start, stop) for lead in connected)
        confidence = _SURE_CONFIDENCE if is_sure else _EVEN_ODDS
        episodes.append(Episode(start / rate_hz, stop / rate_hz, ASYSTOLE.name, confidence, not is_sure))
    return episodes


def flat_lines(lead: Survey, unreadable: np.ndarray) -> np.ndarray:
    """Return the unreadable spans that are exactly level for as long as an asystole.

    A body always leaves some noise, so they are nearly always the recorder's doing, and become no episode.
    """
    readable = between(unreadable, lead.recording.length)
    return _as_long_as_asystole(without(lead.level, readable), lead.recording.rate_hz)


def _as_long_as_asystole(spans: np.ndarray, rate_hz: float) -> np.ndarray:
    """A span between two beats is one sample shorter than their interval."""
    return spans[span_lengths(spans) + 1 >= SHORTEST_ASYSTOLE_S * rate_hz]


def _silent_spans(gaps: np.ndarray, leads: Sequence[Survey], noise: np.ndarray) -> np.ndarray:
    """Return the parts of the gaps in which a lead would show a beat if there were one, and none shows a small one."""
    first, *others = leads
    steps = first.steps
    is_quiet = _is_quiet(first) & ~steps.within(first.lost)
    for lead in others:
        if lead.qrs_height_mv:  # a lead that never shows a beat is not connected
            is_quiet |= _is_quiet(lead) & ~steps.within(lead.lost)
    is_silent = is_quiet | ~(steps.within(noise) | _is_loud_noise(first))

    short_gaps = gaps[span_lengths(gaps) < _LONGEST_GAP_NEAR_BEATS_S * steps.rate_hz]
    needs_no_model = is_quiet & steps.within(short_gaps)
    for lead in leads:
        shows_qrs = lead.shows_qrs() & ~steps.within(lead.lost)
        is_silent &= ~shows_qrs | needs_no_model
    return steps.spans_of(is_silent & steps.within(gaps))


def _is_quiet(lead: Survey) -> np.ndarray:
    is_quiet = lead.is_smaller_than(QUIET_SHARE_OF_QRS) | (lead.probability(Waveform.ASYSTOLE) > 0.5)
    if lead.qrs_height_mv is None and lead.recording.calibrated:
        is_quiet |= (lead.verdicts.swing_mv < FINEST_VF_MV) & (lead.probability(Waveform.NO_ECG) < 0.5)
    return is_quiet


def _is_loud_noise(lead: Survey) -> np.ndarray:
    """Tell where noise could hide a beat, which the detector marks only if it lasts."""
    is_noise = lead.probability(Waveform.NOISE) > 0.5
    return is_noise & ~lead.is_smaller_than(_LOUD_SHARE_OF_QRS)


def _long_silences(gaps: np.ndarray, silent: np.ndarray, level: np.ndarray, rate_hz: float) -> np.ndarray:
    """Cut the long disturbances out of the gaps, and return the parts that are long enough and partly alive.

    A coarse converter makes some of a quiet signal exactly level, so that is no disturbance.
    """
    disturbances = without(gaps, np.vstack([silent, level]))
    is_at_an_end = np.isin(disturbances[:, 0], gaps[:, 0]) | np.isin(disturbances[:, 1], gaps[:, 1])
    longest_s = np.where(is_at_an_end, _LAST_WAVES_S, _LONGEST_DISTURBANCE_S)
    is_long = span_lengths(disturbances) > longest_s * rate_hz
    parts = _as_long_as_asystole(without(gaps, disturbances[is_long]), rate_hz)
    return parts[covered(parts[:, 0], parts[:, 1], merged(silent)) >= _LEAST_LIVE_SILENCE_S * rate_hz]


def _stays_connected(lead: Survey, start: int, stop: int) -> bool:
    """Tell whether a lead goes on as before when the beats end, but empty. An electrode that comes off changes it."""
    recording = lead.recording
    compared = round(_COMPARED_S * recording.rate_hz)
    if overlaps(np.array([start - compared]), np.array([stop]), lead.lost)[0] or start < compared:
        return False
    if lead.probability(Waveform.VF, between=lead.steps.between(start, stop)).mean() > 0.5:
        return False  # it may be very fine VF
    before = recording.read(start - compared, start)
    after = recording.read(start, start + compared)
    after_last_beat = after[round(_LAST_BEAT_S * recording.rate_hz) :]
    jump_mv = np.nanmax(np.abs(after_last_beat - np.nanmedian(before)))
    hiss_before, hiss_after = _hiss(before), _hiss(after)
    is_same_hiss = hiss_before / _LARGEST_HISS_CHANGE < hiss_after < hiss_before * _LARGEST_HISS_CHANGE
    return bool(is_same_hiss and jump_mv < _LARGEST_JUMP * (lead.qrs_height_mv or 0))


def _hiss(signal_mv: np.ndarray) -> float:
    """Measure the fast noise, which includes mains hum."""
    return float(np.nanpercentile(np.abs(np.diff(signal_mv, 2)), _HISS_PERCENTILE))

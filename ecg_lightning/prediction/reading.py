"""The first stage: the beats of a recording, its VT, VF and asystole, and the stretches that cannot be read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ecg_lightning.core.intervals import lies_in, merged, no_spans, overlaps, without
from ecg_lightning.detection import Detection
from ecg_lightning.prediction.asystole import find_asystole, flat_lines, spans_without_beats
from ecg_lightning.prediction.beats import REFRACTORY_S, believed_beats, covered_by_second, where_second_is_better
from ecg_lightning.prediction.events import SHORTEST_PAUSE_S
from ecg_lightning.prediction.labels import Beats, Episode, spans_of
from ecg_lightning.prediction.survey import Survey
from ecg_lightning.prediction.v_runs import FEWEST_VT_BEATS
from ecg_lightning.prediction.ventricular import VentricularSpans, find_ventricular_spans
from ecg_lightning.prediction.vt_beats import find_vt_beats
from ecg_lightning.records.rhythms import VF, VT
from ecg_lightning.waveform.classes import Waveform

_FRINGE_S = 1.5


@dataclass(frozen=True)
class Reading:
    """What the detector and the waveform model have agreed on. Positions count in samples.

    Attributes:
        found: The beats outside VT, which are still to be classified, and the unreadable stretches.
        vt_beats: The beats of VT.
        episodes: The episodes of VT, VF and asystole, in order of time.
        by_lead: The beats that each lead shows by itself, and the stretches in which it cannot be read.
        in_second_lead: The spans, `[spans, 2]`, whose beats were found in the second lead.
        flat_lines: The unreadable spans that are exactly level, and may be asystole.
    """

    found: Detection
    vt_beats: Beats
    episodes: list[Episode]
    by_lead: list[Detection]
    in_second_lead: np.ndarray
    flat_lines: np.ndarray


def weigh_surveys(leads: Sequence[Survey], can_cover: bool, gaps: Sequence[np.ndarray] = ()) -> Reading:
    """Decide what each moment of a recording holds. VT, VF and asystole overrule "unreadable".

    Args:
        leads: What was seen in the recording's lead, and in a second one if there is any.
        can_cover: Whether beats may be taken from the second lead. If not, the stretches that need it are unreadable.
        gaps: Further unreadable stretches, such as those of a model's other leads, as arrays of `[stretches, 2]`.
    """
    steps = leads[0].steps
    by_lead = [believed_beats(lead) for lead in leads]
    found = by_lead[0]
    in_second_lead = no_spans()
    if len(leads) > 1:
        first, second = by_lead
        in_second_lead = where_second_is_better(first, second, steps)
        found = covered_by_second(first, second, in_second_lead, steps.rate_hz)

    ventricular, vt_beats = _with_vt_beats(find_ventricular_spans(leads), leads)
    vt_or_vf = np.vstack([ventricular.vt, ventricular.vf])
    beatless = spans_without_beats(found.peaks, vt_or_vf, steps.length, steps.rate_hz)
    asystoles = find_asystole(beatless, leads, noise=by_lead[0].unreadable)
    episodes = [*_ventricular_episodes(ventricular, leads[0]), *asystoles]
    episodes.sort(key=lambda episode: episode.start_s)

    if not can_cover:
        gaps = [*gaps, _false_pauses(by_lead[0], found, steps.rate_hz)]
        found = by_lead[0]
        in_second_lead = no_spans()
    explained = spans_of(episodes, steps.rate_hz)
    unreadable = _still_unreadable(found, gaps, explained, leads[0])

    refractory = round(REFRACTORY_S * steps.rate_hz)
    near_vt_beats = vt_beats.sample[:, None] + [-refractory, refractory]
    is_kept = ~lies_in(found.peaks, np.vstack([unreadable, explained, near_vt_beats]))
    return Reading(
        found=Detection(found.peaks[is_kept], found.confidence[is_kept], unreadable),
        vt_beats=vt_beats,
        episodes=episodes,
        by_lead=by_lead,
        in_second_lead=without(in_second_lead, explained),
        flat_lines=flat_lines(leads[0], unreadable),
    )


def _false_pauses(first: Detection, both: Detection, rate_hz: float) -> np.ndarray:
    """Return the pauses of the first lead in which the second has beats."""
    before, after = first.peaks[:-1], first.peaks[1:]
    refractory = round(REFRACTORY_S * rate_hz)
    has_beats = both.peaks.searchsorted(after - refractory) > both.peaks.searchsorted(before + refractory)
    is_false = has_beats & (after - before >= SHORTEST_PAUSE_S * rate_hz)
    return np.column_stack([before + refractory, after - refractory])[is_false]


def _still_unreadable(found: Detection, gaps: Sequence[np.ndarray], explained: np.ndarray, lead: Survey) -> np.ndarray:
    """Return what could not be read and is no episode, and any long stretch whose lack of beats has no reason."""
    steps = lead.steps
    unreadable = without(np.vstack([found.unreadable, *gaps]), explained)
    # The detector gives up a moment before the waveform model is sure of an episode.
    starts, stops = unreadable.T
    is_fringe = overlaps(starts - 1, stops + 1, explained) & (stops - starts < _FRINGE_S * steps.rate_hz)
    unreadable = unreadable[~is_fringe | overlaps(starts, stops, lead.lost)]
    unexplained = spans_without_beats(found.peaks, np.vstack([unreadable, explained]), steps.length, steps.rate_hz)
    if not len(found.peaks) and not len(explained):
        unexplained = np.array([[0, steps.length]])
    return merged(np.vstack([unreadable, unexplained]))


def _ventricular_episodes(ventricular: VentricularSpans, lead: Survey) -> list[Episode]:
    steps = lead.steps
    episodes = []
    for rhythm, spans in ((VT, ventricular.vt), (VF, ventricular.vf)):
        for start, stop in spans.tolist():
            confidence = float(ventricular.probability[steps.between(start, stop)].mean())
            episodes.append(Episode(start / steps.rate_hz, stop / steps.rate_hz, rhythm.name, min(confidence, 1)))
    return episodes


def _with_vt_beats(ventricular: VentricularSpans, leads: Sequence[Survey]) -> tuple[VentricularSpans, Beats]:
    """Find the beats of each VT in the lead that shows it best. One with too few is left to the beat model."""
    steps = leads[0].steps
    by_span = []
    for start, stop in ventricular.vt.tolist():
        of_vt = [lead.probability(Waveform.VT, between=steps.between(start, stop)).sum() for lead in leads]
        best_lead = leads[int(np.argmax(of_vt))]
        by_span.append(find_vt_beats(best_lead.recording, start, stop))
    is_vt = np.array([len(peaks) >= FEWEST_VT_BEATS for peaks in by_span], bool)
    peaks = np.concatenate([np.empty(0, np.int64), *compress(by_span, is_vt)])
    beats = Beats(peaks, np.full(len(peaks), "V"), ventricular.probability[steps.at(peaks)].clip(0, 1))
    return replace(ventricular, vt=ventricular.vt[is_vt]), beats

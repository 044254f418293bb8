from pathlib import Path

import edfio
import numpy as np
import pytest

from ecg_lightning.records import ReadOptions, open_recording
from ecg_lightning.records.recording import from_array
from ecg_lightning.review import Beat, Family, Span
from ecg_lightning.review.web import family_views, views
from ecg_lightning.review.web.messages import MembersQuery, ShapeQuery, WindowQuery
from ecg_lightning.review.web.traces import ecg_leads, trace
from tests.review.made_review import LENGTH, N_COUNT, RATE_HZ, family_of, signal_mv

LEADS = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]


def lead_of(signal):
    return from_array(signal, ReadOptions(RATE_HZ, "1", "mV"))


def write_csv(path, signals):
    titles = ",".join(f"{name} (mV)" for name in signals)
    np.savetxt(path, np.column_stack(list(signals.values())), "%.4f", ",", header=titles, comments="")


def write_edf(path, signals):
    channels = [edfio.EdfSignal(mv, RATE_HZ, label=name, physical_dimension="mV") for name, mv in signals.items()]
    edfio.Edf(channels).write(path)


@pytest.mark.parametrize(("name", "write"), [("a.csv", write_csv), ("a.csv.gz", write_csv), ("a.edf", write_edf)])
@pytest.mark.parametrize("asked", [None, "V6"])
def test_all_ecg_leads_are_shown_with_the_labelled_one_first(name, write, asked):
    signals = {lead: signal_mv()[:1000] * (1 + number / 10) for number, lead in enumerate([*LEADS, "Resp"])}
    write(Path(name), signals)
    leads = ecg_leads(open_recording(name, ReadOptions(RATE_HZ, asked, all_leads=True)), second_lead=None)
    first = asked or "II"
    assert [lead.lead for lead in leads] == [first, *(lead for lead in LEADS if lead != first)]
    for lead in leads:
        np.testing.assert_allclose(lead.read(0, 1000), signals[lead.lead], atol=1e-3)


def test_a_zoomed_out_trace_is_short_and_keeps_every_spike_and_gap():
    signal = np.zeros(LENGTH)
    signal[[3001, 9002]] = 2, -1
    signal[6000:6600] = np.nan
    line = trace(lead_of(signal), 0, 60, columns=100)
    microvolts = np.array(line["microvolts"])
    time_s = line["start_s"] + line["step_s"] * np.arange(len(microvolts))
    assert (len(microvolts), np.nanmax(microvolts), np.nanmin(microvolts)) == (200, 2000, -1000)
    assert time_s[np.nanargmax(microvolts)] == pytest.approx(15, abs=0.6)
    assert time_s[np.isnan(microvolts)][[0, -1]] == pytest.approx([30, 32.7])


def test_levelling_takes_out_wander_and_leaves_the_beats_their_height():
    lead = lead_of(signal_mv() + 50 + np.arange(LENGTH) / RATE_HZ / 10)
    levelled, raw = (np.array(trace(lead, 30, 40, 4000, level)["microvolts"]) for level in (True, False))
    np.testing.assert_allclose(levelled, 1000 * signal_mv()[6000:8000], atol=130)
    assert raw[-1] - raw[99] == pytest.approx(950, abs=50)


def test_a_window_has_its_beats_with_the_deleted_ones_and_its_rhythms(review):
    review.delete(Beat(3900))
    review.confirm(Span(3950, 4050))
    window = views.window_view(review.state, [review.recording], WindowQuery(3800, 4100))
    beats = [(beat["sample"], beat["label"], beat["confirmed"]) for beat in window["beats"]]
    assert beats == [(3800, "N", False), (3900, None, True), (4000, "V", True)]
    rhythms = [(episode["stop"], episode["label"], episode["confirmed"]) for episode in window["rhythms"]]
    assert rhythms == [(3950, "non-AF", False), (3984, "non-AF", True), (4050, "VT", True), (4516, "VT", False)]


def test_the_overview_adds_up_the_recording(review):
    overview = views.overview_view(review.state)
    assert [sum(overview["beats"][label]) for label in "NSVFQ"] == [N_COUNT, 2, 11, 0, 0]
    assert set(overview["rate"]["mean"]) == {120}
    assert overview["rhythms"]["UNREADABLE"] == [[10000, 10600]]
    assert [(finding["name"], finding["events"]) for finding in overview["findings"]] == [("VT", [(3984, 4516, 120)])]


def test_a_beat_is_among_the_least_sure_until_it_is_checked_by_itself(review):
    review.confirm(Family(family_of(review, 7000).number))
    assert [beat["sample"] for beat in views.least_sure_view(review.state)[:2]] == [7000, 6000]
    review.confirm(Beat(7000))
    assert views.least_sure_view(review.state)[0]["sample"] == 6000


@pytest.mark.parametrize("order", ["spread", "doubt"])
def test_the_pages_of_a_family_show_each_member_once(review, order):
    family = max(review.families(), key=lambda family: family.size)
    queries = [MembersQuery(family.number, 0, first, 4, order) for first in range(0, family.size + 4, 4)]
    pages = [family_views.members_view(review.state, [review.recording], query) for query in queries]
    shown = [member["beat"]["sample"] for page in pages for member in page]
    assert sorted(shown) == review.members(family.number).tolist()


def test_a_familys_shape_is_aligned_on_its_beats_and_timed(review):
    number = family_of(review, 7000).number
    for sample in review.members(number).tolist():
        review.delete(Beat(sample - 100))
    shape = family_views.shape_view(review.state, [review.recording], ShapeQuery(number))
    assert (shape["interval_s"], shape["share_of_usual"]) == (1, 2)
    line = shape["traces"][0]
    assert line["microvolts"][round(-line["start_s"] / line["step_s"])] == pytest.approx(1000, abs=50)

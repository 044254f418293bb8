from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ecg_lightning.core import EcgError
from ecg_lightning.records import ReadOptions, open_recording
from ecg_lightning.records.simulator import simulate

SIGNAL = simulate(0, 16).signal_mv.astype(float).round(3)
START = datetime(2024, 2, 29, 23, 59, 58)
TIMES = {
    "time_s": lambda s: f"{s:.6f}",
    "Time (s)": lambda s: f"{s + 12:.3f}",
    "t [ms]": lambda s: f"{s * 1000:.0f}",
    "timestamp": lambda s: f"{1.7e12 + s * 1000:.1f}",
    "Clock": lambda s: (START + timedelta(seconds=s + 0.0005)).strftime("%H:%M:%S.%f")[:-3],
    "Date": lambda s: (START + timedelta(seconds=s)).isoformat(),
}


def read(text, encoding="utf-8", **options):
    Path("t.csv").write_bytes(text.encode(encoding))
    recording = open_recording("t.csv", ReadOptions(**options))
    return recording, recording.read(0, recording.length)


def rows(form, rate_hz=250, skip=()):
    return "".join(
        form.format(n=n, t=n / rate_hz, v=value) + "\n" for n, value in enumerate(SIGNAL[:1500]) if n not in skip
    )


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    above=st.sampled_from([[], ["Holter export", ""], ["Patient{}17", "Rate{}999", "Müller"], ["# made by a logger"]]),
    time=st.sampled_from(list(TIMES)),
    unit=st.sampled_from([("II", "", 1), ("II (µV)", "", 1000), ("II", "uV", 1000), ("ii_mV", "", 1)]),
    rate_hz=st.sampled_from([128, 250, 257, 360, 500]),
    blank_row=st.integers(0, 2000),
    blank_cell=st.integers(0, 2000),
    quoted=st.booleans(),
)
def test_any_way_of_saving_a_table_gives_the_same_signal(
    encoding, marks, line_end, above, time, unit, rate_hz, blank_row, blank_cell, quoted
):
    (separator, decimal), (title, unit_cell, factor) = marks, unit
    expected = np.where(np.arange(1200) == blank_cell, np.nan, SIGNAL[:1200])
    table = [
        [TIMES[time](n / rate_hz), f"{-value:.2f}", f"{value * factor:.3f}".replace("nan", "")]
        for n, value in enumerate(expected)
    ]
    table = [[cell.replace(".", decimal) for cell in row] for row in table]
    table.insert(blank_row, ["", "", ""])
    table = [[time, "V1", title], *([["", unit_cell, unit_cell]] if unit_cell else []), *table]
    lines = [line.format(separator) for line in above] + [
        separator.join(f'"{c}"' if quoted else c for c in row) for row in table
    ]
    recording, signal = read(line_end.join(lines), encoding)
    assert (recording.rate_hz, recording.lead.upper()) == (rate_hz, "II")
    np.testing.assert_allclose(signal, expected, atol=1e-5)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 1500), st.text(st.sampled_from('0123456789,;.:-"e \t\nx\0'), max_size=30))
def test_junk_gives_a_message_or_leaves_the_other_rows_alone(row, junk):
    lines = ("time,II\n" + rows("{t},{v}")).splitlines()
    lines.insert(row + 1, junk)
    try:
        recording, signal = read("\n".join(lines))
    except EcgError as error:
        assert "t.csv" in str(error)
    else:
        assert recording.rate_hz == 250
        assert SIGNAL[700:720].astype("f4").tobytes() in signal.tobytes() or 700 <= row <= 720


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (rows("{v}"), {"rate_hz": 250}),
        (rows("{v:.3f}").replace(".", ","), {"rate_hz": 250}),
        (rows("  {t:.3f}   {v:7.3f}"), {}),
        (rows("{n},{v}"), {"rate_hz": 250}),
        (",0\n" + rows("{n},{v}"), {"rate_hz": 250}),
        ("time_s,V1,II\n-,-,-\n" + rows("{t},{v}1,{v}"), {}),
        ("0\n" + rows("{v}"), {"rate_hz": 250}),
        ("sample,time,note,ECG\n" + rows("{n},{t},ok,{v}") + "End of export\n", {}),
        (rows("{t};0.5;{v}"), {"lead": "3"}),
        ("'Elapsed time','MLII'\n'hh:mm:ss.mmm','mV'\n" + rows("'0:{t:06.3f}',{v}"), {}),
    ],
    ids=range(10),
)
def test_other_layouts(text, options):
    recording, signal = read(text, **options)
    assert recording.rate_hz == 250
    np.testing.assert_allclose(signal, SIGNAL[:1500], atol=1e-6)


def test_stamps_of_whole_seconds_give_the_rate():
    text = "".join(f"10:00:{(n + 100) // 360:02},{value}\n" for n, value in enumerate(SIGNAL))
    recording, signal = read(text)
    assert (recording.rate_hz, len(signal)) == (360, len(SIGNAL))


def test_missing_rows_become_missing_samples():
    _, signal = read(rows("{t},{v}", skip={10, *range(600, 900)}))
    assert np.flatnonzero(np.isnan(signal)).tolist() == [10, *range(600, 900)]
    np.testing.assert_allclose(signal[900:], SIGNAL[900:1500], atol=1e-6)


def test_raw_counts_are_scaled_and_flagged_unless_the_gain_is_given():
    text = "".join(f"{round(200 * value) + 1024}\n" for value in SIGNAL)
    recording, signal = read(text, rate_hz=360)
    assert not recording.calibrated and 0.5 < np.ptp(signal) < 4
    recording, signal = read(text, rate_hz=360, gain=200)
    assert recording.calibrated
    np.testing.assert_allclose(signal - 5.12, SIGNAL, atol=0.003)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (rows("{v}"), {}, "--fs"),
        (rows("{n},{v}"), {}, "count rows or milliseconds.*--fs"),
        ("995,12\n1003,15\n" * 600, {"rate_hz": 250}, "--decimal"),
        ("a;b\n" + "995;7\n1.003;8\n998;9\n" * 600, {"rate_hz": 250}, "--decimal"),
        (rows("{t},{v}"), {"rate_hz": 360}, "says 250 Hz"),
        (rows("{t},{v}") * 2, {}, "backwards"),
        (rows("{t},{v}") + "9999999,1\n", {}, "limit is 14"),
        ("time_s,II\n" + rows("{t},{v}", rate_hz=50), {}, "50 Hz"),
        ("time,II\n" + rows("{t},{v}"), {"lead": "V5"}, "no lead V5"),
        (rows("{t},{v}").replace("\n2.0,", "\n2.0,x"), {}, "line 501"),
        (rows("{t},{v}").replace("\n2.0,", "\n2.0,1,"), {}, "3 cells"),
        ("time,II\n#REF!,0.5\n" + rows("{t},{v}"), {}, "line 2: '#REF!'"),
        ("hello\nworld\n", {}, "no table of numbers"),
    ],
    ids=range(13),
)
def test_what_is_ambiguous_or_wrong_is_named(text, options, cause):
    with pytest.raises(EcgError, match=cause):
        read(text, **options)

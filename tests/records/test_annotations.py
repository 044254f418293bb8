from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from ecg_lightning.core import EcgError
from ecg_lightning.records import Annotations
from ecg_lightning.records.wfdb_annotations import read_marks
from ecg_lightning.records.wfdb_writer import write_annotations

MARKS = st.tuples(
    st.one_of(st.integers(1, 1100), st.integers(1, 2**27)),
    st.sampled_from('NVA+/|"'),
    st.sampled_from(["", "(N", "(AFIB", "\xec\xec\xfc\xfc\xfc"]),  # the last looks like a skip and a note
    st.integers(0, 3),
)


def assert_equals_wfdb(path):
    theirs = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    marks, notes = read_marks(path, theirs.fs or 360)
    order = np.argsort(theirs.sample, kind="stable")
    assert marks.sample.tolist() == theirs.sample[order].tolist()
    assert [symbol.replace("U", "~") for symbol in marks.label] == [theirs.symbol[row] for row in order]
    assert notes.tolist() == [theirs.aux_note[row].split("\0")[0].strip() for row in order]


@given(st.lists(MARKS, min_size=1, max_size=12), st.sampled_from([None, 128]))
def test_what_wfdb_writes_is_read_as_wfdb_reads_it(marks, rate_hz):
    steps, symbols, notes, numbers = map(list, zip(*marks, strict=True))
    fields = dict.fromkeys(("subtype", "chan", "num"), np.array(numbers))
    wfdb.wrann("r", "atr", np.cumsum(steps), symbols, aux_note=notes, fs=rate_hz, **fields)
    assert_equals_wfdb(Path("r.atr"))


@pytest.mark.parametrize("rate_hz", [None, 360, 128.5])
def test_what_we_write_is_what_wfdb_would_write(rate_hz):
    beats = Annotations(np.array([0, 1023, 2047, 70000, 2_400_000_000]), np.array(list("NVSFN")))
    rhythms = Annotations(np.array([0, 70000]), np.array(["N", "AFIB"]))
    write_annotations(Path("ours"), "atr", beats, rhythms, rate_hz, np.array([[3000, 3500]]))
    sample = np.array([0, 0, 1023, 2047, 3000, 3500, 70000, 70000, 2_400_000_000])
    notes, subtype = ["(N", "", "", "", "", "", "(AFIB", "", ""], np.array([0, 0, 0, 0, -1, 0, 0, 0, 0])
    wfdb.wrann("theirs", "atr", sample, list("+NVS~~+FN"), subtype, aux_note=notes, fs=rate_hz)
    assert Path("ours.atr").read_bytes() == Path("theirs.atr").read_bytes()


def test_a_files_own_rate_and_labels_are_followed():
    wfdb.wrann("r", "atr", np.array([1000, 3000]), ["z", "N"], fs=1000, custom_labels=[(45, "z", "mine")])
    marks, _ = read_marks(Path("r.atr"), 250)
    assert (marks.sample.tolist(), marks.label.tolist()) == ([250, 750], ["z", "N"])


@given(st.binary(max_size=40))
def test_any_bytes_are_read_or_refused(content):
    Path("r.atr").write_bytes(content + b"\0\0")
    try:
        marks, notes = read_marks(Path("r.atr"), 360)
    except EcgError as error:
        assert "r.atr is truncated or damaged" in str(error)
    else:
        assert len(marks) == len(notes) <= len(content) // 2


@pytest.mark.parametrize("folder", ["mitdb", "svdb", "../samples/edb-annotations", "../samples/cpsc2021"])
def test_real_files_are_read_as_wfdb_reads_them(real, folder):
    paths = sorted(real(folder).glob("*.atr"))[::4]
    assert paths
    for path in paths:
        assert_equals_wfdb(path)

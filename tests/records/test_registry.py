import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ecg_lightning.cli.predict import main
from ecg_lightning.core import EcgError
from ecg_lightning.databases import WFDBFolder
from ecg_lightning.records import Format, ReadOptions, open_recording, register_format
from ecg_lightning.records.readers import registry
from ecg_lightning.records.recording import from_array
from tests.helpers import write_record


def add_format(monkeypatch, name, suffix):
    def open_file(path, options):
        return from_array(np.zeros(1000), ReadOptions(rate_hz=250), source=name)

    monkeypatch.setattr(registry, "FORMATS", list(registry.FORMATS))
    register_format(Format(name, (suffix,), open_file))


def test_a_new_format_is_opened_found_and_named_everywhere(monkeypatch, capsys, refused):
    add_format(monkeypatch, "Novel", ".novel")
    Path("in").mkdir()
    assert ".novel" in refused(main, "in", "--out=o")
    for name in ("a.NOVEL", "b.unknown"):
        Path("in", name).write_text("content")
    assert open_recording("in/a.NOVEL").source == "Novel"
    assert registry.recordings_in(Path("in")) == [Path("in/a.NOVEL")]
    with pytest.raises(EcgError, match=r"no known format.*\.hea.*\.novel"):
        open_recording("in/b.unknown")
    with pytest.raises(SystemExit):
        main(["--help"])
    assert "Novel (.novel)" in " ".join(capsys.readouterr().out.split())


def test_the_longest_suffix_decides(monkeypatch):
    add_format(monkeypatch, "Packed table", ".csv.gz")
    add_format(monkeypatch, "Packed", ".gz")
    assert [registry.format_of(Path(name)).name for name in ("a.1.csv.gz", "a.gz")] == ["Packed table", "Packed"]


def test_a_records_signal_file_is_no_recording_of_another_format(monkeypatch):
    add_format(monkeypatch, "Raw", ".dat")
    write_record(Path("in/a"))
    Path("in/a.csv").write_text("another recording")
    assert registry.recordings_in(Path("in")) == [Path("in/a.csv"), Path("in/a.hea")]
    assert {registry.main_file(Path("in", name)) for name in ("a", "a.dat", "a.atr", "a.hea")} == {Path("in/a.hea")}
    assert registry.main_file(Path("in/a.csv")) == Path("in/a.csv")


def test_the_table_of_patients_is_no_recording():
    for name in ("patients.csv", "outpatients.csv"):
        Path(name).write_text("record,patient")
    assert registry.recordings_in(Path()) == [Path("outpatients.csv")]


def test_a_multi_segment_record_counts_once_and_its_gaps_are_missing_samples():
    first, second = (write_record(Path(f"in/part{seed}"), seed, duration_s=5) for seed in (1, 2))
    Path("in/whole.hea").write_text("whole/3 1 360 4000\npart1 1800\n~ 400\npart2 1800\n")
    assert WFDBFolder(Path("in")).records() == ["whole"]
    recording = open_recording("in/whole")
    expected = np.concatenate([first.signal_mv, np.full(400, np.nan), second.signal_mv])
    assert recording.length == len(expected)
    np.testing.assert_allclose(recording.read(1000, 3000), expected[1000:3000], atol=0.003)


def test_the_help_imports_no_library_of_a_format():
    code = "import sys; from ecg_lightning.cli import predict; predict._parser().format_help(); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout
    libraries = {"edfio", "wfdb", "pandas", "scipy", "matplotlib", "torch", "h5py", "pyarrow", "openpyxl", "ecgdatakit"}
    assert not libraries & set(printed.split())


def test_the_manuals_reader_is_found_through_its_entry_point_beside_a_broken_one(monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "extending.md").read_text()
    Path("my_reader.py").write_text(re.search(r"# my_reader.py\n(.*?)```", manual, re.DOTALL)[1])
    Path("mine-1.dist-info").mkdir()
    Path("mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    entries = "[ecg_lightning.formats]\nbroken = my_reader:MISSING\npatch = my_reader:FORMAT\n"
    Path("mine-1.dist-info/entry_points.txt").write_text(entries)
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(registry, "FORMATS", list(registry.FORMATS))
    registry._register_installed_formats.cache_clear()
    np.tile(np.array([100, 200], "<i2"), 1000).tofile("a.patch")
    with pytest.warns(UserWarning, match="my_reader:MISSING was not loaded"):
        recording = open_recording("a.patch")
    assert (recording.lead, recording.read(0, 1).tolist()) == ("II", [0.5])

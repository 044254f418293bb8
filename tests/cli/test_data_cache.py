import gc
import os
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pytest

from ecg_lightning.cli.data import main
from ecg_lightning.core.cache_claims import Claim
from ecg_lightning.databases import CinC2017, Simulated
from ecg_lightning.datamodules.cache import load_table
from ecg_lightning.preprocessing import BeatContext, Pipeline

CACHE = Path("cache")


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ECG_CACHE_DIR", str(tmp_path / CACHE))


def add_entry(letter, megabytes=1, days_old=0):
    """Make an entry as the first release left it, without a marker."""
    path = CACHE / "segments" / (24 * letter) / f"{24 * '0'}.npz"
    path.parent.mkdir(parents=True)
    path.write_bytes(bytes(megabytes * 10**6))
    then = time.time() - days_old * 86400
    os.utime(path, (then, then))
    return path.parent


def letters():
    return "".join(sorted(folder.name[0] for folder in CACHE.glob("segments/*")))


def test_all_that_a_run_caches_is_listed_kept_while_in_use_and_then_removed(capsys):
    Path("cinc").mkdir()
    with zipfile.ZipFile("cinc/training2017.zip", "w") as archive:
        archive.writestr("training2017/A00001.mat", "signal")
    cinc = CinC2017(folder=Path("cinc"))
    cinc.unpack()
    simulated = Simulated(patients=1, duration_s=10)
    simulated.prepare()
    signal = load_table(simulated, simulated.records(), Pipeline(200, [], BeatContext())).signal[1:]
    files = sorted(CACHE.rglob("*"))
    assert main(["prune", "--all"]) == 0
    assert sorted(CACHE.rglob("*")) == files
    assert "Kept 3 entries" in capsys.readouterr().out

    del cinc, simulated
    gc.collect()
    assert main(["cache"]) == 0
    listed = capsys.readouterr().out
    assert "in use            Segments of simulated: BeatContext" in listed
    assert listed.count("in use") == 1
    assert "Simulated patients, 10 s each" in listed
    del signal
    assert main(["prune", "--all"]) == 0
    assert list(CACHE.glob("*/*")) == []


@pytest.mark.parametrize(
    ("flags", "left"),
    [
        ("--older_than_days=15", "bc"),
        ("--max_gb=0.0035", "c"),
        ("--max_gb=0.006", "abc"),
        ("--max_gb=1 --older_than_days=5", "c"),
        ("--all", ""),
        ("--all --dry_run", "abc"),
    ],
)
def test_the_entries_used_longest_ago_go_first(flags, left):
    add_entry("b", megabytes=2, days_old=10)
    add_entry("a", megabytes=1, days_old=20)
    add_entry("c", megabytes=3, days_old=1)
    assert main(["prune", *flags.split()]) == 0
    assert letters() == left


def test_reading_an_entry_counts_as_a_use():
    folder = add_entry("a", days_old=20)
    Claim(folder, "Read long ago")
    os.utime(folder / ".in-use", (0, 0))
    Claim(folder, "Read just now")
    assert main(["prune", "--older_than_days=1"]) == 0
    assert letters() == "a"


def test_an_entry_is_kept_for_another_process_until_that_is_killed():
    folder = add_entry("a", days_old=20)
    add_entry("b")
    code = f"from ecg_lightning.core.cache_claims import *; c = Claim(Path('{folder}'), ''); print(); input()"
    with subprocess.Popen([sys.executable, "-uc", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as job:
        job.stdout.readline()
        assert main(["prune", "--max_gb=0"]) == 0
        assert letters() == "a"
        job.kill()
    assert main(["prune", "--max_gb=0"]) == 0
    assert letters() == ""


def test_nothing_but_the_caches_own_is_counted_or_removed(capsys):
    entry, linked = add_entry("a"), add_entry("b").rename("elsewhere")
    (CACHE / "segments" / (24 * "b")).symlink_to(linked.resolve())
    names = ["thesis.txt", "segments/mine/0.npz", "simulated/v1-5s/my.dat", "challenge-2017/training2017/A00001.mat"]
    mine = [entry / "notes.npz", *(CACHE / name for name in names)]
    for path in mine:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(bytes(10**6))
    assert main(["prune", "--all"]) == 0
    assert "Removed 1 entry of 1.0 MB. That leaves 0.0 MB" in capsys.readouterr().out
    assert {path for path in CACHE.rglob("*") if path.is_file()} == set(mine)
    assert any(linked.iterdir())


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ("prune", "Say what"),
        ("prune --max_gb=-1", "0 or more"),
        ("prune --older_than_days=nan", "0 or more"),
        ("prune --all --max_gb=1", "not both"),
        ("prune mitdb --all", "takes no database"),
        ("cache --all", "go with"),
    ],
)
def test_an_unclear_request_removes_nothing(refused, args, cause):
    add_entry("a", days_old=1)
    assert cause in refused(main, *args.split())
    assert letters() == "a"

import os
import shutil
import stat
import zipfile
from pathlib import Path

import numpy as np
import pytest
import wfdb

from ecg_lightning.cli import data, fit
from ecg_lightning.core import EcgError
from ecg_lightning.core.files import sha256
from ecg_lightning.databases import SVDB, CinC2017
from ecg_lightning.databases.download import ATTEMPTS
from ecg_lightning.datamodules import SimulatedDataModule
from tests.helpers import SMALL, metrics_of, write_record

INCART_LEADS = ("I", "II", "III", "AVR", "AVL", "AVF", "V1", "V2", "V3", "V4", "V5", "V6")


@pytest.fixture
def svdb(mirror):
    for seed, name in enumerate(("800", "801")):
        write_record(mirror.folder("svdb") / name, seed, ("ECG1", "ECG2"), 10, 128)
    (mirror.folder("svdb") / "800.xws").write_text("not needed")
    mirror.publish("svdb", ["800", "801"])
    return mirror


def fetched():
    return {path.name: path.read_bytes() for path in Path("data/svdb").iterdir() if not path.name.startswith(".")}


def test_only_what_is_needed_is_fetched_and_only_once(svdb):
    for _ in range(2):
        SVDB().prepare(["801"])
    assert sorted(svdb.requested) == ["801.atr", "801.dat", "801.hea", "RECORDS", "SHA256SUMS.txt"]


@pytest.mark.parametrize("fault", ["drop", "stall", "corrupt", "busy"])
def test_a_fault_is_retried(svdb, fault):
    svdb.faults.update({"800.dat": [fault], "SHA256SUMS.txt": [fault]})
    assert data.main(["download", "svdb"]) == 0
    assert fetched() == {
        path.name: path.read_bytes() for path in svdb.folder("svdb").glob("*") if path.suffix != ".xws"
    }


@pytest.mark.parametrize("fault", ["drop", "corrupt"])
def test_a_failed_download_keeps_the_good_files_and_no_bad_one(svdb, refused, fault):
    svdb.honours_range = False
    svdb.faults["801.dat"] = [fault] * ATTEMPTS
    assert "801.dat" in refused(data.main, "download", "svdb")
    assert set(fetched()) == {"800.hea", "800.dat", "800.atr", "801.hea", "801.atr", "RECORDS", "SHA256SUMS.txt"}
    svdb.requests.clear()
    SVDB().prepare()
    assert svdb.requested == ["SHA256SUMS.txt", "801.dat"]


def test_verify_finds_a_wrong_file_and_download_replaces_it(svdb, capsys):
    SVDB().prepare()
    Path("data/svdb/800.dat").write_bytes(b"rotten")
    assert data.main(["verify"]) == 1
    assert "wrong: 800.dat" in capsys.readouterr().out
    assert [data.main([action, "svdb"]) for action in ("download", "verify", "list", "info")] == [0] * 4
    assert "ECG1 at 128 Hz: 2" in capsys.readouterr().out


def test_offline_the_message_says_what_to_fetch_and_where_to_put_it(svdb, monkeypatch):
    monkeypatch.setenv("ECG_OFFLINE", "1")
    with pytest.raises(EcgError, match=rf"(?s)data/svdb does not exist.*800.dat.*{svdb.url}/svdb/1.0.0/"):
        SVDB().prepare(["800"])
    assert not svdb.requested


def test_a_server_cannot_name_a_file_outside_the_folder(svdb):
    svdb.publish("svdb", ["../../escaped"])
    with pytest.raises(EcgError, match="outside its folder"):
        SVDB().prepare()


def publish_cinc(mirror, member):
    folder = mirror.folder("challenge-2017")
    with zipfile.ZipFile(folder / "training2017.zip", "w") as archive:
        archive.writestr(f"{member}.hea", "A00001 1 300 2700\nA00001.mat 16+24 1000/mV 16 0 -127 0 0 ECG\n")
        archive.writestr(f"{member}.mat", bytes(24) + np.arange(2700, dtype="<i2").tobytes())
        archive.writestr("training2017/REFERENCE.csv", "A00001,N\n")
    (folder / "REFERENCE-v3.csv").write_text("A00/A00001,A\n")
    mirror.publish("challenge-2017")


def test_cinc_comes_from_its_zip_with_the_newer_labels(mirror):
    publish_cinc(mirror, "training2017/A00/A00001")
    database = CinC2017()
    database.prepare()
    record = database.read("A00001")
    assert (record.rhythms.label.tolist(), record.signal_mv[1000]) == (["A"], 1)


@pytest.fixture
def cinc_without_sums(mirror, monkeypatch):
    """A server with no SHA256SUMS.txt, whose files are the pinned ones."""
    publish_cinc(mirror, "training2017/A00001")
    folder = mirror.folder("challenge-2017")
    (folder / "SHA256SUMS.txt").unlink()
    monkeypatch.setattr(
        CinC2017, "pinned_checksums", {name: sha256(folder / name) for name in CinC2017.pinned_checksums}
    )
    return folder


@pytest.mark.parametrize("copies_whole_site", [False, True])
def test_cinc_downloads_by_its_pinned_sums(mirror, cinc_without_sums, copies_whole_site):
    if copies_whole_site:
        shutil.move(cinc_without_sums, mirror.root / "files/challenge-2017/1.0.0")
    assert [data.main([action, "cinc2017"]) for action in ("download", "verify")] == [0, 0]
    database = CinC2017()
    database.prepare()
    assert database.read("A00001").rhythms.label.tolist() == ["A"]


def test_a_file_that_differs_from_its_pinned_sum_is_refused(cinc_without_sums, refused):
    (cinc_without_sums / "training2017.zip").write_bytes(b"something else")
    assert "training2017.zip arrived corrupt" in refused(data.main, "download", "cinc2017")
    assert not Path("data/challenge-2017/training2017.zip").exists()


def test_a_database_without_pinned_sums_needs_the_servers(svdb, refused):
    (svdb.folder("svdb") / "SHA256SUMS.txt").unlink()
    assert f"{svdb.url}/svdb/1.0.0/SHA256SUMS.txt gave HTTP 404" in refused(data.main, "download", "svdb")


def test_a_repacked_cinc_is_used_as_it_is_and_replaced_only_on_request(cinc_without_sums, capsys):
    archive = Path("data/challenge-2017/training2017.zip")
    archive.parent.mkdir(parents=True)
    shutil.copy(cinc_without_sums / archive.name, archive)
    with zipfile.ZipFile(archive, "a") as repacked:
        repacked.writestr("notes.txt", "repacked")
    repacked_sum = sha256(archive)

    database = CinC2017()
    database.prepare()  # which fetches the missing labels
    assert database.read("A00001").rate_hz == 300
    assert sha256(archive) == repacked_sum

    assert data.main(["verify", "cinc2017"]) == 1
    printed = capsys.readouterr().out
    assert "wrong: training2017.zip" in printed and "repacked" in printed
    assert data.main(["download", "cinc2017"]) == 0
    assert "Replaced" in capsys.readouterr().err
    assert sha256(archive) == CinC2017.pinned_checksums[archive.name]


@pytest.mark.parametrize("umask", [0o002, 0o027])
def test_everything_written_gets_the_permissions_of_the_umask(svdb, cinc_without_sums, monkeypatch, tmp_path, umask):
    monkeypatch.setenv("ECG_CACHE_DIR", str(tmp_path / "cache"))
    umask_before = os.umask(umask)
    try:
        SVDB().prepare()
        CinC2017().prepare()
        assert len(SimulatedDataModule(patients=3, duration_s=10).segments)
    finally:
        os.umask(umask_before)
    written = [*Path("data").rglob("*"), *Path("cache").rglob("*")]
    assert {"800.dat", "A00001.mat", "sim0-000.dat", ".lock"} <= {path.name for path in written}
    for path in written:
        widest = 0o777 if path.is_dir() else 0o666
        assert stat.S_IMODE(path.stat().st_mode) == widest & ~umask, path


def test_a_mirror_that_is_no_web_address_is_named(mirror, monkeypatch, refused):
    monkeypatch.setenv("ECG_MIRROR_URL", "s3://bucket")
    assert "must start with https://" in refused(data.main, "download", "svdb")


def test_a_zip_cannot_write_outside_its_folder(mirror, tmp_path, monkeypatch):
    monkeypatch.setenv("ECG_CACHE_DIR", str(tmp_path / "cache"))
    publish_cinc(mirror, "../../A00001")
    with pytest.raises(EcgError, match="outside its folder"):
        CinC2017().prepare()
    assert not list(tmp_path.rglob("A00001*"))


def test_the_incart_recipe_runs_from_download_to_report(mirror):
    folder, names = mirror.folder("incartdb"), [f"I{number:02}" for number in range(1, 76)]
    beats = 0
    for number, name in enumerate(names):
        comments = ["<age>: 65 <sex>: F <diagnoses> Coronary artery disease", f"patient {number % 32 + 1}", "PVCs"]
        record = write_record(folder / name, number, INCART_LEADS, 6, 257, comments, gain=240 + 11 * number)
        symbols = ["n", "B", *record.beats.label[2:]]
        wfdb.wrann(name, "atr", record.beats.sample + 5, symbols, write_dir=str(folder))
        beats += len(symbols)
        if number < 7:  # a skip back to sample -20, an N there, and a skip forward again
            early = bytes.fromhex("00ec ffff ecff 0004 00ec 0000 1400")
            (folder / f"{name}.atr").write_bytes(early + (folder / f"{name}.atr").read_bytes())
    mirror.publish("incartdb", names)
    size = ["--model.network.image_size=16", "--data.split=PatientSplit"]
    assert fit.main(["--config=configs/densenet_incart.yaml", *SMALL, *size, "--out=r"]) == 0
    metrics = metrics_of(Path("r"))
    protocol = metrics["protocol"]
    assert (protocol["records"], protocol["dropped"]) == (75, {"outside the record": 7})
    assert sum(len(protocol[f"{part}_patients"]) for part in ("train", "val", "test")) == 32
    assert sum(sum(counts.values()) for counts in protocol["class_counts"].values()) == beats
    assert {record["lead"] for record in metrics["per_record"].values()} == {"II"}
    assert "INCART" in Path("r/report.html").read_text()

import os
import threading
from pathlib import Path

import pytest
from hypothesis import settings

from tests.helpers import TINY, TINY_RHYTHMS
from tests.server import Mirror

# Tests run in two processes; more threads than cores would slow all of them.
os.environ["OMP_NUM_THREADS"] = "1"
os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # some tests import onnxruntime themselves
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

_REAL_DATA = Path(os.environ.get("ECG_DATA_DIR") or "no real data").resolve()


@pytest.fixture(scope="session", autouse=True)
def _own_folders(tmp_path_factory):
    import torch

    torch.set_num_threads(1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ECG_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("ECG_DATA_DIR", str(tmp_path_factory.mktemp("data")))
        patch.setenv("ECG_OFFLINE", "1")
        yield


@pytest.fixture(autouse=True)
def _own_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def real(monkeypatch):
    """Gives a folder of real recordings by its path from ECG_DATA_DIR, or skips the test."""

    def folder(name):
        if not (_REAL_DATA / name).exists():
            pytest.skip(f"needs {name} in ECG_DATA_DIR")
        monkeypatch.setenv("ECG_DATA_DIR", str(_REAL_DATA))
        return (_REAL_DATA / name).resolve()

    return folder


@pytest.fixture(scope="session")
def run(tmp_path_factory, _own_folders):
    """The folder of a finished run on simulated beats. Tests must not change it."""
    from ecg_lightning.cli.fit import main

    out = tmp_path_factory.mktemp("run")
    assert main([*TINY, "--trainer.max_epochs=3", "--out", out]) == 0
    return out


@pytest.fixture
def refused(capsys):
    """Runs a command that must fail, and gives its message, which must be short."""

    def message_of(main, *args):
        capsys.readouterr()
        assert main(list(args)) == 1
        printed = capsys.readouterr().err
        message = printed[printed.index("Error: ") :]
        assert len(message.strip().splitlines()) <= 2
        assert len(message) < 600
        return message

    return message_of


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A loopback server in PhysioNet's place, and an empty ECG_DATA_DIR."""
    from ecg_lightning.databases import download, rate_limit

    with Mirror(tmp_path / "server") as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        for name, value in {"ECG_MIRROR_URL": server.url, "ECG_OFFLINE": "0", "no_proxy": "127.0.0.1"}.items():
            monkeypatch.setenv(name, value)
        monkeypatch.setenv("ECG_DATA_DIR", str(tmp_path / "data"))
        monkeypatch.setattr(download, "TIMEOUT_S", 1.0)
        monkeypatch.setattr(download, "FIRST_PAUSE_S", 0)
        monkeypatch.setattr(rate_limit, "SHORTEST_PAUSE_S", 0.01)
        yield server
        server.closing.set()
        server.shutdown()
        monkeypatch.setenv("ECG_OFFLINE", "1")


@pytest.fixture(scope="session")
def rhythm_run(tmp_path_factory, _own_folders):
    """The folder of a finished run on simulated rhythms. Tests must not change it."""
    from ecg_lightning.cli.fit import main

    out = tmp_path_factory.mktemp("rhythm_run")
    assert main([*TINY_RHYTHMS, "--out", out]) == 0
    return out


@pytest.fixture(autouse=True)
def _fewer_strips(monkeypatch):
    """Reports show one mistake, as drawing them takes most of a tiny run's time. The `run` fixture's has them all."""
    from functools import partial

    from ecg_lightning.evaluation import report

    monkeypatch.setattr(report, "worst_mistakes", partial(report.worst_mistakes, most=1))

import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
import torch

from ecg_lightning.cli import fit
from ecg_lightning.cli.test import main
from tests.helpers import TINY, metrics_of, write_record

OWN_NETWORK = """
from torch import nn
from ecg_lightning.datamodules import DataShape
from ecg_lightning.networks import Network

class Linear(Network):
    def __init__(self, shape: DataShape, width: float = 1.0):
        super().__init__(shape, width)
        self.head = self.new_head(len(shape.classes))
    def features(self, signal, aux):
        return signal.flatten(1)
    def new_head(self, classes):
        return nn.Linear(self.shape.length, classes)
"""


def test_a_checkpoint_alone_gives_the_same_results_in_a_new_process(run, monkeypatch):
    shutil.copy(run / "best.ckpt", "alone.ckpt")
    monkeypatch.setenv("ECG_CACHE_DIR", "empty-cache")
    subprocess.run([Path(sys.executable).with_name("ecg-test"), "--ckpt=alone.ckpt", "--out=again"], check=True)
    assert metrics_of(Path("again")) == metrics_of(run)
    assert Path("again/predictions.csv").read_text() == (run / "predictions.csv").read_text()


@pytest.mark.parametrize("damage", [lambda b: b[:9000], lambda b: b"", lambda b: b[:90_000] + b"junk" + b[90_004:]])
def test_a_damaged_checkpoint_is_named(run, refused, damage):
    Path("bad.ckpt").write_bytes(damage((run / "best.ckpt").read_bytes()))
    assert "bad.ckpt is damaged" in refused(main, "--ckpt=bad.ckpt")


def test_other_files_are_told_apart(run, refused):
    assert "does not exist" in refused(main, "--ckpt=none.ckpt")
    assert "is a folder" in refused(main, "--ckpt", run)
    torch.save({"state_dict": {}}, "other.ckpt")
    assert "not the checkpoint of an ecg-lightning" in refused(main, "--ckpt=other.ckpt")
    torch.save({"ecg_lightning": {"format": 99}}, "newer.ckpt")
    assert "format 99" in refused(main, "--ckpt=newer.ckpt")
    assert "--overwrite" in refused(main, "--ckpt", run / "best.ckpt", "--out", run)


def test_pickled_code_is_refused_without_running(refused):
    class MakesAFolder:
        def __reduce__(self):
            return Path.mkdir, (Path("ran"),)

    torch.save({"ecg_lightning": MakesAFolder()}, "code.ckpt")
    assert "refused" in refused(main, "--ckpt=code.ckpt", "--trust")
    assert not Path("ran").exists()


def test_a_users_own_network_trains_and_loads_with_trust(refused):
    Path("own_network.py").write_text(OWN_NETWORK)
    assert fit.main([*TINY, "--model.network=own_network.Linear", "--out=r"]) == 0
    assert "--trust" in refused(main, "--ckpt=r/best.ckpt")
    assert main(["--ckpt=r/best.ckpt", "--trust", "--out=t"]) == 0
    assert metrics_of(Path("t")) == metrics_of(Path("r"))


@pytest.mark.parametrize("command", ["test", "export", "predict"])
def test_a_checkpoint_that_names_foreign_code_is_refused_without_running_it(run, refused, command):
    Path("planted.py").write_text("open('ran', 'w').close()")
    checkpoint = torch.load(run / "best.ckpt", weights_only=True)
    checkpoint["ecg_lightning"]["pipeline"]["init_args"]["steps"][0]["class_path"] = "planted.Step"
    torch.save(checkpoint, "foreign.ckpt")
    write_record(Path("rec"))
    inputs = ["rec"] if command == "predict" else []
    assert "planted.Step" in refused(
        import_module(f"ecg_lightning.cli.{command}").main, *inputs, "--ckpt=foreign.ckpt", "--out=o"
    )
    assert not Path("ran").exists()

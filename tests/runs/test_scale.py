import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch

from ecg_lightning.cli import fit, test
from ecg_lightning.core.shipped import shipped
from ecg_lightning.runs import parse_config
from ecg_lightning.tasks import Classifier
from tests.helpers import TINY, architectures, metrics_of

TRANSLATION = ["--balancer=Translation", "--balancer.steps=1", "--balancer.threshold=0"]
FEW = [*TINY, "--trainer.limit_train_batches=2", "--data.batch_size=16"]
RECIPES = {
    "classifier": [
        *TINY,
        "--balancer=WeightedSampler",
        "--balancer.power=1",
        "--calibrate=true",
        "--data.batch_size=25",
    ],
    "gan": [*FEW, "--balancer=GAN", "--balancer.steps=4", "--balancer.targets={S: 200}", "--balancer.moment_weight=1"],
    "translation": [*FEW, *TRANSLATION],
    "two_step": [*FEW, *TRANSLATION, "--two_step=true"],
}
LOOPBACK = {"MASTER_ADDR": "127.0.0.1", "GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo"}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The folder in which two torchrun nodes have trained every recipe, from an empty cache."""
    folder = tmp_path_factory.mktemp("cluster")
    on_two = ["--trainer.accelerator=cpu", "--trainer.strategy=ddp", "--trainer.num_nodes=2"]
    (folder / "recipes.json").write_text(json.dumps({name: [*own, *on_two] for name, own in RECIPES.items()}))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    launch = [sys.executable, "-m", "torch.distributed.run", "--nnodes=2", "--nproc_per_node=1"]
    launch += ["--master_addr=127.0.0.1", f"--master_port={port}"]
    nodes = [
        subprocess.Popen(
            [*launch, f"--node_rank={rank}", Path(__file__).parents[1] / "node.py", "recipes.json"],
            cwd=folder,
            env=os.environ | LOOPBACK | {"ECG_CACHE_DIR": str(folder / "cache")},
        )
        for rank in (0, 1)
    ]
    try:
        assert [node.wait(400) for node in nodes] == [0, 0]
    finally:
        for node in nodes:
            node.terminate()
    return folder


def seen_by_ranks(cluster, recipe, key):
    return [json.loads((cluster / f"{recipe}-{rank}.json").read_text()).get(key, []) for rank in (0, 1)]


def test_each_record_is_segmented_by_one_node_only(cluster):
    first, second = seen_by_ranks(cluster, "classifier", "Database.segment")
    assert sorted(first + second) == [f"sim0-{number:03}" for number in range(8)]


def test_the_balance_holds_on_each_rank(cluster):
    counts = metrics_of(cluster / "classifier")["protocol"]["class_counts"]["train"]
    present = np.array(list(counts.values())) > 0
    assert max(counts.values()) > 0.7 * sum(counts.values())
    first, second = seen_by_ranks(cluster, "classifier", "Classifier.training_step")
    assert first != second
    for batches in (first, second):
        labels = np.concatenate([labels for _, labels in batches])
        shares = np.bincount(labels, minlength=len(counts))[present] / len(labels)
        assert shares == pytest.approx(1 / present.sum(), abs=0.1)


@pytest.mark.parametrize("recipe", RECIPES)
def test_ranks_stay_in_step_and_the_first_writes(cluster, recipe):
    for key in ("Classifier.on_train_end", *(["GANTask.on_train_end"] if recipe == "gan" else [])):
        first, second = seen_by_ranks(cluster, recipe, key)
        assert first == second != []
    first, second = (
        [path for path in own if "cache" not in Path(path).parts]
        for own in seen_by_ranks(cluster, recipe, "Path.replace")
    )
    assert f"{recipe}/best.ckpt" in first
    assert second == []


@pytest.mark.parametrize("recipe", RECIPES)
def test_each_test_segment_counts_once(cluster, recipe):
    metrics = metrics_of(cluster / recipe)
    assert np.sum(metrics["confusion"]) == sum(metrics["protocol"]["class_counts"]["test"].values())
    assert test.main(["--ckpt", cluster / recipe / "best.ckpt", "--out=alone"]) == 0
    assert metrics_of(Path("alone"))["confusion"] == metrics["confusion"]


def test_each_validation_segment_counts_once(cluster):
    size = sum(metrics_of(cluster / "classifier")["protocol"]["class_counts"]["val"].values())
    rows = [
        row
        for own in seen_by_ranks(cluster, "classifier", "Classifier.validation_step")
        for batch in own
        for row in batch
    ]
    assert len(rows) == len(set(rows)) == size
    assert [own[0][1] for own in seen_by_ranks(cluster, "classifier", "Classifier.on_train_end")] == [size, size]


def test_ecg_fit_starts_its_own_second_process():
    command = [Path(sys.executable).with_name("ecg-fit"), *RECIPES["gan"], "--config=ddp", "--config=bf16"]
    command += ["--trainer.accelerator=cpu", "--trainer.devices=2"]
    done = subprocess.run(command, env=os.environ | LOOPBACK, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    assert [path.name for path in Path("runs").iterdir()] == ["demo"]
    assert done.stdout.count("Report: ") == done.stderr.count("Training CNN1D") == 1
    assert metrics_of(Path("runs/demo"))["model"]["steps"] == 2


def test_a_strategy_that_cannot_train_in_stages_is_refused(refused):
    assert "--trainer.strategy ddp" in refused(fit.main, *TINY, "--trainer.strategy=ddp_spawn", "--trainer.devices=2")


def test_torchruns_processes_may_not_each_train_alone(refused, monkeypatch):
    monkeypatch.setenv("TORCHELASTIC_RUN_ID", "none")
    monkeypatch.setenv("WORLD_SIZE", "2")
    assert "torchrun started 2 processes" in refused(fit.main, *TINY)


@pytest.mark.parametrize("recipe", ["classifier", "two_step"])
def test_a_recipe_trains_in_bfloat16(recipe, monkeypatch):
    types, step = set(), Classifier.training_step

    def noting(task, batch, number):
        types.add(next(layer for layer in task.modules() if isinstance(layer, torch.nn.Conv1d))(batch.signal).dtype)
        return step(task, batch, number)

    monkeypatch.setattr(Classifier, "training_step", noting)
    assert fit.main([*RECIPES[recipe], "--config=bf16", "--trainer.gradient_clip_val=1", "--out=r"]) == 0
    assert types == {torch.bfloat16}


@pytest.mark.parametrize("name", architectures())
def test_a_network_trains_in_bfloat16_and_assumes_no_device(name):
    """On the meta device, a tensor that was made on the CPU is an error, as it is on a GPU."""
    for device in ("cpu", "meta"):
        network = architectures()[name](width=0.1).to(device)
        shape = network.shape
        signal, aux = torch.randn(6, shape.channels, shape.length), torch.rand(6, shape.aux_features)
        with torch.autocast("cpu", torch.bfloat16, enabled=device == "cpu"):
            logits = network(signal.to(device), aux.to(device))
        logits.sum().backward()
        assert logits.device.type == device
        assert all(weights.grad is not None for weights in network.parameters())  # or DDP would wait for it


@pytest.mark.parametrize("overlay", shipped("overlays"))
def test_an_overlay_changes_the_trainer(overlay):
    assert parse_config(["demo", overlay]).plain()["trainer"] != parse_config(["demo"]).plain()["trainer"]

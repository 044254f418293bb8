"""Records what the installed version offers and writes, so that later versions can be held to it.

Run it once, on the commit that is released, and commit the new folder. Never write a folder again:

    python -m tests.compatibility.pin_release
"""

import contextlib
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import torch
import yaml

from ecg_lightning import __version__
from ecg_lightning.cli import fit, study
from ecg_lightning.core.shipped import shipped
from ecg_lightning.runs import parse_config
from tests.compatibility import behaviour, interface

INTERRUPTED = 130
KEPT = Path("kept")
NOT_KEPT = shutil.ignore_patterns("tensorboard", "report.html", "predictions.csv", "*.lock", "summary.*")

# Two epochs of three steps.
RECIPE = """\
data:
  class_path: SimulatedDataModule
  init_args: {patients: 8, duration_s: 60, rate_hz: 40, classes: [N, S, V]}
model:
  class_path: Classifier
  init_args:
    network: {class_path: CNN1D, init_args: {width: 0.12, dropout: 0.1}}
    optimizer: {class_path: Adam, init_args: {lr: 0.01}}
    scheduler: CosineDecay
balancer: ClassWeights
early_stopping: {patience: 5}
trainer: {accelerator: cpu, max_epochs: 2, limit_train_batches: 3}
"""
STUDY = "config: recipe.yaml\nseeds: [0, 1]\n"

# Two GANs, each with two epochs of 250 steps.
GAN = ["--balancer=GAN", "--balancer.targets={S: 100, V: 100}", "--balancer.steps=500", "--balancer.batch_size=4"]
GAN += ["--balancer.architecture=ConvGAN", "--balancer.architecture.width=0.01"]
# Four stages: a base model and a classifier for each step.
TWO_STEP = ["--two_step=true", "--balancer=Translation", "--balancer.steps=1", "--balancer.threshold=0"]

# Each run's overrides, and the training step at which it is interrupted.
RUNS = {
    "finished": (["--calibrate=true"], None),
    "interrupted": ([], ("Classifier", 4)),  # in epoch 2
    "gan-interrupted": (GAN, ("GANTask", 751)),  # in epoch 2 of the second GAN
    "two-step-finished": (TWO_STEP, None),
    "two-step-interrupted": (TWO_STEP, ("Classifier", 10)),  # in epoch 2 of the second stage
}
STUDY_INTERRUPTED_AT = ("Classifier", 10)  # in epoch 2 of the second seed


def write_json(path, content):
    """One line for each entry."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def pin_interface(release):
    names = {name: interface.describe(interface.imported(name)) for name in interface.public_names()}
    write_json(release / "names.json", names)
    write_json(release / "flags.json", {command: interface.flags_of(command) for command in interface.commands()})


def pin_configs(release):
    configs = {name: [name] for name in shipped()}
    configs |= {f"demo with {name}": ["demo", name] for name in shipped("overlays")}
    resolved = {name: yaml.safe_load(parse_config(files).text()) for name, files in configs.items()}
    write_json(release / "configs.json", resolved)


def pin_runs(release):
    """Saves each run as it was left, and then notes how this version goes on with it."""
    Path("recipe.yaml").write_text(RECIPE)
    outcomes = {}
    for name, (overrides, interrupt_at) in RUNS.items():
        with behaviour.counted_steps(interrupt_at):
            exit_code = fit.main(["--config=recipe.yaml", *overrides, f"--out={name}"])
        assert exit_code == (INTERRUPTED if interrupt_at else 0)
        shutil.copytree(name, KEPT / name, ignore=NOT_KEPT)
        with behaviour.counted_steps() as steps:
            assert fit.main([f"--ckpt_path={name}/last.ckpt"]) == 0
        outcomes[name] = {"steps": steps, "probabilities": behaviour.probabilities_of(f"{name}/last.ckpt")}
    write_json(release / "resumed.json", outcomes)


def pin_study():
    Path("study").mkdir()
    Path("study/recipe.yaml").write_text(RECIPE)
    Path("study/study.yaml").write_text(STUDY)
    with behaviour.counted_steps(STUDY_INTERRUPTED_AT):
        assert study.main(["--config=study/study.yaml", "--out=study/out"]) == INTERRUPTED
    shutil.copytree("study", KEPT / "study", ignore=NOT_KEPT)


def archive_runs(release):
    """As one archive, which is far smaller: the checkpoints of a run differ little."""
    local_paths = [Path.cwd(), Path.home(), Path(fit.__file__).parents[2], sys.prefix]
    for file in KEPT.rglob("*"):
        content = file.read_bytes() if file.is_file() else b""
        assert not any(bytes(Path(path)) in content for path in local_paths), f"{file} holds a path of this machine"
    shutil.make_archive(release / "runs", "xztar", KEPT)


def main():
    release = Path(__file__).resolve().parent / "releases" / __version__
    release.mkdir(parents=True)
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        os.environ["ECG_CACHE_DIR"] = str(Path(scratch, "cache"))
        pin_interface(release)
        pin_configs(release)
        np.savez_compressed(release / "bundled.npz", **behaviour.bundled_outputs(release))
        pin_runs(release)
        pin_study()
        archive_runs(release)


if __name__ == "__main__":
    main()

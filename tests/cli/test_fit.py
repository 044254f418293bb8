import csv
import re
import shutil
from pathlib import Path

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from ecg_lightning.cli.fit import main
from tests.helpers import TINY, metrics_of, same_weights, weights_of, write_record

PLATEAU = [
    "--model.scheduler=torch.optim.lr_scheduler.ReduceLROnPlateau",
    *("--model.scheduler.patience=0", "--model.scheduler.threshold=0.99"),
]


def events(folder):
    return EventAccumulator(str(folder / "tensorboard")).Reload()


def logged(folder, tag):
    return [event.value for event in events(folder).Scalars(tag)]


def test_a_run_folder_holds_results_that_agree(run):
    names = {"config.yaml", "best.ckpt", "last.ckpt", "metrics.json", "predictions.csv", "report.html", "tensorboard"}
    assert {path.name for path in run.iterdir()} == names
    metrics = metrics_of(run)
    rows = list(csv.DictReader((run / "predictions.csv").read_text().splitlines()))
    assert sum(row["label"] == row["predicted"] for row in rows) / len(rows) == pytest.approx(metrics["accuracy"])
    protocol = metrics["protocol"]
    assert sorted({row["patient"] for row in rows}) == protocol["test_patients"]
    assert len({*protocol["train_patients"], *protocol["val_patients"], *protocol["test_patients"]}) == 8
    assert (protocol["split"], protocol["shared_patients"], protocol["simulated"]) == ("patient", [], True)
    report = (run / "report.html").read_text()
    assert "SIMULATED" in report
    assert f"{metrics['macro_f1']:.4f}" in report
    assert {source[:10] for source in re.findall(r'(?:src|href)="([^"]*)', report)} == {"data:image"}


def test_tensorboard_gets_scores_confusion_and_hyperparameters(run):
    tags = events(run).Tags()
    assert {"train/loss", "train/learning_rate", "val/loss", "val_f1/V", "test/macro_f1"} <= set(tags["scalars"])
    assert tags["images"] == ["val/confusion"]
    assert any("hparams" in path.read_text(errors="ignore") for path in (run / "tensorboard").glob("events*"))
    assert logged(run, "train/loss")[-1] < logged(run, "train/loss")[0]
    scores = logged(run, "val/macro_f1")
    assert metrics_of(run)["model"]["epochs"] == 1 + scores.index(max(scores))


def test_the_saved_config_repeats_the_run_and_another_seed_does_not(run):
    assert main(["--config", run / "config.yaml", "--out", "same"]) == 0
    assert metrics_of(Path("same")) == metrics_of(run)
    assert main(["--config", run / "config.yaml", "--out", "other", "--seed_everything", "1"]) == 0
    assert not same_weights(weights_of("other/last.ckpt"), weights_of(run / "last.ckpt"))
    assert metrics_of(Path("other"))["protocol"] == metrics_of(run)["protocol"]


def test_the_rate_falls_on_a_plateau_and_training_stops_early():
    stop = ["--early_stopping.patience=3", "--early_stopping.min_delta=100", "--trainer.max_epochs=20"]
    assert main([*TINY, *PLATEAU, *stop, "--model.loss=FocalLoss", "--balancer=WeightedSampler", "--out=r"]) == 0
    assert logged(Path("r"), "train/learning_rate") == pytest.approx([1e-3, 1e-3, 1e-4, 1e-5])


@pytest.mark.parametrize("schedule", [PLATEAU, ["--model.scheduler=StepLR", "--model.scheduler.step_size=1"]])
def test_a_moved_run_resumes_to_the_uninterrupted_result(schedule):
    assert main([*TINY, *schedule, "--trainer.max_epochs=4", "--out=whole"]) == 0
    assert main([*TINY, *schedule, "--trainer.max_epochs=2", "--out=half"]) == 0
    shutil.move("half", "moved")
    assert main(["--ckpt_path=moved/last.ckpt", "--trainer.max_epochs=4"]) == 0
    assert same_weights(weights_of("moved/last.ckpt"), weights_of("whole/last.ckpt"))
    assert metrics_of(Path("moved")) == metrics_of(Path("whole"))


def test_resuming_on_another_split_is_refused(run, refused):
    assert "another split" in refused(main, "--ckpt_path", run / "last.ckpt", "--data.split.seed=5", "--out=r")


def test_a_split_over_beats_says_that_patients_are_shared(capsys):
    assert main([*TINY, "--data.split=StratifiedSplit", "--out=r"]) == 0
    assert "shares 8 patient" in capsys.readouterr().err
    assert len(metrics_of(Path("r"))["protocol"]["shared_patients"]) == 8
    assert "8 of 8 test patients are shared" in Path("r/report.html").read_text()


def test_a_run_is_overwritten_only_when_asked_and_when_the_input_is_good(run, refused):
    shutil.copytree(run, "runs/demo")
    Path("runs/demo/notes.txt").write_text("mine")
    assert "--overwrite" in refused(main, *TINY, "--out=runs/demo")
    refused(main, *TINY, "--out=runs/demo", "--overwrite", "--data.patients=2")
    assert main(TINY) == 0
    assert metrics_of(Path("runs/demo")) == metrics_of(run)
    assert main([*TINY, "--out=runs/demo", "--overwrite"]) == 0
    assert metrics_of(Path("runs/demo")) == metrics_of(Path("runs/demo-2"))
    assert Path("runs/demo/notes.txt").exists()


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ("--trainer.max_epoch=3", "'trainer.max_epoch'. Did you mean 'max_epochs'"),
        ("--model.network.widht=3", "'model.network.widht'. Did you mean 'width'"),
        ("--data.split=PatientSplt", "Did you mean 'PatientSplit'"),
        ("--data.batch_size=many", "data.batch_size: Expected a value of type int"),
        ("--data.batch_size=0", "batch_size must be above 0"),
        ("--data.classes=[N,X]", "class 'X'"),
        (
            "--data.split={class_path: RecordSplit, init_args: {train: [sim0-000], val: [], test: [sim0-001]}}",
            "val part",
        ),
        ("--config=dmeo", "Did you mean 'demo'"),
        ("--data={class_path: MITDBDataModule, init_args: {folder: nowhere}}", "nowhere does not exist"),
        ("--model.optimizer.lr=1e30", "Lower the learning rate"),
    ],
)
def test_a_mistake_gets_a_short_message(refused, mistake, cause):
    assert cause in refused(main, *TINY, mistake)


def test_a_misspelt_key_is_named_with_its_file(refused):
    Path("mine.yaml").write_text("data:\n  init_args:\n    batchsize: 8\n")
    assert "mine.yaml: Unknown setting 'data.batchsize'" in refused(main, *TINY, "--config=mine.yaml")


def test_a_truncated_signal_file_is_named(refused):
    for name in ("100", "101", "103"):
        write_record(Path("db", name))
    Path("db/101.dat").write_bytes(Path("db/101.dat").read_bytes()[:5000])
    assert "101.dat is truncated" in refused(main, "--config=cnn1d_mitdb", "--data.folder=db")
    assert not Path("runs").exists()

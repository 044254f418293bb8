from pathlib import Path

import pytest

from ecg_lightning.cli import fit, test
from ecg_lightning.core.shipped import shipped
from ecg_lightning.runs import parse_config
from ecg_lightning.tasks import Classifier
from tests.helpers import SIMULATED, SMALL, TINY, metrics_of, same_weights, weights_of

FEW_STEPS = ["--balancer.steps=3", "--balancer.architecture.width=0.1"]
SIZES = {
    **dict.fromkeys(["cnn1d_gan_mitdb", "lstm_gan_mitdb", "resnet50_gan_mitdb"], FEW_STEPS),
    "resnet_bilstm_gan_mitdb": [*FEW_STEPS, "--balancer.targets=300", "--balancer.coverage_weight=1"],
    "densenet_mitdb": ["--data.exclude=[]", "--model.network.image_size=16"],
    "se_resnet_bilstm_mitdb": ["--data.rate_hz=32"],
    "beatnet_mitdb": ["--data.split=PatientSplit", "--balancer.copies=2"],
    "rhythmnet_cinc2017": ["--data.duration_s=200", "--data.classes=[NSR,AFIB]", "--data.segmenter.window_s=10"],
}
OUR_RECIPES = {"demo", "beatnet_mitdb", "rhythmnet_cinc2017", "finetune_beats"}
GAN = [*TINY, "--balancer=GAN", "--balancer.steps=3", "--balancer.targets={S: 200}"]


@pytest.mark.parametrize("name", shipped())
def test_every_recipe_builds_with_and_without_the_overlay(name):
    for configs in ([name], [name, "cpu"]):
        recipe = parse_config(configs).recipe()
        assert len(recipe.model(recipe.data.shape).network.shape.classes) >= 2


@pytest.mark.parametrize("name", sorted(shipped().keys() - OUR_RECIPES))
def test_every_paper_recipe_builds_with_its_small_overlay(name):
    recipe = parse_config([name, f"small/{name}"]).recipe()
    assert len(recipe.model(recipe.data.shape).network.shape.classes) >= 2


def test_a_network_keeps_its_own_defaults():
    network = parse_config(["resnet_bilstm_gan_mitdb"], ["--model.network.attention=null"]).plain()["model"][
        "init_args"
    ]["network"]
    assert network["init_args"] == {"width": 1.0, "attention": None, "dropout": 0.1}


@pytest.mark.parametrize("name", SIZES)
def test_a_recipe_trains_on_simulated_patients(name):
    assert fit.main([f"--config={name}", *SMALL, *SIMULATED, *SIZES[name], "--out=r"]) == 0
    metrics = metrics_of(Path("r"))
    assert sum(map(sum, metrics["confusion"])) == sum(metrics["protocol"]["class_counts"]["test"].values()) > 0
    assert ("Quality of the synthetic" in Path("r/report.html").read_text()) == bool(metrics["model"]["synthesis"])


def test_two_steps_with_translation_report_both_views_and_resume_without_training(capsys):
    own = ["--config=attention_translation_mitdb", *SMALL, *SIMULATED, "--data.split=PatientSplit"]
    assert fit.main([*own, "--balancer.threshold=0", "--out=r"]) == 0
    metrics, report = metrics_of(Path("r")), Path("r/report.html").read_text()
    assert [sum(row) for row in metrics["second_step"]["confusion"]] == [sum(row) for row in metrics["confusion"][1:]]
    assert all(title in report for title in ("Step two alone", "Attention", "step1: Synthetic segments"))
    assert any(b"translations_accepted" in path.read_bytes() for path in Path("r/stages").rglob("events*"))
    assert test.main(["--ckpt=r/best.ckpt", "--out=t"]) == 0
    assert metrics_of(Path("t")) == metrics
    Path("r/last.ckpt").unlink()
    capsys.readouterr()
    assert fit.main(["--ckpt_path=r/last.ckpt"]) == 0
    assert capsys.readouterr().err.count("is finished") == 4
    assert metrics_of(Path("r")) == metrics


@pytest.mark.parametrize("balancer", ["SMOTE", "Translation", "AlteredRecords"])
def test_synthetic_segments_reach_training_and_nothing_else(balancer, monkeypatch, run):
    indices = {True: [], False: []}
    training_step, validation_step = Classifier.training_step, Classifier.validation_step

    def train(task, batch, number):
        indices[True] += (task._extenders[0](batch) if task._extenders else batch).index.tolist()
        return training_step(task, batch, number)

    def validate(task, batch, number):
        indices[False] += batch.index.tolist()
        return validation_step(task, batch, number)

    monkeypatch.setattr(Classifier, "training_step", train)
    monkeypatch.setattr(Classifier, "validation_step", validate)
    accept_all = ["--balancer.threshold=0", "--balancer.steps=1"] if balancer == "Translation" else []
    assert fit.main([*TINY, f"--balancer={balancer}", *accept_all, "--out=r"]) == 0
    assert min(indices[True]) < 0 <= min(indices[False])
    assert not set(indices[True]) & set(indices[False])
    tested, plain = (
        [line.split(",")[:5] for line in (own / "predictions.csv").read_text().splitlines()] for own in (Path("r"), run)
    )
    assert tested == plain


def test_a_generator_is_reused_on_its_own_fold_and_refused_on_another(refused):
    folds = ["--data.split.folds=2", "--data.split.val_fraction=0.1"]
    assert fit.main([*GAN, *folds, "--out=first"]) == 0
    assert any(b"real and generated" in path.read_bytes() for path in Path("first/stages").rglob("events*"))
    assert fit.main([*GAN, *folds, "--balancer.reuse=first", "--out=again"]) == 0
    assert same_weights(weights_of("again/best.ckpt"), weights_of("first/best.ckpt"))
    message = refused(fit.main, *GAN, *folds, "--balancer.reuse=first", "--data.split.fold=1", "--out=leaky")
    assert "segments that this run tests on" in message


def test_a_base_model_from_another_fold_is_refused(refused):
    translation = [*TINY, "--balancer=Translation", "--balancer.steps=1", "--data.split.folds=2"]
    assert fit.main([*translation, "--out=first"]) == 0
    assert "is refused" in refused(fit.main, *translation, "--balancer.reuse=first", "--data.split.fold=1")

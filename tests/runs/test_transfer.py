import csv
import shutil
from pathlib import Path

import pytest

from ecg_lightning.cli import fit, test
from ecg_lightning.databases import Simulated
from ecg_lightning.inference import load_model
from tests.helpers import SMALL, TINY, metrics_of, same_weights, weights_of, write_record


def simulated(seed, more=""):
    Path("data.yaml").write_text(
        f"data:\n  class_path: SimulatedDataModule\n  init_args: {{patients: 8, duration_s: 90, seed: {seed}, {more}}}"
    )
    return "--data=data.yaml"


def backbone(path):
    return {name: weights for name, weights in weights_of(path).items() if ".head." not in name}


def test_another_rate_is_resampled_and_labels_that_the_model_lacks_are_named(run):
    scores = []
    for rate_hz in (128, 500):
        beats = sum(
            len(write_record(Path(f"at{rate_hz}/r{seed}"), seed + 50, rate_hz=rate_hz, noise=0).beats)
            for seed in range(3)
        )
        assert test.main(["--ckpt", run / "best.ckpt", f"--data=at{rate_hz}", f"--out=t{rate_hz}"]) == 0
        metrics = metrics_of(Path(f"t{rate_hz}"))
        assert (sum(map(sum, metrics["confusion"])), metrics["protocol"]["shared_patients"]) == (beats, [])
        scores.append(metrics["accuracy"])
    assert scores[0] == pytest.approx(scores[1], abs=0.1)
    assert test.main(["--ckpt", run / "best.ckpt", simulated(1, "label_map: {V: V, N: N, A: atrial}"), "--out=t"]) == 0
    metrics = metrics_of(Path("t"))
    assert metrics["classes"] == ["N", "S", "V", "F"]
    assert metrics["per_class"]["S"]["support"] == 0 < metrics["per_class"]["V"]["support"]
    assert any("no class for atrial" in warning for warning in metrics["warnings"])


def test_a_renamed_copy_of_a_training_record_is_recognised(run, refused):
    patient, database = metrics_of(run)["protocol"]["train_patients"][0], Simulated(8, 90)
    Path("copy").mkdir()
    for path in database.files(patient):
        shutil.copy(path, Path("copy", path.name if path.suffix == ".dat" else f"x{path.suffix}"))
    assert "trained on every one" in refused(test.main, "--ckpt", run / "best.ckpt", "--data=copy")


def test_training_patients_among_the_test_patients_are_reported():
    assert fit.main([*TINY, "--data.split=StratifiedSplit", "--out=r"]) == 0
    assert test.main(["--ckpt=r/best.ckpt", simulated(0), "--out=t"]) == 0
    metrics = metrics_of(Path("t"))
    assert metrics["confusion"] == metrics_of(Path("r"))["confusion"]
    assert len(metrics["protocol"]["shared_patients"]) == 8
    assert metrics["protocol"]["dropped"]["seen in training"] > 500


def test_a_beat_model_is_refused_on_a_rhythm_database(run, refused):
    assert "has no beat labels" in refused(test.main, "--ckpt", run / "best.ckpt", "--data=afdb")
    assert "Did you mean 'svdb'" in refused(test.main, "--ckpt", run / "best.ckpt", "--data=svbd")


@pytest.mark.parametrize("frozen", [True, False])
def test_fine_tuning_with_a_new_head_for_other_classes(run, frozen):
    tuning = [f"--finetune.checkpoint={run / 'best.ckpt'}", f"--finetune.freeze_backbone={frozen}"]
    assert fit.main([*TINY, *tuning, "--data.seed=1", "--data.classes=[V,N]", "--data.rate_hz=300", "--out=r"]) == 0
    tuned, parent = load_model("r/best.ckpt"), load_model(run / "best.ckpt")
    assert (tuned.classes, tuned.pipeline) == (("V", "N"), parent.pipeline)
    assert same_weights(backbone("r/best.ckpt"), backbone(run / "best.ckpt")) == frozen
    assert set(metrics_of(run)["protocol"]["train_patients"]) < set(metrics_of(Path("r"))["protocol"]["train_patients"])


def test_the_old_head_is_kept_only_for_its_own_classes(run, refused):
    keep = [*TINY, f"--finetune.checkpoint={run / 'best.ckpt'}", "--finetune.head=keep", "--data.seed=1"]
    assert "old head" in refused(fit.main, *keep, "--data.classes=[N,V]")
    assert fit.main([*keep, "--model.optimizer.lr=0", "--finetune.freeze_backbone=true", "--out=r"]) == 0
    assert same_weights(weights_of("r/best.ckpt"), weights_of(run / "best.ckpt"))
    assert "--finetune.checkpoint" in refused(fit.main, "--config=densenet_finetune_svdb", *SMALL)


def test_few_shot_adapts_the_head_alone_and_never_scores_its_support(run):
    shots = ["--shots", "0", "3", "--draws=2", "--iterations=10", "--save_adapted"]
    assert test.main(["--ckpt", run / "best.ckpt", simulated(1), *shots, "--out=t"]) == 0
    metrics = metrics_of(Path("t"))
    assert [(row["shots"], row["draws"]) for row in metrics["few_shot"]] == [(0, 1), (3, 2)]
    draws = list(csv.DictReader(Path("t/few_shot.csv").read_text().splitlines()))
    assert float(draws[1]["macro_f1"]) == pytest.approx(metrics["macro_f1"])
    assert same_weights(backbone("t/adapted-3.ckpt"), backbone(run / "best.ckpt"))
    assert not same_weights(weights_of("t/adapted-3.ckpt"), weights_of(run / "best.ckpt"))
    support = load_model("t/adapted-3.ckpt").rosters["inherited"]
    assert 9 <= len(support) <= 12
    assert not set(support.patients("simulated")) & set(metrics["protocol"]["test_patients"])


def test_few_shot_works_on_rhythm_models(rhythm_run):
    assert test.main(["--ckpt", rhythm_run / "best.ckpt", simulated(2), "--shots", "1", "--draws=1", "--out=t"]) == 0
    assert metrics_of(Path("t"))["classes"] == ["AFIB", "NSR"]

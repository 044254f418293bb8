import math
from functools import partial

import numpy as np
import pytest
import torch
from lightning.pytorch import Trainer

from ecg_lightning.balancing import ClassWeights
from ecg_lightning.datamodules import SimulatedDataModule
from ecg_lightning.networks import CNN1D
from ecg_lightning.tasks import Classifier, CrossEntropy, FocalLoss

LOGITS, LABELS = torch.tensor([[0.9, 0.1], [0.6, 0.4]]).log(), torch.tensor([0, 1])


def test_losses_equal_their_formulas():
    easy, hard = -math.log(0.9), -math.log(0.4)
    weights = torch.tensor([1.0, 3.0])
    assert CrossEntropy()(LOGITS, LABELS, weights).item() == pytest.approx((easy + 3 * hard) / 4)
    assert FocalLoss(0)(LOGITS, LABELS, None).item() == pytest.approx((easy + hard) / 2)
    assert FocalLoss(2)(LOGITS, LABELS, weights).item() == pytest.approx((0.01 * easy + 3 * 0.36 * hard) / 4)


def test_a_plain_trainer_fits_and_tests_with_the_balancers_weights():
    data = SimulatedDataModule(patients=5, duration_s=60, rate_hz=60, classes=["N", "V"])
    data.training = ClassWeights().balance(data.training)
    task = Classifier(data.shape, partial(CNN1D, width=0.25))
    trainer = Trainer(max_epochs=1, logger=False, enable_checkpointing=False)
    trainer.fit(task, data)
    normal, ventricular = data.parts["train"].counts()
    assert (task.class_weights[1] / task.class_weights[0]).item() == pytest.approx(normal / ventricular)
    trainer.test(task, data)
    assert np.array_equal(task.confusion.sum(dim=1), data.parts["test"].counts())

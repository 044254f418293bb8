import torch

from ecg_lightning.tasks.tally import EpochTally


def test_the_tally_has_the_mean_loss_and_the_truth_in_rows():
    tally = EpochTally(classes=3, device=torch.device("cpu"))
    verdicts = torch.eye(3)
    tally.add(torch.tensor(1.0, requires_grad=True), verdicts[[0, 0, 2]], torch.tensor([0, 0, 1]))
    tally.add(torch.tensor(2.0, dtype=torch.float64), verdicts[[2, 0]], torch.tensor([1, 2]))
    assert tally.confusion.tolist() == [[2, 0, 0], [0, 0, 2], [1, 0, 0]]
    assert tally.mean_loss() == 1.5
    assert not tally.mean_loss().requires_grad

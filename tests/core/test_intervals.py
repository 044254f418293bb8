import numpy as np

from ecg_lightning.core.intervals import between, lies_in, runs_of, without


def test_cutting_spans_out_agrees_with_masks():
    rng = np.random.default_rng(0)
    for _ in range(50):
        first, second = rng.random((2, 30)) < rng.random((2, 1))
        assert without(runs_of(first), runs_of(second)).tolist() == runs_of(first & ~second).tolist()
        assert between(runs_of(first), 30).tolist() == runs_of(~first).tolist()
        assert (
            lies_in(np.arange(30), np.vstack([runs_of(first), runs_of(second)])).tolist() == (first | second).tolist()
        )

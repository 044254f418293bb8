import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("from ecg_lightning.cli import data, export, fit, predict, score, study, test; fit.main(['--list'])", "torch"),
        ("from ecg_lightning.prediction import Predictor; Predictor()", "lightning"),
    ],
)
def test_slow_imports_wait_until_they_are_needed(code, unwanted):
    subprocess.run([sys.executable, "-c", f"{code}; import sys; assert {unwanted!r} not in sys.modules"], check=True)

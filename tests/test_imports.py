import json
import subprocess
import sys

import numpy as np
import pytest

from ecg_lightning.records.simulator import simulate
from tests.helpers import write_record

LIST_RECIPES = """
from ecg_lightning.cli import data, export, fit, predict, score, study, test
assert fit.main(["--list"]) == 0
"""
IMPORT_ECG_DATA = """
from ecg_lightning.cli import data
"""
LIST_DATABASES = """
from ecg_lightning.cli import data, predict
assert data.main(["list"]) == 0
"""
MAKE_PREDICTOR = """
from ecg_lightning.prediction import Predictor
Predictor()
"""
REPORT_ON_A_STRIP = """
from ecg_lightning.cli.predict import main
assert main(["a", "--out=o"]) == 0
"""
LABEL_A_TABLE = """
from ecg_lightning.cli.predict import main
assert main(["a.csv", "--fs=250", "--out=o"]) == 0
"""
SCORE_A_RECORD = """
from ecg_lightning.cli.score import main
assert main(["--reference=.", "--test=.", "--annotator=atr", "--start_s=0", "--out=scores.json"]) == 0
"""
IMPORT_ALL_OF_REPORTING = """
import importlib, pkgutil
from ecg_lightning import reporting
for module in pkgutil.iter_modules(reporting.__path__):
    importlib.import_module(f"ecg_lightning.reporting.{module.name}")
"""


def run_without_importing(unwanted, code):
    check = f"import sys; assert {unwanted!r} not in sys.modules, '{unwanted} was imported'"
    subprocess.run([sys.executable, "-c", code + check], check=True)


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        (LIST_RECIPES, "torch"),
        (MAKE_PREDICTOR, "torch"),
        (IMPORT_ALL_OF_REPORTING, "torch"),
        (IMPORT_ECG_DATA, "numpy"),
        (LIST_DATABASES, "scipy.ndimage"),
        (LIST_DATABASES, "tqdm"),
    ],
    ids=["commands", "predictor", "reporting", "data", "list-scipy", "list-tqdm"],
)
def test_slow_imports_wait_until_they_are_needed(code, unwanted):
    run_without_importing(unwanted, code)


def test_the_report_on_a_short_recording_needs_no_matplotlib(tmp_path):
    write_record(tmp_path / "a", duration_s=5)
    run_without_importing("matplotlib", REPORT_ON_A_STRIP)
    assert "<svg" in (tmp_path / "o/a.html").read_text()


def test_labelling_with_the_bundled_models_needs_no_torch_even_to_choose_the_lead(tmp_path):
    ecg = simulate(0, 20, 250).signal_mv
    noise = np.random.default_rng(0).normal(size=len(ecg))
    np.savetxt("a.csv", np.column_stack([noise, ecg]), delimiter=",", header="x,y", comments="")
    run_without_importing("torch", LABEL_A_TABLE)
    assert json.loads((tmp_path / "o/a.json").read_text())["lead"] == "y"


def test_ecg_score_needs_no_torch(tmp_path):
    write_record(tmp_path / "a")
    run_without_importing("torch", SCORE_A_RECORD)
    assert "qrs_se" in (tmp_path / "scores.json").read_text()

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from ecg_lightning.core.shipped import MODELS
from tests.helpers import TINY, metrics_of

CHECKOUT = Path(__file__).parents[1]


def test_the_wheel_runs_a_shipped_recipe_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, CHECKOUT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall("site")
    page = Path("ecg_lightning/review/web/page")
    assert {file.name for file in ("site" / page).iterdir()} == {file.name for file in (CHECKOUT / page).iterdir()}
    assert {file.name for file in Path("site/ecg_lightning/models").iterdir()} == {
        file.name for file in MODELS.iterdir()
    }
    program = "import sys; from ecg_lightning.cli import fit; assert '/site/' in fit.__file__; sys.exit(fit.main())"
    subprocess.run([sys.executable, "-c", program, *TINY], check=True, env=os.environ | {"PYTHONPATH": "site"})
    assert metrics_of(Path("runs/demo"))["protocol"]["simulated"]

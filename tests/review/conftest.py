import shutil

import pytest

from ecg_lightning.review import ReviewFolder
from tests.review.made_review import write_model_output, write_recording


@pytest.fixture(scope="session")
def _begun(tmp_path_factory):
    root = tmp_path_factory.mktemp("review")
    recording = write_recording(root / "in")
    write_model_output(recording, root / "out")
    with ReviewFolder(root / "out") as folder:
        folder.open(recording).close()
    return root


@pytest.fixture
def begun(_begun, tmp_path):
    """Puts the made recording in `in/a.hea`, and a review of it without a decision in `out`."""
    shutil.copytree(_begun, tmp_path, dirs_exist_ok=True)


@pytest.fixture
def review(begun):
    with ReviewFolder("out") as folder, folder.open("in/a.hea") as review:
        yield review

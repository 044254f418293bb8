"""The released models and detectors give what they gave, within what another CPU's rounding explains."""

import numpy as np
import pytest

from tests.compatibility.behaviour import bundled_outputs
from tests.compatibility.pinned import RELEASES

CASES = [
    pytest.param(release, name, pinned, id=f"{release.name}-{name}")
    for release in RELEASES
    for name, pinned in dict(np.load(release / "bundled.npz")).items()
    if name != "predict.beat_confidence"  # the stages after the models may improve it
]


@pytest.fixture(scope="module")
def outputs():
    return {release: bundled_outputs(release) for release in RELEASES}


@pytest.mark.parametrize(("release", "name", "pinned"), CASES)
def test_an_output_on_a_simulated_record_is_unchanged(outputs, release, name, pinned):
    output = outputs[release][name]
    assert output.shape == pinned.shape
    if name.endswith("_samples"):
        np.testing.assert_allclose(output, pinned, rtol=0, atol=1)
    elif np.issubdtype(pinned.dtype, np.floating):
        np.testing.assert_allclose(output, pinned, rtol=1e-3, atol=1e-3)
    else:
        np.testing.assert_array_equal(output, pinned)

"""Choosing a lead by name, and converting its unit."""

import re
from collections.abc import Sequence

from ecg_lightning.core.errors import EcgError, listing

ANY_LEAD = "*"
"""In a list of preferred leads, stands for the first ECG channel."""

DEFAULT_LEADS = ("MLII", "II", ANY_LEAD)

_MV_PER_UNIT = {"mv": 1.0, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3, "v": 1e3}
_NOT_ECG = re.compile(r"pleth|ppg|resp|abp|art|cvp|pap|spo2|sao2|eeg|emg|eog|eda|temp|acc|marker|flow|co2")


def mv_per_unit(unit: str) -> float | None:
    """The factor to millivolts, or None where the unit is no voltage."""
    return _MV_PER_UNIT.get(unit.strip().lower())


def choose_lead(names: Sequence[str], units: Sequence[str], preferred: Sequence[str], source: object) -> int:
    """The position in `names` of the first preferred lead that is present and holds a voltage."""
    voltages = [position for position, unit in enumerate(units) if mv_per_unit(unit)]
    for wanted in preferred:
        for position in voltages:
            name = _canonical(names[position])
            if not _NOT_ECG.match(name) if wanted == ANY_LEAD else name == _canonical(wanted):
                return position
    wanted = " or ".join(lead for lead in preferred if lead != ANY_LEAD)
    missing = "no ECG lead" if ANY_LEAD in preferred else f"no lead {wanted}"
    channels = listing((f"{name} ({unit})" for name, unit in zip(names, units, strict=True)), most=15)
    raise EcgError(f"{source} has {missing}. Its channels are: {channels}. Name one that is in V, mV or µV.")


def _canonical(name: str) -> str:
    """'ECG II', 'Lead_II' and 'ii' are one lead."""
    return re.sub(r"^(ecg|ekg|lead)+(?=[a-z])", "", re.sub(r"[\s_-]", "", name.lower()))

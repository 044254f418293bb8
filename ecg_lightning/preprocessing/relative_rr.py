"""RR intervals relative to the patient's own rhythm. An interval of 0.6 s is early at rest, and ordinary on a walk."""

import numpy as np
import scipy  # which imports ndimage when it is first used, so that listing databases stays quick

RELATIVE_RR_FEATURES = ("before_to_local", "after_to_local", "before_to_long_term", "after_to_long_term")
"""The logarithm of the interval before or after the beat, over the mean of the local or of the long-term intervals."""

_LOCAL_BEATS = 11
_LONG_TERM_BEATS = 161  # about two minutes, which is within the context that prediction gives a beat


def relative_rr(rr_s: np.ndarray) -> np.ndarray:
    """Return the `RELATIVE_RR_FEATURES`, `[beats, 4]`, from the interval before each beat in seconds."""
    after_s = np.append(rr_s[1:], rr_s[-1])
    local_s = scipy.ndimage.uniform_filter1d(rr_s, _LOCAL_BEATS, mode="reflect")
    long_term_s = scipy.ndimage.uniform_filter1d(rr_s, _LONG_TERM_BEATS, mode="reflect")
    ratios = [rr_s / local_s, after_s / local_s, rr_s / long_term_s, after_s / long_term_s]
    return np.log(np.column_stack(ratios))


def rr_features(rr_s: np.ndarray, with_relative: bool) -> np.ndarray:
    """Return the interval before each beat in seconds, followed if wanted by the relative features."""
    if with_relative:
        return np.column_stack([rr_s, relative_rr(rr_s)])
    return rr_s[:, None]

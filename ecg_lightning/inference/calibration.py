"""Temperature scaling (Guo et al. 2017). It changes how sure a model is, and never what it says."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

_LIMITS = (0.25, 8.0)  # a validation part without a mistake would drive it to 0


def best_temperature(logits: np.ndarray, label: np.ndarray) -> float:
    """What to divide the logits by for the least cross-entropy."""

    def loss(log_temperature: float) -> float:
        return -log_softmax(logits.astype(float) / np.exp(log_temperature), axis=1)[np.arange(len(label)), label].mean()

    return round(float(np.exp(minimize_scalar(loss, bounds=np.log(_LIMITS), method="bounded").x)), 4)

"""Ways to handle class imbalance. Any of them works with any network."""

from ecg_lightning.balancing.augmentation import AlteredRecords
from ecg_lightning.balancing.base import Balancer, Chain, Workshop
from ecg_lightning.balancing.gan import GAN
from ecg_lightning.balancing.oversampling import ADASYN, SMOTE, RandomOversampler
from ecg_lightning.balancing.translation import Translation
from ecg_lightning.balancing.weights import ClassWeights, WeightedSampler

__all__ = [
    "ADASYN",
    "GAN",
    "SMOTE",
    "AlteredRecords",
    "Balancer",
    "Chain",
    "ClassWeights",
    "RandomOversampler",
    "Translation",
    "WeightedSampler",
    "Workshop",
]

"""Ways to handle class imbalance. Any of them works with any network."""

from ecg_lightning.balancing.base import Balancer, Chain
from ecg_lightning.balancing.weights import ClassWeights, WeightedSampler

__all__ = ["Balancer", "Chain", "ClassWeights", "WeightedSampler"]

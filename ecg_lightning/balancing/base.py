"""What every balancer provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ecg_lightning.core.components import Component
from ecg_lightning.datamodules import TrainingSet


class Balancer(Component, ABC):
    @abstractmethod
    def balance(self, training: TrainingSet) -> TrainingSet:
        """A better balanced training set. It is handed the training part of the current fold, and no other."""


@dataclass(frozen=True)
class Chain(Balancer):
    """Several balancers, each working on what the one before left.

    Args:
        balancers: In order.
    """

    balancers: list[Balancer]

    def balance(self, training: TrainingSet) -> TrainingSet:
        for balancer in self.balancers:
            training = balancer.balance(training)
        return training

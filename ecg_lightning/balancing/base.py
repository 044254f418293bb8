"""What every balancer provides, and what it may ask for."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from typing_extensions import override

from ecg_lightning.core.components import Component
from ecg_lightning.datamodules import DataShape, Segments, TrainingSet
from ecg_lightning.networks import Network
from ecg_lightning.preprocessing import Pipeline
from ecg_lightning.records import Record
from ecg_lightning.tasks import GANTask


class BalancerContext(Protocol):
    """What a run offers its balancer: facts about the data, and the training of helper models.

    A helper model is trained as a stage of the run, and a finished stage is loaded instead. `reuse` is an earlier
    run's folder to take the stage from. A stage that has seen this run's test data is refused.
    """

    @property
    def shape(self) -> DataShape:
        """The classes and the size of a segment."""

    @property
    def seed(self) -> int:
        """The seed of the run."""

    @property
    def batch_size(self) -> int:
        """The segments per batch of the run's classifier."""

    @property
    def pipeline(self) -> Pipeline:
        """The preprocessing that cut the segments."""

    def read(self, record: str, leads: Sequence[str] | None = None) -> Record:
        """Read a record that has training segments, in the run's lead or in the first of `leads` that it has."""

    def train_gan(
        self,
        name: str,
        gan: GANTask,
        settings: Any,
        training: TrainingSet,
        batch_size: int,
        epochs: int,
        reuse: Path | None,
    ) -> None:
        """Train `gan` in place, as the stage `name`. A stored stage is taken only if it has the same `settings`."""

    def train_classifier(self, name: str, segments: Segments, epochs: int | None, reuse: Path | None) -> Network:
        """Train the recipe's own network without balancing, as the stage `name`, and return it."""


class Balancer(Component, ABC):
    """The base of all ways to handle class imbalance."""

    @abstractmethod
    def balance(self, training: TrainingSet, workshop: BalancerContext) -> TrainingSet:
        """Return a better balanced training set.

        Args:
            training: The training part of the current fold. A balancer sees no other part.
            workshop: The run's context, which trains any helper models.
        """


@dataclass(frozen=True)
class Chain(Balancer):
    """Applies several balancers, each working on what the one before left.

    Args:
        balancers: The balancers, in order.
    """

    balancers: list[Balancer]

    @override
    def balance(self, training: TrainingSet, workshop: BalancerContext) -> TrainingSet:
        for balancer in self.balancers:
            training = balancer.balance(training, workshop)
        return training

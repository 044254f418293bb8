"""Plain `nn.Module`s with one contract, `Network`."""

from ecg_lightning.networks.base import Network, NetworkFactory
from ecg_lightning.networks.cnn1d import CNN1D

__all__ = ["CNN1D", "Network", "NetworkFactory"]

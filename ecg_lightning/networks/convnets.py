"""The two EEG networks of Schirrmeister et al. (2017), which Kim et al. (2022) use as baselines."""

from torch import Tensor, nn

from ecg_lightning.core.errors import require_fraction
from ecg_lightning.datamodules.segments import DataShape
from ecg_lightning.networks.base import Network


class ShallowConvNet(Network):
    """Temporal and spatial convolution, squaring, mean pooling and a logarithm: band power over time.

    Args:
        width: Multiplies the 40 filters.
        dropout: Before the head.
    """

    def __init__(self, shape: DataShape, width: float = 1.0, dropout: float = 0.5) -> None:
        super().__init__(shape, width)
        require_fraction(dropout=dropout)
        self.require_length(99)
        filters = self.scaled(40)
        self.filters = nn.Sequential(*_temporal_and_spatial(shape.channels, filters, 25), nn.BatchNorm1d(filters))
        self.pool = nn.AvgPool1d(75, 15)
        self.dropout = nn.Dropout(dropout)
        self._features = filters * ((shape.length - 99) // 15 + 1)
        self.head = self.new_head(len(shape.classes))

    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        return self.dropout(self.pool(self.filters(signal).square()).clamp_min(1e-6).log().flatten(1))

    def new_head(self, classes: int) -> nn.Module:
        return nn.Linear(self._features, classes)


class DeepConvNet(Network):
    """Four blocks of convolution, batch norm, ELU and max-pooling. Convolutions are padded, so that beats fit.

    Args:
        width: Multiplies the 25, 50, 100 and 200 filters.
        dropout: Before each block but the first.
    """

    def __init__(self, shape: DataShape, width: float = 1.0, dropout: float = 0.5) -> None:
        super().__init__(shape, width)
        require_fraction(dropout=dropout)
        self.require_length(90)
        channels = self.scaled(25)
        self.body = nn.Sequential(*_temporal_and_spatial(shape.channels, channels, 10), *_finish(channels))
        for filters in map(self.scaled, (50, 100, 200)):
            self.body.extend([nn.Dropout(dropout), nn.ZeroPad1d((4, 5)), nn.Conv1d(channels, filters, 10, bias=False)])
            self.body.extend(_finish(filters))
            channels = filters
        self._features = channels * ((shape.length - 9) // 81)
        self.head = self.new_head(len(shape.classes))

    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        return self.body(signal).flatten(1)

    def new_head(self, classes: int) -> nn.Module:
        return nn.Linear(self._features, classes)


def _temporal_and_spatial(channels: int, filters: int, kernel_size: int) -> list[nn.Module]:
    return [nn.Conv1d(channels, filters, kernel_size), nn.Conv1d(filters, filters, 1, bias=False)]


def _finish(channels: int) -> list[nn.Module]:
    return [nn.BatchNorm1d(channels), nn.ELU(), nn.MaxPool1d(3)]

"""The 1-D CNN of Alipo-on et al."""

from torch import Tensor, nn

from ecg_lightning.core.errors import require_fraction, require_positive
from ecg_lightning.datamodules.segments import DataShape
from ecg_lightning.networks.base import Network
from ecg_lightning.networks.blocks import ActivityPenalty


class CNN1D(Network):
    """Two blocks of convolution, ReLU, batch norm and max-pooling, then two dense layers (Alipo-on et al.).

    The paper's text gives no sizes. Here the blocks have 16 and 32 filters and pool by 3, and the dense
    layers have 256 and 128 units.

    Args:
        width: Multiplies the filters and units.
        kernel_size: Of both convolutions.
        dropout: After the dense layers.
        activity_penalty: The L2 penalty on each dense layer's output.
    """

    def __init__(
        self,
        shape: DataShape,
        width: float = 1.0,
        kernel_size: int = 7,
        dropout: float = 0.5,
        activity_penalty: float = 1e-4,
    ) -> None:
        super().__init__(shape, width)
        require_positive(kernel_size=kernel_size)
        require_fraction(dropout=dropout, activity_penalty=activity_penalty)
        self.require_length(9)
        first, second, wide, self._units = map(self.scaled, (16, 32, 256, 128))
        self.body = nn.Sequential(
            _block(shape.channels, first, kernel_size),
            _block(first, second, kernel_size),
            nn.Flatten(),
            *(nn.Linear(second * (shape.length // 9), wide), nn.ReLU(), ActivityPenalty(activity_penalty)),
            *(nn.Linear(wide, self._units), nn.ReLU(), ActivityPenalty(activity_penalty)),
            nn.Dropout(dropout),
        )
        self.head = self.new_head(len(shape.classes))

    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        return self.body(signal)

    def new_head(self, classes: int) -> nn.Module:
        return nn.Linear(self._units, classes)


def _block(inputs: int, filters: int, kernel_size: int) -> nn.Module:
    convolution = nn.Conv1d(inputs, filters, kernel_size, padding="same")
    return nn.Sequential(convolution, nn.ReLU(), nn.BatchNorm1d(filters), nn.MaxPool1d(3))

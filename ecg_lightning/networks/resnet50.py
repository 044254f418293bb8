"""The 1-D ResNet-50 of Alipo-on et al."""

from torch import Tensor, nn

from ecg_lightning.datamodules.segments import DataShape
from ecg_lightning.networks.base import Network
from ecg_lightning.networks.blocks import Residual, convolution_with_norm


class ResNet50(Network):
    """ResNet-50 in one dimension: four bottleneck stages with 2, 3, 5 and 2 identity blocks (Alipo-on et al.).

    The stem has He et al.'s kernel of 7, where the text says 1. The dense layer's size is not given; 896 units
    bring the total to the paper's 17.8 M parameters.

    Args:
        width: Multiplies the filters and units.
    """

    def __init__(self, shape: DataShape, width: float = 1.0) -> None:
        super().__init__(shape, width)
        channels = self.scaled(64)
        layers = [convolution_with_norm(shape.channels, channels, 7, stride=2), nn.ReLU(), nn.MaxPool1d(3, 2, 1)]
        for stage, identity_blocks in enumerate((2, 3, 5, 2)):
            narrow = self.scaled(64 * 2**stage)
            for block in range(1 + identity_blocks):
                layers += [_bottleneck(channels, narrow, stride=2 if stage and not block else 1), nn.ReLU()]
                channels = 4 * narrow
        self.body = nn.Sequential(*layers)
        self._units = self.scaled(896)
        self.dense = nn.Sequential(nn.Linear(channels, self._units), nn.ReLU())
        self.head = self.new_head(len(shape.classes))

    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        return self.dense(self.body(signal).mean(dim=2))

    def new_head(self, classes: int) -> nn.Module:
        return nn.Linear(self._units, classes)


def _bottleneck(inputs: int, narrow: int, stride: int) -> nn.Module:
    widen = convolution_with_norm(narrow, 4 * narrow, 1)
    nn.init.constant_(widen.get_parameter("1.weight"), 0.1)  # blocks start near the identity, which trains faster
    branch = nn.Sequential(
        *(convolution_with_norm(inputs, narrow, 1), nn.ReLU()),
        *(convolution_with_norm(narrow, narrow, 3, stride), nn.ReLU()),
        widen,
    )
    return Residual(branch, inputs, 4 * narrow, stride)

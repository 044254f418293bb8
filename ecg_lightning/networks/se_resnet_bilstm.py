"""The SE-ResNet with BiLSTM of Kim et al. (2022)."""

from torch import Tensor, nn

from ecg_lightning.core.errors import require, require_positive
from ecg_lightning.datamodules.segments import DataShape
from ecg_lightning.networks.base import Network
from ecg_lightning.networks.blocks import Residual, convolution_with_norm

_KERNEL = 7


class _SqueezeExcite(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        narrow = max(2, channels // 8)
        self.gate = nn.Sequential(nn.Linear(channels, narrow), nn.ReLU(), nn.Linear(narrow, channels), nn.Sigmoid())

    def forward(self, maps: Tensor) -> Tensor:
        return maps * self.gate(maps.mean(dim=2))[..., None]


class SEResNetBiLSTM(Network):
    """Four stages of squeeze-and-excitation residual blocks, a BiLSTM, and dense layers (Kim et al. 2022).

    Where the paper's text and its Table II differ, this follows the table: average pooling, and dense layers of
    333 and 37. The table's four layers a stage are read as two blocks of two convolutions.

    Args:
        width: Multiplies the filters and the 64 LSTM units.
        resnet: Without it, the BiLSTM reads the signal itself.
        se: Squeeze-and-excitation in the residual blocks.
        bilstm: Without it, the ResNet's maps are pooled.
        blocks: Residual blocks a stage.
        stem_stride: Of the first convolution. Training is about that many times faster.
    """

    def __init__(
        self,
        shape: DataShape,
        width: float = 1.0,
        resnet: bool = True,
        se: bool = True,
        bilstm: bool = True,
        blocks: int = 2,
        stem_stride: int = 1,
    ) -> None:
        super().__init__(shape, width)
        require(resnet or bilstm, "SEResNetBiLSTM needs resnet, bilstm or both.")
        require_positive(blocks=blocks, stem_stride=stem_stride)
        channels = shape.channels
        self.resnet = nn.Sequential()
        if resnet:
            for stage, filters in enumerate(map(self.scaled, (32, 64, 96, 128))):
                stride, activation = (2, nn.ReLU()) if stage else (stem_stride, nn.LeakyReLU())
                self.resnet.extend([convolution_with_norm(channels, filters, _KERNEL, stride), activation])
                self.resnet.extend(_block(filters, se) for _ in range(blocks))
                channels = filters
            self.resnet.extend([convolution_with_norm(channels, channels, _KERNEL), nn.ReLU()])
        self.lstm = nn.LSTM(channels, self.scaled(64), batch_first=True, bidirectional=True) if bilstm else None
        self._features = 2 * self.scaled(64) if bilstm else channels
        self.head = self.new_head(len(shape.classes))

    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        steps = self.resnet(signal).transpose(1, 2)
        return (steps if self.lstm is None else self.lstm(steps)[0]).mean(dim=1)

    def new_head(self, classes: int) -> nn.Module:
        hidden = (nn.Linear(self._features, 333), nn.ReLU(), nn.Linear(333, 37), nn.ReLU())
        return nn.Sequential(*hidden, nn.Linear(37, classes))


def _block(channels: int, se: bool) -> nn.Module:
    branch = nn.Sequential()
    for _ in range(2):
        branch.extend([convolution_with_norm(channels, channels, _KERNEL), nn.LeakyReLU()])
    if se:
        branch.append(_SqueezeExcite(channels))
    return Residual(branch, channels, channels)

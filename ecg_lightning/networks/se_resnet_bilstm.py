"""The SE-ResNet with BiLSTM of Kim et al. (2022)."""

from torch import Tensor, nn
from torch.nn import functional
from typing_extensions import override

from ecg_lightning.core.errors import require, require_positive
from ecg_lightning.datamodules.segments import DataShape
from ecg_lightning.networks.base import Network
from ecg_lightning.networks.blocks import Residual
from ecg_lightning.networks.memory_layout import image_memory_format, lstm_outputs

_STAGE_FILTERS = (32, 64, 96, 128)
_STAGE_STRIDE = 2
_KERNEL_SIZE = 7
_CONVOLUTIONS_PER_BLOCK = 2
_SQUEEZE_RATIO = 8
_FEWEST_SQUEEZED_UNITS = 2
_LSTM_UNITS = 64
_HEAD_UNITS = (333, 37)  # from the paper's Table II


class _RowConvolution(nn.Conv1d):
    """Applies the weights of a 1-D convolution to images of one row, `[batch, channels, 1, length]`."""

    @override
    def forward(self, rows: Tensor) -> Tensor:
        # Not unsqueeze, whose gradient for one input channel has strides that DDP warns of.
        kernels = self.weight.unflatten(2, (1, -1)).to(memory_format=image_memory_format(rows.device))
        return functional.conv2d(rows, kernels, self.bias, stride=(1, *self.stride), padding=(0, *self.padding))


class _ConvolutionWithNorm(nn.Sequential):
    """A 1-D convolution and its batch norm, with the weights and the results of `blocks.convolution_with_norm`.

    It works on images of one row, because torch has the channels-last layout only for images. In the plain layout, a
    CPU reorders the maps before and after every convolution.
    """

    def __init__(self, inputs: int, outputs: int, stride: int = 1) -> None:
        convolution = _RowConvolution(inputs, outputs, _KERNEL_SIZE, stride, padding=_KERNEL_SIZE // 2, bias=False)
        super().__init__(convolution, nn.BatchNorm2d(outputs))

    @override
    def forward(self, maps: Tensor) -> Tensor:
        return super().forward(maps.unsqueeze(2)).squeeze(2)


class _SqueezeExcite(nn.Module):
    """Weights each channel of `[batch, channels, length]` by a function of all channels' means."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        squeezed = max(_FEWEST_SQUEEZED_UNITS, channels // _SQUEEZE_RATIO)
        self.gate = nn.Sequential(
            nn.Linear(channels, squeezed),
            nn.ReLU(),
            nn.Linear(squeezed, channels),
            nn.Sigmoid(),
        )

    def forward(self, maps: Tensor) -> Tensor:
        weights = self.gate(maps.mean(dim=2))
        return maps * weights[..., None]


class SEResNetBiLSTM(Network):
    """This network has four stages of squeeze-and-excitation residual blocks, a BiLSTM, and dense layers.

    It is from Kim et al. (2022), "Automatic Cardiac Arrhythmia Classification Using Residual Network Combined With
    Long Short-Term Memory". Where the paper's text and its Table II differ, this follows the table: average pooling,
    and dense layers of 333 and 37. The table's four layers a stage are read as two blocks of two convolutions.

    With the defaults, `[batch, channels, length]` becomes maps of `[batch, 128, length / 8]`. The mean of the BiLSTM's
    outputs over them gives features of `[batch, 128]`. `aux` is not read.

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
        self.resnet = self._new_resnet(se, blocks, stem_stride) if resnet else nn.Sequential()
        channels = self.scaled(_STAGE_FILTERS[-1]) if resnet else shape.channels
        lstm_units = self.scaled(_LSTM_UNITS)
        self.lstm = nn.LSTM(channels, lstm_units, batch_first=True, bidirectional=True) if bilstm else None
        self._feature_count = 2 * lstm_units if bilstm else channels
        self.head = self.new_head(len(shape.classes))

    @override
    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        steps = self.resnet(signal).transpose(1, 2)
        if self.lstm is not None:
            steps = lstm_outputs(self.lstm, steps)
        return steps.mean(dim=1)

    @override
    def new_head(self, classes: int) -> nn.Module:
        first_units, second_units = _HEAD_UNITS
        return nn.Sequential(
            nn.Linear(self._feature_count, first_units),
            nn.ReLU(),
            nn.Linear(first_units, second_units),
            nn.ReLU(),
            nn.Linear(second_units, classes),
        )

    def _new_resnet(self, se: bool, blocks: int, stem_stride: int) -> nn.Sequential:
        resnet = nn.Sequential()
        channels = self.shape.channels
        for stage, filters in enumerate(map(self.scaled, _STAGE_FILTERS)):
            is_stem = stage == 0
            stride = stem_stride if is_stem else _STAGE_STRIDE
            resnet.append(_ConvolutionWithNorm(channels, filters, stride))
            resnet.append(nn.LeakyReLU() if is_stem else nn.ReLU())
            for _ in range(blocks):
                resnet.append(_residual_block(filters, se))
            channels = filters
        resnet.append(_ConvolutionWithNorm(channels, channels))
        resnet.append(nn.ReLU())
        return resnet


def _residual_block(channels: int, se: bool) -> nn.Module:
    branch = nn.Sequential()
    for _ in range(_CONVOLUTIONS_PER_BLOCK):
        branch.append(_ConvolutionWithNorm(channels, channels))
        branch.append(nn.LeakyReLU())
    if se:
        branch.append(_SqueezeExcite(channels))
    return Residual(branch, channels, channels)

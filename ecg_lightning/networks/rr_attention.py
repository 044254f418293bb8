"""The attention CNN of Zubair et al. (2023)."""

from itertools import pairwise

from torch import Tensor, nn

from ecg_lightning.core.errors import require, require_fraction, require_positive
from ecg_lightning.datamodules.segments import DataShape
from ecg_lightning.networks.base import Network
from ecg_lightning.networks.blocks import basic_block, convolution_with_norm

_PAPER_RATE_HZ = 360


class RRAttentionCNN(Network):
    """A residual CNN whose first feature maps are weighted by the RR interval (Zubair et al. 2023).

    The first auxiliary feature is the RR interval in seconds. The paper gives it no unit; here it is counted in
    samples at 360 Hz, whatever the data's rate, which puts α·RR near 3. The mask has one weight per feature map
    (eq. 4 and 5). The text gives no sizes after the first layer: three residual blocks of 32, 64 and 64 maps
    follow, each after a pooling. A softmax stands in for the paper's sigmoid.

    Args:
        width: Multiplies the feature maps.
        alpha: α in eq. 4.
        dropout: In the residual blocks and before the head.
    """

    def __init__(self, shape: DataShape, width: float = 1.0, alpha: float = 0.01, dropout: float = 0.5) -> None:
        super().__init__(shape, width)
        require_positive(alpha=alpha)
        require_fraction(dropout=dropout)
        require(
            shape.aux_features,
            "RRAttentionCNN needs the RR interval: use the TToT segmenter, or FixedWindow with rr: true.",
        )
        self.require_length(16)
        self._alpha = alpha
        sizes = [self.scaled(maps) for maps in (32, 32, 64, 64)]
        self.stem = nn.Sequential(convolution_with_norm(shape.channels, sizes[0], 7), nn.ReLU())
        self.gate = nn.Conv1d(sizes[0], sizes[0], 1)
        layers: list[nn.Module] = []
        for inputs, outputs in pairwise(sizes):
            layers += [nn.MaxPool1d(2), basic_block(inputs, outputs, 5, dropout)]
        self.body = nn.Sequential(*layers, nn.MaxPool1d(2), nn.Flatten(), nn.Dropout(dropout))
        self._features = sizes[-1] * (shape.length // 16)
        self.head = self.new_head(len(shape.classes))

    def _mask(self, maps: Tensor, aux: Tensor) -> Tensor:
        rr_samples = aux[:, :1, None].clamp_min(0.1) * _PAPER_RATE_HZ
        return self.gate(maps.mean(dim=2, keepdim=True) / (self._alpha * rr_samples)).sigmoid()

    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        maps = self.stem(signal)
        return self.body(maps * self._mask(maps, aux))

    def attention(self, signal: Tensor, aux: Tensor) -> dict[str, Tensor]:
        return {"Feature map": self._mask(self.stem(signal), aux)[..., 0]}

    def new_head(self, classes: int) -> nn.Module:
        return nn.Linear(self._features, classes)

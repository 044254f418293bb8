"""The ResNet-BiLSTM-Attention of Ma et al. (2022)."""

from typing import Literal

import torch
from torch import Tensor, nn

from ecg_lightning.core.errors import require_fraction
from ecg_lightning.datamodules.segments import DataShape
from ecg_lightning.networks.base import Network
from ecg_lightning.networks.blocks import basic_block, convolution_with_norm

Scoring = Literal["multiplicative", "concat", "additive"]
_FILTERS = (32, 32, 64, 64, 64, 128, 128)
_SHORTEST_SEQUENCE = 8


class _Attention(nn.Module):
    """Weights over the steps of `[batch, steps, features]`. The query is their mean."""

    def __init__(self, features: int, scoring: Scoring) -> None:
        super().__init__()
        self._scoring = scoring
        if scoring == "multiplicative":
            self.key = nn.Linear(features, features, bias=False)
        elif scoring == "concat":
            self.score = nn.Linear(2 * features, 1, bias=False)
        else:
            self.score = nn.Sequential(nn.Linear(2 * features, features), nn.Tanh(), nn.Linear(features, 1, bias=False))  # type: ignore[assignment]

    def forward(self, keys: Tensor) -> Tensor:
        query = keys.mean(dim=1, keepdim=True)
        if self._scoring == "multiplicative":
            scores = (query * self.key(keys)).sum(dim=2) / keys.shape[2] ** 0.5
        else:
            scores = self.score(torch.cat([query.expand_as(keys), keys], dim=2))[..., 0]
        return scores.softmax(dim=1)


class ResNetBiLSTM(Network):
    """Seven residual blocks, a BiLSTM, and attention over both's features (Ma et al. 2022).

    The paper pools after every block, which would leave the BiLSTM one step of a 150-sample beat. Here pooling
    stops while at least eight steps remain. The text gives no filter counts: they grow from 32 to 128.

    Args:
        width: Multiplies the filters and the 128 LSTM units.
        attention: The scoring form: `multiplicative` (eq. 11), `concat` (eq. 12) or `additive` (eq. 13). Null
            takes the mean over the steps, which is the paper's ablation.
        dropout: In the residual blocks.
    """

    def __init__(
        self, shape: DataShape, width: float = 1.0, attention: Scoring | None = "additive", dropout: float = 0.1
    ) -> None:
        super().__init__(shape, width)
        require_fraction(dropout=dropout)
        channels, steps = self.scaled(_FILTERS[0]), shape.length
        layers: list[nn.Module] = [convolution_with_norm(shape.channels, channels, 7), nn.ReLU()]
        for filters in map(self.scaled, _FILTERS):
            layers.append(basic_block(channels, filters, 3, dropout))
            channels = filters
            if steps // 2 >= _SHORTEST_SEQUENCE:
                layers.append(nn.MaxPool1d(2))
                steps //= 2
        self.resnet = nn.Sequential(*layers)
        self.lstm = nn.LSTM(channels, self.scaled(128), batch_first=True, bidirectional=True)
        self._features = channels + 2 * self.scaled(128)
        self.weigh = _Attention(self._features, attention) if attention else None
        self.head = self.new_head(len(shape.classes))

    def _fused(self, signal: Tensor) -> Tensor:
        local = self.resnet(signal).transpose(1, 2)
        return torch.cat([local, self.lstm(local)[0]], dim=2)

    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        fused = self._fused(signal)
        return fused.mean(dim=1) if self.weigh is None else (self.weigh(fused)[..., None] * fused).sum(dim=1)

    def attention(self, signal: Tensor, aux: Tensor) -> dict[str, Tensor]:
        return {} if self.weigh is None else {"Time step": self.weigh(self._fused(signal))}

    def new_head(self, classes: int) -> nn.Module:
        return nn.Linear(self._features, classes)

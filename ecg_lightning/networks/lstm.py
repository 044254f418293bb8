"""The LSTM of Alipo-on et al."""

from torch import Tensor, nn

from ecg_lightning.core.errors import require_fraction, require_positive
from ecg_lightning.datamodules.segments import DataShape
from ecg_lightning.networks.base import Network
from ecg_lightning.networks.blocks import ActivityPenalty, in_steps


class DenseLSTM(Network):
    """A dense layer, an LSTM of 128, and two dense layers with dropout, batch norm and Swish (Alipo-on et al.).

    The dense sizes are not in the text: 32 before the LSTM, 128 and 64 after it. The LSTM reads the segment
    backwards, so that it ends on the beat and not on the padding of the Kaggle form.

    Args:
        width: Multiplies the units.
        samples_per_step: Samples that the LSTM takes at once. Training is about that many times faster.
        dropout: After each of the last dense layers.
        activity_penalty: The L2 penalty on each of their outputs.
    """

    def __init__(
        self,
        shape: DataShape,
        width: float = 1.0,
        samples_per_step: int = 1,
        dropout: float = 0.5,
        activity_penalty: float = 1e-5,
    ) -> None:
        super().__init__(shape, width)
        require_positive(samples_per_step=samples_per_step)
        require_fraction(dropout=dropout, activity_penalty=activity_penalty)
        self._samples_per_step = samples_per_step
        embedded, memory, wide, self._units = map(self.scaled, (32, 128, 128, 64))
        self.embed = nn.Sequential(nn.Linear(shape.channels * samples_per_step, embedded), nn.SiLU())
        self.lstm = nn.LSTM(embedded, memory, batch_first=True)
        self.dense = nn.Sequential()
        for inputs, units in ((memory, wide), (wide, self._units)):
            self.dense.extend([nn.Linear(inputs, units), nn.SiLU(), ActivityPenalty(activity_penalty)])
            self.dense.extend([nn.Dropout(dropout), nn.BatchNorm1d(units)])
        self.head = self.new_head(len(shape.classes))

    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        steps = self.embed(in_steps(signal, self._samples_per_step).flip(1))
        return self.dense(self.lstm(steps)[0][:, -1])

    def new_head(self, classes: int) -> nn.Module:
        return nn.Linear(self._units, classes)

"""Plain `nn.Module`s with one contract, `Network`."""

from ecg_lightning.networks.base import Network, NetworkFactory
from ecg_lightning.networks.beatnet import BeatNet
from ecg_lightning.networks.cnn1d import CNN1D
from ecg_lightning.networks.convnets import DeepConvNet, ShallowConvNet
from ecg_lightning.networks.densenet import DenseNet1D, DenseNet2D
from ecg_lightning.networks.gans import BiLSTMGAN, ConditionalGAN, ConvGAN, GANArchitecture
from ecg_lightning.networks.lstm import DenseLSTM
from ecg_lightning.networks.resnet50 import ResNet50
from ecg_lightning.networks.resnet_bilstm import ResNetBiLSTM
from ecg_lightning.networks.rhythmnet import RhythmNet
from ecg_lightning.networks.rr_attention import RRAttentionCNN
from ecg_lightning.networks.se_resnet_bilstm import SEResNetBiLSTM
from ecg_lightning.networks.two_step import TwoStepNetwork

__all__ = [
    "CNN1D",
    "BeatNet",
    "BiLSTMGAN",
    "ConditionalGAN",
    "ConvGAN",
    "DeepConvNet",
    "DenseLSTM",
    "DenseNet1D",
    "DenseNet2D",
    "GANArchitecture",
    "Network",
    "NetworkFactory",
    "RRAttentionCNN",
    "ResNet50",
    "ResNetBiLSTM",
    "RhythmNet",
    "SEResNetBiLSTM",
    "ShallowConvNet",
    "TwoStepNetwork",
]

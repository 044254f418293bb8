# Alipo-on et al.: five runs of each network
seeds: [0, 1, 2, 3, 4]
metrics: [weighted_f1, weighted_precision, weighted_recall, macro_f1]
variants:
  cnn1d: {config: cnn1d_gan_mitdb}
  lstm: {config: lstm_gan_mitdb}
  resnet50: {config: resnet50_gan_mitdb}

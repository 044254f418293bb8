# Every beat recipe on the same five folds of unseen MIT-BIH patients, over N, S and V
set:
  data.exclude: [102, 104, 107, 217]
  data.classes: [N, S, V]
  data.split: PatientSplit
  data.split.val_fraction: 0.2
folds: 5
metrics: [macro_f1, per_class.S.f1, per_class.V.f1, accuracy]
variants:
  cnn1d: {config: cnn1d_mitdb}
  cnn1d_gan: {config: cnn1d_gan_mitdb, set: {balancer.targets: {S: 4958}}}
  lstm_gan: {config: lstm_gan_mitdb, set: {balancer.targets: {S: 4958}}}
  resnet50_gan: {config: resnet50_gan_mitdb, set: {balancer.targets: {S: 4958}}}
  densenet: {config: densenet_mitdb}
  attention_translation: {config: attention_translation_mitdb}
  resnet_bilstm_gan: {config: resnet_bilstm_gan_mitdb}

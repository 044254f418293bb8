# Alipo-on et al.: ResNet-50 on MIT-BIH beats, with a BiLSTM GAN
# The paper's split shares patients. For unseen ones, add --data.split DS1DS2 or PatientSplit.
data:
  class_path: MITDBDataModule
  init_args:
    rate_hz: 125
    segmenter: KaggleBeat
    classes: [N, S, V, F, Q]
    split:
      class_path: StratifiedSplit
      init_args: {test_fraction: 0.2}
    batch_size: 64
model:
  class_path: Classifier
  init_args:
    network: ResNet50
    loss: CrossEntropy
    optimizer:
      class_path: Adam
      init_args: {lr: 1.0e-4, fused: true}
balancer:
  class_path: GAN
  init_args:
    architecture: BiLSTMGAN
    targets: {S: 4958, F: 2150}
checkpoint: {monitor: val/macro_f1}
early_stopping: {monitor: val/loss, patience: 5}
trainer:
  max_epochs: 25

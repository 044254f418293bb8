# A small CNN on simulated patients, offline, in under a minute
data:
  class_path: SimulatedDataModule
  init_args:
    rate_hz: 125
    preprocessing:
      - class_path: Butterworth
    segmenter:
      class_path: FixedWindow
      init_args: {before_s: 0.8, after_s: 0.48}
    classes: [N, S, V, F]
    split: PatientSplit
model:
  class_path: Classifier
  init_args:
    network:
      class_path: CNN1D
      init_args: {width: 0.5}
    optimizer:
      class_path: Adam
      init_args: {lr: 1.0e-3, fused: true}
balancer:
  class_path: ClassWeights
  init_args: {power: 0.5}
trainer:
  max_epochs: 6

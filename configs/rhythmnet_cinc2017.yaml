# Our rhythm classifier on the four classes of CinC 2017, scored per recording
data:
  class_path: CinC2017DataModule
  init_args:
    rate_hz: 200
    preprocessing: [Butterworth]
    segmenter:
      class_path: RhythmContext
      init_args: {window_s: 30, stride_s: 10}
    classes: [NSR, AFIB, Other, Noise]
    split:
      class_path: PatientSplit
      init_args: {folds: 5, fold: 0, val_fraction: 0.1}
    batch_size: 128
model:
  class_path: Classifier
  init_args:
    network: RhythmNet
    optimizer:
      class_path: torch.optim.AdamW
      init_args: {lr: 3.0e-3, weight_decay: 0.1, fused: true}
    scheduler: CosineDecay
balancer:
  class_path: ClassWeights
  init_args: {power: 0.25}
checkpoint: {monitor: null}
calibrate: true
trainer:
  max_epochs: 30

# Makes any recipe affordable on two cores: a quarter of the width, and short training
# Each epoch takes another random sample of the training set. So few steps need a higher, decaying rate.
model:
  init_args:
    network:
      init_args: {width: 0.25}
    optimizer:
      init_args: {lr: 3.0e-3}
    scheduler: CosineDecay
trainer:
  accelerator: cpu
  max_epochs: 12
  limit_train_batches: 400
  limit_val_batches: 100

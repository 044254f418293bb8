# The bundled beat model, fine-tuned on your own labels, such as those of ecg-review
# Add --data.folder DIR. The settings are gentle, because a few patients easily teach a model their own habits.
finetune: {checkpoint: beats, head: keep}
data:
  class_path: FolderDataModule
  init_args:
    folder: review
    split:
      class_path: PatientSplit
      init_args: {val_fraction: 0.1}
    batch_size: 512
model:
  class_path: Classifier
  init_args:
    network: CNN1D  # replaced by the checkpoint's
    optimizer:
      class_path: torch.optim.AdamW
      init_args: {lr: 5.0e-5, weight_decay: 0, fused: true}
    scheduler: CosineDecay
# Unweighted, the model learns that S beats are rare, and then misses them in other patients.
balancer: ClassWeights
checkpoint: {monitor: null}
# The parent's temperature is kept. One that is fitted to a patient or two makes the model far too sure.
calibrate: false
trainer:
  max_epochs: 3
  limit_train_batches: 100  # so that long recordings do not move the weights further than short ones

# Ullah et al. 2022, E5 and E6: a DenseNet fine-tuned on five SVDB records
# Add --finetune.checkpoint RUN/best.ckpt, from densenet_mitdb or densenet_incart. The split shares patients.
finetune: {head: new}
data:
  class_path: SVDBDataModule
  init_args:
    records: [800, 828, 849, 867, 873]
    split:
      class_path: StratifiedSplit
      init_args: {folds: 5, fold: 0}
    batch_size: 32
model:
  class_path: Classifier
  init_args:
    network: DenseNet2D  # replaced by the checkpoint's, at whatever size that has
    loss: CrossEntropy
    optimizer:
      class_path: Adam
      init_args: {lr: 1.0e-3, fused: true}
    scheduler:
      class_path: torch.optim.lr_scheduler.ReduceLROnPlateau
      init_args: {factor: 0.1, patience: 5}
balancer:
  class_path: Chain
  init_args:
    balancers:
      - WeightedSampler
      - class_path: ClassWeights
        init_args: {scheme: effective}
checkpoint: {monitor: val/macro_f1}
early_stopping: {monitor: val/loss, patience: 8}
trainer:
  max_epochs: 200

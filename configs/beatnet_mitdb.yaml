# Our beat classifier for unseen patients: one lead, DS1 to DS2
data:
  class_path: MITDBDataModule
  init_args:
    rate_hz: 200
    preprocessing: [Butterworth]
    segmenter: BeatContext
    classes: [N, S, V, F]
    split:
      class_path: DS1DS2
      init_args: {val_fraction: 0.1}
    batch_size: 512
model:
  class_path: Classifier
  init_args:
    network:
      class_path: BeatNet
      init_args: {dropout: 0.1}
    optimizer:
      class_path: torch.optim.AdamW
      init_args: {lr: 4.0e-3, weight_decay: 0.05, fused: true}
    scheduler: CosineDecay
balancer:
  class_path: AlteredRecords
  init_args: {copies: 14, mixed_leads: [V1, V2, V4, V5]}
# On left-out patients of DS1 and SVDB, a larger share of the correction lost more true S beats than false ones.
correct_prior: 0.3
# A few validation patients rank epochs by chance, so the end of the schedule is kept.
checkpoint: {monitor: null}
calibrate: true
trainer:
  max_epochs: 4

# The bundled beat model. It goes on top of beatnet_mitdb; scripts/bundle.py runs it.
data:
  class_path: CombinedDataModule
  init_args:
    sources:
      mitdb: {database: MITDB}
      mitdb_chest:
        database: {class_path: MITDB, init_args: {leads: [V1, V2, V4, V5]}}
      svdb: {database: SVDB}
      svdb_second:
        database: {class_path: SVDB, init_args: {leads: [ECG2]}}
    split:
      class_path: PatientSplit
      init_args: {test_fraction: 0, val_fraction: 0.08}
balancer:
  init_args: {copies: 4, mixed_leads: [MLII, V1, V2, V4, V5, ECG1, ECG2], strips: 0.2}
# ecg-predict drops S beats that are on time or in AF. After that, a correction only lowered the scores.
correct_prior: false
trainer:
  max_epochs: 3

# The bundled rhythm model. It goes on top of rhythmnet_cinc2017; scripts/bundle.py runs it.
data:
  class_path: CombinedDataModule
  init_args:
    sources:
      cinc2017: {database: CinC2017}
      mitdb: {database: MITDB}
      mitdb_chest:
        database: {class_path: MITDB, init_args: {leads: [V1, V2, V4, V5]}}
    segmenter:
      init_args: {window_s: 20, stride_s: 10}
    # Holter databases call ectopy normal rhythm and CinC does not, so only AF means the same in both.
    # Flutter is left out, as EC57 leaves it out.
    classes: [AFIB, non-AF]
    label_map: {AFIB: AFIB, AFL: AFL, "*": non-AF}
    split:
      init_args: {folds: null, test_fraction: 0, val_fraction: 0.08}
trainer:
  max_epochs: 12

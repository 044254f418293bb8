# The bundled beat model. It goes on top of beatnet_mitdb; scripts/bundle.py runs it.
data:
  class_path: CombinedDataModule
  init_args:
    sources:
      mitdb: {database: MITDB, exclude: [102, 104, 107, 217]}
      mitdb_chest:
        database: {class_path: MITDB, init_args: {leads: [V1, V2, V4, V5]}}
        exclude: [102, 104, 107, 217]
      svdb: {database: SVDB}
      svdb_second:
        database: {class_path: SVDB, init_args: {leads: [ECG2]}}
    split:
      class_path: PatientSplit
      init_args: {test_fraction: 0.15, val_fraction: 0.03}
balancer:
  init_args: {copies: 3}

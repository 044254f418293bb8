# Ullah et al. 2022, E7 and E8: ecg-test --ckpt RUN/best.ckpt --data edb_e0121
data:
  class_path: EDBDataModule
  init_args: {records: [e0121]}

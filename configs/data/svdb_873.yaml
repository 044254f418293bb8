# Ullah et al. 2022, E3 and E4: ecg-test --ckpt RUN/best.ckpt --data svdb_873
data:
  class_path: SVDBDataModule
  init_args: {records: [873]}

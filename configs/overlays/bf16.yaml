# Mixed precision with bfloat16, on a recent GPU or CPU
trainer:
  precision: bf16-mixed

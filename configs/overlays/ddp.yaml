# Every GPU of the machine, under DDP
# Each process takes a batch of data.batch_size.
trainer:
  accelerator: gpu
  devices: -1
  strategy: ddp

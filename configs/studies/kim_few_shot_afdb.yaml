# Kim et al. 2022: three networks trained on MIT-BIH, adapted to AFDB
config: se_resnet_bilstm_mitdb
set: {data.classes: [AFIB, AFL, AVR, NSR]}
tests: {afdb: afdb}
shots: [0, 5, 10, 20]
draws: 10
variants:
  se_resnet_bilstm: {}
  shallow_convnet: {set: {model.network: ShallowConvNet}}
  deep_convnet: {set: {model.network: DeepConvNet}}

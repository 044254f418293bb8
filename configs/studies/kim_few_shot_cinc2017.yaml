# Kim et al. 2022: three networks trained on MIT-BIH, adapted to CinC 2017
config: se_resnet_bilstm_mitdb
set: {data.classes: [AFIB, NSR]}
tests: {cinc2017: cinc2017}
shots: [0, 5, 10, 20]
draws: 10
variants:
  se_resnet_bilstm: {}
  shallow_convnet: {set: {model.network: ShallowConvNet}}
  deep_convnet: {set: {model.network: DeepConvNet}}

# Kim et al. 2022, Table VI: SMOTE, ResNet, BiLSTM and SE, on and off
config: se_resnet_bilstm_mitdb
folds: 5
variants:
  resnet: {set: {model.network.bilstm: false, model.network.se: false, balancer: null}}
  se_resnet: {set: {model.network.bilstm: false, balancer: null}}
  bilstm: {set: {model.network.resnet: false, balancer: null}}
  resnet_bilstm: {set: {model.network.se: false, balancer: null}}
  se_resnet_bilstm: {set: {balancer: null}}
  resnet_smote: {set: {model.network.bilstm: false, model.network.se: false}}
  se_resnet_smote: {set: {model.network.bilstm: false}}
  bilstm_smote: {set: {model.network.resnet: false}}
  resnet_bilstm_smote: {set: {model.network.se: false}}
  se_resnet_bilstm_smote: {}

# Kim et al. 2022: leave-one-subject-out on the MIT-BIH patients with both AFIB and NSR
config: se_resnet_bilstm_mitdb
set:
  data.records: [201, 202, 219, 222]
  data.classes: [AFIB, NSR]
  data.split: PatientSplit
folds: each
variants:
  se_resnet_bilstm: {}
  svm: {baseline: svm}
  lda: {baseline: lda}
  knn: {baseline: knn}
  mlp: {baseline: mlp}
  gnb: {baseline: gnb}

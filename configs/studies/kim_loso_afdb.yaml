# Kim et al. 2022: leave-one-subject-out on the 21 AFDB patients with both AFIB and NSR
config: se_resnet_bilstm_afdb
set:
  data.exclude: [07162, 07859]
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

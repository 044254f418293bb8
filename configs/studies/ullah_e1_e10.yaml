# Ullah et al. 2022: experiments E1 to E10
folds: 5
metrics: [macro_f1, accuracy, macro_precision, macro_recall]
variants:
  E1: {config: densenet_mitdb, tests: {E3: svdb_873, E7: edb_e0121}}
  E2: {config: densenet_incart, tests: {E4: svdb_873, E8: edb_e0121}}
  E5: {config: densenet_finetune_svdb, finetune: E1}
  E6: {config: densenet_finetune_svdb, finetune: E2}
  E9: {config: densenet_finetune_edb, finetune: E1}
  E10: {config: densenet_finetune_edb, finetune: E2}

# Our rhythm classifier on CinC 2017, over five folds
config: rhythmnet_cinc2017
folds: 5
metrics: [challenge_score, per_class.NSR.f1, per_class.AFIB.f1, per_class.Other.f1, calibration_error]

# Our beat classifier, DS1 to DS2, with five seeds
config: beatnet_mitdb
seeds: [0, 1, 2, 3, 4]
metrics: [per_class.S.f1, per_class.V.f1, per_class.F.f1, accuracy, calibration_error]

"""MIT-BIH Atrial Fibrillation Database 1.0.0: 23 ten-hour records with signals, 250 Hz, rhythms only.

04043, 08405 and 08434 hold blocks of zeros; the pipeline drops and counts the windows that touch them.
"""

from typing import ClassVar

from ecg_lightning.databases.physionet import PhysioNetDatabase

_WITHOUT_SIGNAL = ("00735", "03665")


class AFDB(PhysioNetDatabase):
    name = "afdb"
    title = "MIT-BIH Atrial Fibrillation Database"
    credit = "Moody and Mark (1983), from PhysioNet (Goldberger et al. 2000)"
    size = 23
    default_leads = ("ECG1",)
    label_maps: ClassVar = {"rhythm": {"AFIB": "AFIB", "AFL": "AFL", "J": "AVR", "N": "NSR"}}
    caveat = "In this database, NSR stands for every rhythm other than AFIB, AFL and AVR."

    def records(self) -> list[str]:
        return [name for name in super().records() if name not in _WITHOUT_SIGNAL]

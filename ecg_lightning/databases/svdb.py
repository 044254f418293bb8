"""MIT-BIH Supraventricular Arrhythmia Database 1.0.0: 78 half-hour records, 128 Hz, leads not named."""

from ecg_lightning.databases.base import NO_PATIENT_IDS
from ecg_lightning.databases.physionet import PhysioNetDatabase


class SVDB(PhysioNetDatabase):
    name = "svdb"
    title = "MIT-BIH Supraventricular Arrhythmia Database"
    credit = "Greenwald (1990), from PhysioNet (Goldberger et al. 2000)"
    size = 78
    default_leads = ("ECG1",)
    caveat = NO_PATIENT_IDS

"""European ST-T Database 1.0.0: 90 two-hour records of 79 people, 250 Hz. Offsets reach 9 mV."""

from ecg_lightning.databases.physionet import PhysioNetDatabase

_SAME_PERSON = (
    ("e0118", "e0119", "e0121", "e0122"),
    ("e0123", "e0124", "e0125", "e0126"),
    ("e0129", "e0133"),
    ("e0136", "e0139"),
    ("e0147", "e0148"),
    ("e0154", "e0155"),
    ("e0162", "e0163"),
)


class EDB(PhysioNetDatabase):
    name = "edb"
    title = "European ST-T Database"
    credit = "Taddei et al. (1992), from PhysioNet (Goldberger et al. 2000)"
    size = 90
    # No record has MLII and no lead is in all. These are in order of likeness to lead II.
    default_leads = ("V5", "V4", "MLIII", "D3", "MLI", "V3", "V2", "V1", "*")

    def patient(self, record: str) -> str:
        return next((records[0] for records in _SAME_PERSON if record in records), record)

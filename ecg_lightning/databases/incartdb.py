"""St Petersburg INCART 12-lead Arrhythmia Database 1.0.0: 75 half-hour records of 32 people, 257 Hz.

Seven records have an annotation at a negative sample; the pipeline drops and counts that beat. Beat positions
can be off the R peak. There are almost no rhythm marks, and unmarked time is not normal rhythm, so the database
offers beats only.
"""

import re

from ecg_lightning.core.errors import EcgError
from ecg_lightning.databases.physionet import PhysioNetDatabase


class INCART(PhysioNetDatabase):
    name = "incartdb"
    title = "St Petersburg INCART 12-lead Arrhythmia Database"
    credit = "The St Petersburg Institute of Cardiological Technics, from PhysioNet (Goldberger et al. 2000)"
    size = 75
    default_leads = ("II",)

    def patient(self, record: str) -> str:
        header = self.files(record)[0]
        match = re.search(r"^#\s*patient\s+(\d+)", header.read_text(errors="replace"), re.MULTILINE | re.IGNORECASE)
        if not match:
            raise EcgError(f"{header} lacks the comment '# patient N', without which a split could share patients.")
        return match[1]

"""Checking and correcting the labels of a recording, which is the work of `ecg-review`.

`ReviewFolder` opens a `Review`, whose methods are the decisions that the page offers:

```python
with ReviewFolder("review") as folder, folder.open("day.edf") as review:
    most_doubtful = review.families()[0]
    review.relabel(Family(most_doubtful.number), "V")
```

`edits` works out a decision's patch, `journal` stores it, and `state` applies it. `label_files` and `reports` write the
results. The subpackage `web` serves the page.
"""

from ecg_lightning.review.edits import Beat, Family, Span
from ecg_lightning.review.folder import ReviewFolder
from ecg_lightning.review.progress import FamilySummary
from ecg_lightning.review.review import Review

__all__ = ["Beat", "Family", "FamilySummary", "Review", "ReviewFolder", "Span"]

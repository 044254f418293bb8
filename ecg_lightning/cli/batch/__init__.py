"""The work of `ecg-predict` on its inputs, whether it has one or thousands.

- `run` goes through the inputs, with as many workers as `sharing` allows.
- `labeller` labels one input, into the hidden folder of `stage`.
- `out_folder` moves finished results into --out, and guards the files that are there.
- `journal` remembers where each result came from, by the checksums of `fingerprints`.
- `summary` writes `summary.csv` and `index.html`.

Only `labeller` imports the models' libraries, and only when it needs them, because the parent of the workers does not.
"""

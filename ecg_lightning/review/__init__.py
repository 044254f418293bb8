"""Checking and correcting the labels of a recording, which is the work of `ecg-review`."""

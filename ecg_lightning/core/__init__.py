"""Internal helpers that every layer uses. Of these, only `EcgError` is public."""

from ecg_lightning.core.errors import EcgError

__all__ = ["EcgError"]

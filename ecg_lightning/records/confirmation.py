"""What results say about labels that a model made and that no person has confirmed."""

_PRECISION = 0.001  # of a share that is written with one decimal


def unconfirmed_caveat(confirmed_share: float, whose: str) -> str:
    """Return the warning for scores against partly unconfirmed labels. `whose` stands before the word labels."""
    if not confirmed_share:
        return (
            f"No person has confirmed the {whose} labels. Scores on them only measure agreement with the model that "
            "made them, not accuracy."
        )
    return (
        f"A person has confirmed {as_percentage(confirmed_share)} of the {whose} labels. On the rest, the scores only "
        "measure agreement with the model that made them."
    )


def as_percentage(share: float) -> str:
    """Write a share so that some never reads as none, and most never as all."""
    if 0 < share < _PRECISION:
        return f"under {_PRECISION:.1%}"
    return f"{min(share, 1 - _PRECISION) if share < 1 else share:.1%}"

"""The signal front end: finds the beats of a recording and measures them."""

from beatlaw_features._front.measurer import Measurer, average_beats, measure

__all__ = ["Measurer", "average_beats", "measure"]

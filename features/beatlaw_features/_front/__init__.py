"""The signal front end: finds the beats of a recording and measures them."""

from beatlaw_features._front.measurer import Measurer, measure
from beatlaw_features._front.snapshots import average_beats

__all__ = ["Measurer", "average_beats", "measure"]

"""Recordings in, feature streams out."""

from beatlaw_features._feature import Feature
from beatlaw_features._stage import AverageBeats, Block, Signal, Stage

__all__ = ["AverageBeats", "Block", "Feature", "Signal", "Stage"]

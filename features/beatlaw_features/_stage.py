"""What a stage is given and must give back, to add features to the front end's own."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from beatlaw_features._feature import Feature

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True)
class Signal:
    """A piece of all leads: `uv[lead, i]` is at `start_s + i / fs_hz`. NaN is unreadable."""

    uv: NDArray[np.float32]
    fs_hz: float
    start_s: float


@dataclass(frozen=True, kw_only=True)
class AverageBeats:
    """The average of the clean dominant beats around each of some beats.

    `uv[lead, beat, i]` lies `offset_s[i]` after the beat's time and is measured against the
    isoelectric level; it is NaN where no average can be trusted. The fiducial points have shape
    (leads, beats) and also count from the beat's time.
    """

    uv: NDArray[np.float32]
    offset_s: NDArray[np.float64]
    qrs_onset_s: NDArray[np.float64]
    j_s: NDArray[np.float64]
    t_peak_s: NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class Block:
    """The beats of 16 s of a recording, at least one, and their surroundings. Read-only.

    Attributes:
        time_s: The beats to measure, from the record's start.
        columns: The features that the stage needs, with shape (leads, beats) or (beats,).
        averages: The average beat at each of these beats.
        raw: The samples as recorded, from 30 s before the block to 10 s after it. They are NaN
            beyond the ends of the recording.
        clean: The same span at 250 Hz, without mains, pacing spikes and baseline wander.
        nearby_time_s: All beats of that span, the block's own among them.
    """

    time_s: NDArray[np.float64]
    columns: Mapping[str, NDArray[np.floating[Any]]]
    averages: AverageBeats
    raw: Signal
    clean: Signal
    nearby_time_s: NDArray[np.float64]


class Stage(Protocol):
    """Computes features block by block.

    The class that `Feature.stage` names is called once per recording, as
    `Class(fs_hz, lead_names)`. Blocks come in order and are the same however the recording was
    read, so a stage may keep state.

    Two attributes are optional. With `raw_reach_s`, `Block.raw` reaches at least that far before
    and after each block, and rows wait that long. `warnings` are texts for the result.
    """

    @property
    def gives(self) -> tuple[Feature, ...]:
        """The features it computes."""

    @property
    def needs(self) -> tuple[str, ...]:
        """The features it reads from `Block.columns`."""

    def measure(self, block: Block) -> Mapping[str, NDArray[np.floating[Any]]]:
        """A column per feature given: (leads, beats), or (beats,) if the leads share it."""

"""Runs the compiled steps in order over the recent past, which is all that is kept.

Each step works in whole frames and reads a fixed way ahead of its own, so its results do not depend
on how many frames are done at once.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatlaw_features._front import (
    averaging,
    baseline,
    conditioning,
    delineation,
    detection,
    levels,
    noise,
    single_beats,
    sorting,
)
from beatlaw_features._front.layout import (
    BEAT,
    BIN,
    CANDIDATE,
    CENTRE,
    FRAME,
    POINTS,
    RATE_HZ,
    SAMPLE_MS,
    SHAPE,
    SLOT,
    Floats,
    Table,
)
from beatlaw_features._stage import AverageBeats, Signal

FRAME_S = FRAME / RATE_HZ
PAST_FRAMES = 17

# How many frames each step runs ahead of the finished rows.
_NOISE, _SHAPES, _CLEAN, _SORT, _PICK, _COMBINE, _CONDITION = 4, 5, 6, 8, 9, 10, 11
LOOK_AHEAD_S = _CONDITION * FRAME_S + conditioning.RAW_MARGIN_S

_MOST_BEATS_PER_FRAME = 16
_LEVEL_NAMES = levels.LEVELS.names or ()
_FROM_SINGLE_BEATS = frozenset((*levels.OF_BEAT, "t_peak"))


@dataclass(frozen=True)
class Rows:
    """Finished beats: their times, the core features, and what their average beats are made of."""

    time_s: NDArray[np.float64]
    columns: dict[str, NDArray[np.floating[Any]]]
    averages: Floats
    points: Table

    def average_beats(self, rows: slice) -> AverageBeats:
        untrusted = np.isnan(self.columns["st_level"][:, rows])
        uv = np.where(untrusted[..., None], np.nan, self.averages[rows].swapaxes(0, 1))
        onset_s, j_s, t_peak_s = (
            np.where(untrusted, np.nan, (self.points[name][rows].T - CENTRE) / RATE_HZ)
            for name in ("onset", "j", "t_peak")
        )
        offset_s = (np.arange(SHAPE) - CENTRE) / RATE_HZ
        return AverageBeats(
            uv=uv, offset_s=offset_s, qrs_onset_s=onset_s, j_s=j_s, t_peak_s=t_peak_s
        )


class Core:
    """Measures the core features of one recording, some frames at a time."""

    def __init__(
        self,
        fs_hz: float,
        n_leads: int,
        names: Collection[str],
        beat_times_s: NDArray[np.float64] | None,
    ) -> None:
        self._wants_single_beats = not _FROM_SINGLE_BEATS.isdisjoint(names)
        self._fs_hz = fs_hz
        self._taps = conditioning.resampling_taps(fs_hz)
        self._waves = conditioning.mains_waves(fs_hz)
        self._supplied = None if beat_times_s is None else (beat_times_s * RATE_HZ).astype(np.int64)
        self._done = -_CONDITION
        self._origin = (self._done - PAST_FRAMES) * FRAME

        def tape(rows: int, step: int, blank: float = math.nan) -> Floats:
            return np.full((rows, -self._origin // step), blank, np.float32)

        self._signal, self._clean = tape(n_leads, 1), tape(n_leads, 1)
        self._slope, self._spikes = tape(n_leads, 1, 0), tape(1, BIN, 0)
        self._envelope, self._strength = tape(n_leads, BIN), tape(1, BIN)
        self._trust, self._floor = tape(n_leads, SLOT, 0), tape(1, SLOT)

        self._candidates: Table = np.zeros(0, CANDIDATE)
        self._beats: Table = np.zeros(0, BEAT)
        self._shapes: Floats = np.zeros((0, n_leads, SHAPE), np.float32)
        self._noise: Floats = np.zeros((0, n_leads), np.float32)

        self._remembered = np.zeros(n_leads, np.float32)
        self._detector = np.array(
            [(-10 * FRAME, 1.0, 1.0, 0.8 * RATE_HZ / BIN)], detection.DETECTOR
        )
        self._sorter = np.array([(0, 0, 0.0, -20.0, -1.0, True)], sorting.SORTER)
        self._template = np.zeros((n_leads, sorting.TEMPLATE), np.float32)
        self._trackers = np.zeros(n_leads, delineation.TRACKER)
        self._t_signs = np.zeros(n_leads, np.float32)
        self._snapshots = np.zeros((n_leads, levels.SNAPSHOTS, levels.SNAPSHOT), np.float32)
        self._snapshot_frames = np.full((n_leads, levels.SNAPSHOTS), -1, np.float32)

    def advance(self, raw: Floats, raw_origin: int, stop: int) -> Rows:
        """Finish the beats before frame `stop`. `raw` must reach `LOOK_AHEAD_S` beyond it."""
        first = self._done
        self._forget_and_extend(stop)
        self._find_beats(raw, raw_origin, first, stop)
        self._cut_beats(first, stop)
        self._done = stop
        return self._measure(self._beat_index(first), self._beat_index(stop))

    def clean(self, start_s: int, stop_s: int) -> Signal:
        """The cleaned signal, from 30 s before the last rows to 10 s after them at most."""
        uv = self._clean[:, start_s * RATE_HZ - self._origin : stop_s * RATE_HZ - self._origin]
        uv.flags.writeable = False
        return Signal(uv=uv, fs_hz=float(RATE_HZ), start_s=float(start_s))

    def beat_times_s(self, start_s: int, stop_s: int) -> NDArray[np.float64]:
        time_s: NDArray[np.float64] = self._beats["position"] / RATE_HZ
        return time_s[slice(*time_s.searchsorted((start_s, stop_s)))]

    def _beat_index(self, frame: int) -> int:
        return int(self._beats["position"].searchsorted(frame * FRAME))

    def _forget_and_extend(self, stop: int) -> None:
        origin = (self._done - PAST_FRAMES) * FRAME
        dropped, length = origin - self._origin, (stop + _CONDITION) * FRAME - origin
        self._origin = origin

        def slid(tape: Floats, step: int) -> Floats:
            return _resized(tape[:, dropped // step :].T, length // step, order="F").T

        self._signal, self._clean = slid(self._signal, 1), slid(self._clean, 1)
        self._slope, self._spikes = slid(self._slope, 1), slid(self._spikes, BIN)
        self._envelope, self._strength = slid(self._envelope, BIN), slid(self._strength, BIN)
        self._trust, self._floor = slid(self._trust, SLOT), slid(self._floor, SLOT)
        self._candidates = self._candidates[self._candidates["found"].searchsorted(origin) :]
        # The last beat stays however old it is: the length of a pause is measured from it.
        old = max(0, min(self._beat_index(origin // FRAME), len(self._beats) - 1) - 1)
        self._beats = self._beats[old:]
        self._shapes, self._noise = self._shapes[old:], self._noise[old:]

    def _find_beats(self, raw: Floats, raw_origin: int, first: int, stop: int) -> None:
        def frames(ahead: int) -> tuple[int, int, int]:
            return first + ahead, stop + ahead, self._origin

        conditioning.condition(
            *(raw, raw_origin, self._fs_hz, self._taps, self._waves),
            *frames(_CONDITION),
            *(self._signal, self._slope, self._envelope, self._spikes),
        )
        detection.combine_leads(
            self._envelope,
            *frames(_COMBINE),
            *(self._remembered, self._trust, self._floor, self._strength),
        )
        room = (stop - first + 1) * _MOST_BEATS_PER_FRAME
        count = len(self._candidates)
        found = _resized(self._candidates, count + room)
        if self._supplied is None:
            count = detection.pick_beats(
                *(self._slope, self._trust, self._strength, self._floor),
                *frames(_PICK),
                *(self._detector, found, count),
            )
        else:
            span = self._supplied.searchsorted(((first + _PICK) * FRAME, (stop + _PICK) * FRAME))
            supplied = self._supplied[slice(*span)]
            count = detection.realign_beats(
                self._strength, self._floor, supplied, self._origin, self._detector, found, count
            )
        self._candidates = found[:count]
        beats = _resized(self._beats, len(self._beats) + room)
        count = sorting.sort_beats(
            self._slope,
            self._trust,
            self._strength,
            self._spikes,
            *frames(_SORT),
            self._candidates,
            self._supplied is not None,
            self._sorter,
            self._template,
            beats,
            len(self._beats),
        )
        self._beats = beats[:count]

    def _cut_beats(self, first: int, stop: int) -> None:
        baseline.remove_wander(
            self._signal, first + _CLEAN, stop + _CLEAN, self._origin, self._beats, self._clean
        )
        cut, to_cut = len(self._shapes), self._beat_index(stop + _SHAPES)
        self._shapes = _resized(self._shapes, to_cut)
        baseline.cut_shapes(self._clean, self._origin, self._beats[cut:to_cut], self._shapes[cut:])
        judged, to_judge = len(self._noise), self._beat_index(stop + _NOISE)
        self._noise = _resized(self._noise, to_judge)
        noise.judge_noise(self._beats, self._shapes, judged, to_judge, self._noise)

    def _measure(self, first: int, stop: int) -> Rows:
        beats, shapes = self._beats[first:stop], self._shapes[first:stop]
        size = shapes.shape[:2]
        averages, facts = np.empty_like(shapes), np.empty(size, averaging.AVERAGE)
        points, own_points = np.zeros(size, POINTS), np.zeros(size, POINTS)
        values = np.full((*size, len(_LEVEL_NAMES)), np.nan, np.float32)
        table = values.view(levels.LEVELS)[..., 0]
        averaging.average_beats(
            self._beats, self._shapes, self._noise, first, stop, averages, facts
        )
        delineation.delineate(beats, shapes, averages, facts, self._trackers, points, own_points)
        levels.read_averages(
            *(beats, shapes, averages, facts, points),
            *(self._t_signs, self._snapshots, self._snapshot_frames, table),
        )
        if self._wants_single_beats:
            single_beats.read_beats(
                *(beats, shapes, self._noise[first:stop], self._signal, self._origin),
                *(facts, points, own_points, table),
            )
        columns = dict(zip(_LEVEL_NAMES, values.T, strict=True))
        columns.update(_timing_columns(beats, own_points, facts))
        return Rows(beats["position"] / RATE_HZ, columns, averages, points)


def _timing_columns(
    beats: Table, points: Table, facts: Table
) -> dict[str, NDArray[np.floating[Any]]]:
    start = beats["position"] - CENTRE
    spiked = np.fmax.reduce(facts["spiked"], axis=1)
    return {
        "heart_rate": (60 * RATE_HZ / beats["usual_rr"]).astype(np.float32),
        "rr": (beats["rr"] * SAMPLE_MS).astype(np.float32),
        "ectopic": (beats["premature"] | ~beats["dominant"]).astype(np.float32),
        "paced": np.where(np.isnan(spiked), np.nan, spiked > 0.5).astype(np.float32),
        "qrs_onset": (start + points["onset"].T) / RATE_HZ,
        "j": (start + points["j"].T) / RATE_HZ,
        "t_peak": (start + points["t_peak"].T) / RATE_HZ,
        "qrs_duration": ((points["j"] - points["onset"]).T * SAMPLE_MS).astype(np.float32),
    }


def _resized(rows: Table, length: int, order: Any = "C") -> Table:
    longer = np.empty((length, *rows.shape[1:]), rows.dtype, order)
    longer[: len(rows)] = rows
    return longer

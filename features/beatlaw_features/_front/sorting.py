"""Telling dominant beats from ectopic ones and from noise, and aligning them.

A running template holds the slope of the dominant QRS complex in every lead. It follows gradual
change, and is replaced when most beats resemble each other but not it. Where the detections do not
even resemble each other they are noise, and are dropped.
"""

import math

import numpy as np

from beatlaw_features._front.compiling import helper, kernel
from beatlaw_features._front.layout import BIN, FRAME, SLOT, Floats, Row, Table
from beatlaw_features._front.vectors import add_scaled, clamp, clear, dot, quantile, vertex

TEMPLATE = 80

_MIDDLE = 44
_COMPARED_FROM, _COMPARED = 16, 64
_LAGS = 8
_HISTORY_FRAMES = 5
_MOST_CANDIDATES = 128
_ALIKE = 0.85
_FULL_TRUST = 25.0
_PREMATURE = 0.8
_RECENT_BEATS = 8

SORTER = np.dtype(
    [
        ("epoch", "i8"),
        ("learnt", "i8"),
        ("offset", "f8"),
        ("knot", "f8"),
        ("unreadable", "f8"),
        ("lost", "?"),
    ],
    align=True,
)


@kernel
def sort_beats(
    slope: Floats,
    trust: Floats,
    strength: Floats,
    spikes: Floats,
    first_frame: int,
    stop_frame: int,
    origin: int,
    candidates: Table,
    keep_all: bool,
    sorter: Table,
    template: Floats,
    beats: Table,
    count: int,
) -> int:
    """Append the frames' true beats to `beats` and return their new count. Reads a frame ahead."""
    state = sorter[0]
    other = np.empty((len(slope), TEMPLATE), np.float32)
    scratch = np.empty(_MOST_CANDIDATES, np.float32)
    oldest = first = stop = newest = 0
    for frame in range(first_frame, stop_frame):
        oldest = _first_from(candidates, oldest, (frame - _HISTORY_FRAMES) * FRAME)
        first = _first_from(candidates, first, frame * FRAME)
        stop = _first_from(candidates, stop, (frame + 1) * FRAME)
        newest = _first_from(candidates, newest, (frame + 2) * FRAME)
        near = candidates[oldest:newest]
        for i in range(stop, newest):
            _match(candidates[i], template, slope, trust, origin, scratch)
            candidates[i]["echo"] = candidates[i]["likeness"]
            for earlier in range(max(oldest, i - 3), i):
                if candidates[i]["echo"] < 0.9:
                    _cut(other, slope, candidates[earlier], origin)
                    echo, _ = _compare(other, candidates[i], slope, trust, origin, scratch)
                    candidates[i]["echo"] = max(candidates[i]["echo"], echo)
                    candidates[earlier]["echo"] = max(candidates[earlier]["echo"], echo)
        state["lost"] = not keep_all and (
            _credibility(candidates[first:newest]) < 0.75
            and _credibility(near) < (0.55 if state["lost"] else 0.25)
        )
        if state["lost"]:
            state["unreadable"] = (frame + 1) * FRAME
            continue
        if first < stop:
            _reconsider(near, first - oldest, state, template, other, slope, trust, origin, scratch)
        for i in range(len(near)):
            scratch[i] = near[i]["likeness"]
        usual = quantile(scratch[: len(near)], 0.7)
        least_likeness = clamp(1 - 3.5 * (1 - usual), 0.6, _ALIKE)
        for i in range(first, stop):
            candidate, beat = candidates[i], beats[count]
            beat["dominant"] = candidate["likeness"] >= least_likeness
            beat["position"] = candidate["centroid"]
            if beat["dominant"]:
                beat["position"] = candidate["aligned"]
                _learn(template, state, candidate, slope, trust, origin)
            if beat["position"] < 0 or (
                count and beat["position"] < beats[count - 1]["position"] + 8
            ):
                continue
            beat["epoch"] = state["epoch"]
            beat["knot"] = beat["position"] + state["knot"]
            at = (int(beat["position"]) - origin) // BIN
            beat["spiked"] = dot(spikes[0, at - 8 : at + 2], spikes[0, at - 8 :]) > 0
            count += 1
            _time(beats[:count], state, strength[0], origin, scratch)
        _note_unreadable(state, strength[0], frame * FRAME, (frame + 1) * FRAME - 64, origin)
        if state["learnt"]:
            state["knot"] += (_knot(template, scratch) - state["knot"]) / min(state["learnt"], 4)
    return count


@helper
def _first_from(candidates: Table, index: int, position: int) -> int:
    while index < len(candidates) and candidates[index]["found"] < position:
        index += 1
    return index


@helper
def _credibility(candidates: Table) -> float:
    """The share that repeat a shape, stand clear of the noise, or keep a rhythm."""
    credible = 0.0
    for i in range(len(candidates)):
        candidate = candidates[i]
        evidence = clamp((candidate["echo"] - 0.88) / 0.08, 0.0, 1.0)
        evidence += clamp((candidate["likeness"] - 0.7) / 0.2, 0.0, 1.0)
        evidence += clamp((candidate["contrast"] - 6) / 6, 0.0, 1.0)
        if 0 < i < len(candidates) - 1:
            before = candidate["found"] - candidates[i - 1]["found"]
            after = candidates[i + 1]["found"] - candidate["found"]
            evidence += 0.7 * (before > 100 and abs(after - before) < 0.1 * before)
        credible += min(evidence, 1.0)
    return credible / len(candidates) if len(candidates) else 1.0


@helper
def _cut(out: Floats, slope: Floats, candidate: Row, origin: int) -> None:
    start = round(candidate["centroid"]) - origin - _MIDDLE
    for lead in range(len(out)):
        for i in range(TEMPLATE):
            out[lead, i] = slope[lead, start + i]


@helper
def _compare(
    template: Floats, candidate: Row, slope: Floats, trust: Floats, origin: int, scores: Floats
) -> tuple[float, float]:
    """The best likeness (1 is identical) over all shifts, and the position that gives it."""
    centre = round(candidate["centroid"])
    start = centre - origin - _MIDDLE + _COMPARED_FROM
    clear(scores[: 2 * _LAGS + 1])
    total = 1e-9
    for lead in range(len(template)):
        wanted = template[lead, _COMPARED_FROM:]
        seen = slope[lead, start : start + _COMPARED]
        wanted_power, seen_power = dot(wanted, wanted), dot(seen, seen)
        weight = float(trust[lead, (centre - origin) // SLOT])
        if not (weight > 0 and wanted_power > 0 and seen_power > 0):
            continue
        # A correlation that also falls once the sizes differ by more than breathing explains.
        scale = max(math.sqrt(wanted_power * seen_power), 0.6 * max(wanted_power, seen_power))
        for i in range(_COMPARED):
            add = np.float32(weight / scale) * wanted[i]
            shifted = slope[lead, start + i - _LAGS :]
            for lag in range(2 * _LAGS):
                scores[lag] += add * shifted[lag]
        total += weight
    best = 1
    for lag in range(2, 2 * _LAGS - 1):
        if scores[lag] > scores[best]:
            best = lag
    before, peak, after = float(scores[best - 1]), float(scores[best]), float(scores[best + 1])
    part = vertex(before, peak, after)
    return (peak + 0.25 * (after - before) * part) / total, centre + best - _LAGS + part


@helper
def _match(
    candidate: Row, template: Floats, slope: Floats, trust: Floats, origin: int, scratch: Floats
) -> None:
    candidate["likeness"], candidate["aligned"] = _compare(
        template, candidate, slope, trust, origin, scratch
    )


@helper
def _vote(near: Table, i: int) -> float:
    """Premature beats count for little, so that bigeminy does not make them dominant."""
    if 0 < i < len(near) - 1:
        before = near[i]["found"] - near[i - 1]["found"]
        return 0.25 if before < _PREMATURE * (near[i + 1]["found"] - near[i]["found"]) else 1.0
    return 0.6


@helper
def _reconsider(
    near: Table,
    first: int,
    state: Row,
    template: Floats,
    other: Floats,
    slope: Floats,
    trust: Floats,
    origin: int,
    scratch: Floats,
) -> None:
    """Replace the template with one of the latest beats, if far more beats resemble that."""
    support, votes = 0.0, 0.0
    for i in range(len(near)):
        votes += _vote(near, i)
        support += _vote(near, i) * (near[i]["likeness"] > 0.75)
    needed = 1.5 * support + 1.5 if state["epoch"] else 0.0
    best = -1
    for rival in range(first, len(near)):
        if votes <= needed or near[rival]["likeness"] > _ALIKE:
            continue
        _cut(other, slope, near[rival], origin)
        support = 0.0
        for i in range(len(near)):
            likeness, _ = _compare(other, near[i], slope, trust, origin, scratch)
            support += _vote(near, i) * likeness * (likeness > _ALIKE)
        if support > needed:
            best, needed = rival, support
    if best >= 0:
        _cut(template, slope, near[best], origin)
        state["epoch"] += 1
        state["learnt"], state["offset"] = 1, 0.0
        state["knot"] = _knot(template, scratch)
        for i in range(len(near)):
            _match(near[i], template, slope, trust, origin, scratch)


@helper
def _learn(
    template: Floats, state: Row, candidate: Row, slope: Floats, trust: Floats, origin: int
) -> None:
    """Blend a beat in. A slight pull towards the detector's centre stops the template straying."""
    state["learnt"] += 1
    state["offset"] += 0.01 * (candidate["centroid"] - candidate["aligned"] - state["offset"])
    place = candidate["aligned"] + (0.02 * state["offset"] if abs(state["offset"]) > 2 else 0.0)
    whole = math.floor(place)
    start, part = whole - origin - _MIDDLE, place - whole
    for lead in range(len(template)):
        readable = min(trust[lead, (whole - origin) // SLOT] / _FULL_TRUST, 1.0)
        rate = readable * readable / min(state["learnt"], 10)
        add_scaled(template[lead], template[lead], -rate)
        add_scaled(template[lead], slope[lead, start:], rate * (1 - part))
        add_scaled(template[lead], slope[lead, start + 1 :], rate * part)


@helper
def _knot(template: Floats, activity: Floats) -> float:
    """The quiet place closest before the QRS complex, against the beat's position."""
    top = 0.0
    for i in range(TEMPLATE):
        activity[i] = 0
        for lead in range(len(template)):
            activity[i] += abs(template[lead, i])
        top = max(top, activity[i])
    best, least = 0, math.inf
    for i in range(4, _MIDDLE - 7):
        cost = 0.02 * top * (_MIDDLE - i)
        for k in range(i - 2, i + 4):
            cost += activity[k]
        if cost < least:
            best, least = i, cost
    return best - _MIDDLE


@helper
def _note_unreadable(state: Row, strength: Floats, first: int, stop: int, origin: int) -> None:
    for at in range((first - origin) // BIN, (stop - origin) // BIN):
        if math.isnan(strength[at]):
            state["unreadable"] = max(state["unreadable"], at * BIN + origin)


@helper
def _time(beats: Table, state: Row, strength: Floats, origin: int, scratch: Floats) -> None:
    """Give the last beat its interval, the mean of the recent ones, and say if it came early."""
    beat = beats[-1]
    position = int(beat["position"])
    _note_unreadable(state, strength, position - FRAME - 128, position, origin)
    beat["rr"] = beat["usual_rr"] = math.nan
    beat["premature"] = False
    if len(beats) > 1 and state["unreadable"] < beats[-2]["position"]:
        beat["rr"] = beat["position"] - beats[-2]["position"]
    count = 0
    for back in range(1, min(_RECENT_BEATS, len(beats)) + 1):
        if beats[-back]["rr"] > 0 and beats[-back]["position"] > position - 10 * FRAME:
            scratch[count] = beats[-back]["rr"]
            count += 1
    if count:
        total = 0.0
        for i in range(count):
            total += scratch[i]
        beat["usual_rr"] = total / count
        beat["premature"] = beat["rr"] < _PREMATURE * min(
            quantile(scratch[:count], 0.5), beat["usual_rr"]
        )

"""Hypothesis strategies for signals that land on a ruleset's edges, and their `given` lines."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

from hypothesis import strategies as st

from beatlaw._authoring.edges import Drawn, Edges
from beatlaw._authoring.series import Piece, Series
from beatlaw._language import tree
from beatlaw._language.units import Type

MAX_STEPS = 10
_MOST_SHRINKING_TRIES = 2000

# Shrinking moves towards the first of each. Repeats weight the draw.
_MOVES = (*["level"] * 7, "keep", "keep", "unknown", "ramp")
_LEAD_MOVES = ("copy", "copy", "copy", *_MOVES[4:])
_IS_GAP = (*[False] * 11, True)


class _Step(NamedTuple):
    """`moves` says, for each stream and lead, what it does and to which level."""

    length_us: int
    is_gap: bool
    moves: tuple[tuple[str, float], ...]


class Sketch(NamedTuple):
    """The choices that make a signal."""

    steps: tuple[_Step, ...]
    every_us: int
    lead_count: int


class Signal(NamedTuple):
    series: tuple[Series, ...]
    lead_names: tuple[str, ...]


def lengths_us(edges: Edges) -> st.SearchStrategy[int]:
    """Mostly a duration of the rules or a row beside it, and now and then any."""
    on_edge = st.sampled_from(edges.lengths_us)
    rows = st.integers(1, max(edges.lengths_us) // edges.every_us + 1)
    return st.one_of(on_edge, on_edge.map(int), rows.map(lambda count: count * edges.every_us))


def sketches(edges: Edges, max_steps: int = MAX_STEPS) -> st.SearchStrategy[Sketch]:
    """Up to `max_steps` steps, at each of which any stream may change in any lead."""
    moves = [
        st.sampled_from([(move, level) for move in _moves(lead) for level in stream.levels])
        for stream, lead in _lanes(edges)
    ]
    step = st.tuples(lengths_us(edges), st.sampled_from(_IS_GAP), st.tuples(*moves))
    spacings_us = [edges.every_us] * 4 + [edges.every_us * 2, -(-edges.every_us * 7 // 10)]
    return st.tuples(
        st.lists(step.map(_Step._make), min_size=1, max_size=max_steps).map(tuple),
        st.sampled_from([each for each in spacings_us if each <= edges.longest_every_us]),
        st.integers(edges.fewest_leads, len(edges.lead_names)),
    ).map(Sketch._make)


def _moves(lead: int) -> tuple[str, ...]:
    return _LEAD_MOVES if lead else _MOVES


def shrink(edges: Edges, sketch: Sketch, still_fails: Callable[[Signal], bool]) -> Signal:
    """Simplify a signal for as long as it fails.

    Knowing what a step is, this needs fewer evaluations than Hypothesis's general shrinker, and
    leaves no idle step in.
    """
    tried = {repr(signal_of(edges, sketch))}
    sketch = _spelt_out(edges, sketch)
    while len(tried) < _MOST_SHRINKING_TRIES:
        for simpler in _simpler(edges, sketch):
            signal = signal_of(edges, simpler)
            if repr(signal) not in tried:
                tried.add(repr(signal))
                if still_fails(signal):
                    sketch = simpler
                    break
        else:
            break
    return signal_of(edges, sketch)


def _spelt_out(edges: Edges, sketch: Sketch) -> Sketch:
    """The same signal without "keep", so that a step stays as it is when another goes."""
    steps = []
    for step, pieces in zip(sketch.steps, zip(*_pieces(edges, sketch), strict=True), strict=True):
        moves = tuple(
            (move, level)
            if move != "keep"
            else ("unknown", level)
            if math.isnan(piece.last)
            else ("level", piece.last)
            for (move, level), piece in zip(step.moves, pieces, strict=True)
        )
        steps.append(step._replace(moves=moves))
    return sketch._replace(steps=tuple(steps))


def _simpler(edges: Edges, sketch: Sketch) -> Iterator[Sketch]:
    steps = sketch.steps

    def with_steps(first: int, stop: int, *new: _Step) -> Sketch:
        return sketch._replace(steps=(*steps[:first], *new, *steps[stop:]))

    for count in range(len(steps) - 1, 0, -1):
        yield from (with_steps(first, first + count) for first in range(len(steps) - count + 1))
    for first, pair in enumerate(pairwise(steps)):
        length_us = pair[0].length_us + pair[1].length_us
        yield from (with_steps(first, first + 2, x._replace(length_us=length_us)) for x in pair)
    yield sketch._replace(every_us=edges.every_us)
    yield sketch._replace(lead_count=max(sketch.lead_count - 1, edges.fewest_leads))
    for number, step in enumerate(steps):
        yield from (with_steps(number, number + 1, each) for each in _plainer(edges, step))


def _plainer(edges: Edges, step: _Step) -> Iterator[_Step]:
    yield step._replace(is_gap=False)
    for lane, (stream, lead) in enumerate(_lanes(edges)):
        move, level = step.moves[lane]
        plainer = stream.levels[: stream.levels.index(level) + (move != "level")]
        choices = [("copy", level)] * (lead > 0) + [("level", each) for each in plainer]
        for choice in choices if move != "copy" else ():
            yield step._replace(moves=(*step.moves[:lane], choice, *step.moves[lane + 1 :]))
    for length_us in takewhile(lambda each: each != step.length_us, edges.lengths_us):
        yield step._replace(length_us=length_us)


def _lanes(edges: Edges) -> list[tuple[Drawn, int]]:
    return [
        (stream, lead)
        for stream in edges.streams
        for lead in range(len(edges.lead_names) if stream.per_lead else 1)
    ]


def _pieces(edges: Edges, sketch: Sketch) -> list[list[Piece]]:
    """For each stream and lead, a piece for each step."""
    lanes: list[list[Piece]] = []
    for lane, (stream, lead) in enumerate(_lanes(edges)):
        pieces: list[Piece] = []
        for number, (length_us, is_gap, moves) in enumerate(sketch.steps):
            move, level = moves[lane]
            before = pieces[-1].last if pieces else level
            if is_gap and number:
                pieces.append(Piece(math.nan, math.nan, length_us, is_gap=True))
            elif move == "copy":
                pieces.append(lanes[lane - lead][number])
            elif move == "ramp" and stream.type.kind == "number" and not math.isnan(before):
                pieces.append(Piece(before, level, length_us))
            else:
                value = {"keep": before, "unknown": math.nan}.get(move, level)
                pieces.append(Piece(value, value, length_us))
        lanes.append(pieces)
    return lanes


def signal_of(edges: Edges, sketch: Sketch) -> Signal:
    has_leads = any(stream.per_lead for stream in edges.streams)
    names = edges.lead_names[: sketch.lead_count] if has_leads else ("0",)
    series = [
        Series(
            stream.name,
            stream.type,
            lead if stream.per_lead and names != ("0",) else None,
            sketch.every_us,
            _joined(pieces),
        )
        for (stream, lead), pieces in zip(_lanes(edges), _pieces(edges, sketch), strict=True)
        if lead < len(names)
    ]
    return Signal(tuple(series), names)


def _joined(pieces: Sequence[Piece]) -> tuple[Piece, ...]:
    joined = [pieces[0]]
    for piece in pieces[1:]:
        last = joined[-1]
        values = {repr(each) for each in (last.first, last.last, piece.first, piece.last)}
        if len(values) == 1 and last.is_gap == piece.is_gap:
            joined[-1] = last._replace(length=(last.length or 0) + (piece.length or 0))
        else:
            joined.append(piece)
    return tuple(joined)


def unknown_signal(edges: Edges) -> Signal:
    """Every stream unknown in every lead, for longer than any rule waits."""
    step = _Step(2 * max(edges.lengths_us), False, (("unknown", 0.0),) * len(_lanes(edges)))
    return signal_of(edges, Sketch((step,), edges.every_us, len(edges.lead_names)))


def given_lines(signal: Signal) -> Iterator[tree.Given]:
    for series in signal.series:
        lead: tree.Expression | None = None
        if series.lead is not None:
            name = signal.lead_names[series.lead]
            lead = tree.Quantity(name) if name == str(series.lead) else tree.Text(name)
        steps = tuple(
            tree.Step(
                tree.Name("gap") if piece.is_gap else _value(piece.first, series.type),
                _value(piece.last, series.type) if abs(piece.last - piece.first) > 0 else None,
                _time(piece.length or 0),
            )
            for piece in series.pieces
        )
        yield tree.Given(series.name, steps, lead, _time(series.every_us or 0))


def _time(time_us: int) -> tree.Quantity:
    return tree.Quantity(f"{time_us / 1e6:.15g}", "s")


def _value(value: float, of: Type) -> tree.Expression:
    if math.isnan(value):
        return tree.Name("unknown")
    if of.kind != "number":
        return tree.Text(of.labels[int(value)]) if of.labels else tree.Name(str(value > 0).lower())
    size = tree.Quantity(f"{abs(value) / of.factor:.12g}", of.unit)
    return tree.Operation("negate", (size,)) if value < 0 else size

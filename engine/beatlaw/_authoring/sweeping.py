"""`beatlaw.sweep`: one ruleset over a grid of params, on features measured once."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from beatlaw._analysis import Progress, apply_rules
from beatlaw._authoring.found import found, joined
from beatlaw._authoring.grid import Point, Vary, grid
from beatlaw._authoring.recordings import Recordings
from beatlaw._language.plan import EpisodePlan
from beatlaw._results.origin import Origin, Reading
from beatlaw._results.result import Result
from beatlaw._ruleset import DEFAULT_RULES, Params, Rules, load_rules
from beatlaw._scoring.episodes import LEARNING_PERIOD_S, compare_episodes
from beatlaw._scoring.finding import find_reference
from beatlaw._scoring.record import KINDS
from beatlaw._scoring.reference import Reference, read_reference
from beatlaw._scoring.statistics import RATIOS
from beatlaw.errors import InputError, UsageError
from beatlaw_features._streams import Streams

if TYPE_CHECKING:
    from beatlaw._analysis import Source

_COUNTS = list(dict.fromkeys(name for pair in RATIOS.values() for name in pair))
_AMOUNTS = ["episodes", "events", "episode_s", "analysable_s"]


@dataclass(frozen=True)
class Scoring:
    """Where the annotations are. If nothing is said, an input that has none is just not scored."""

    reference: Path | None = None
    annotator: str | None = None
    from_s: float = LEARNING_PERIOD_S

    def __post_init__(self) -> None:
        if not 0 <= self.from_s < math.inf:
            raise UsageError(f"from_s must be 0 or more, not {self.from_s}.")

    def annotations(self, result: Result) -> Reference | None:
        is_asked_for = self.reference or self.annotator
        try:
            path = find_reference(result, self.reference, self.annotator)
            if result.duration_s <= self.from_s:
                raise InputError(f"{result.name} ends before scoring starts. Give --from 0.")
        except InputError:
            if is_asked_for:
                raise
            return None
        return read_reference(path, fallback_fs_hz=result._origin.fs_hz)


def sweep(
    sources: "Source | Sequence[Source]",
    rules: Rules = DEFAULT_RULES,
    *,
    vary: Vary,
    params: Params | None = None,
    kind: str | None = None,
    reference: str | os.PathLike[str] | None = None,
    annotator: str | None = None,
    from_s: float = LEARNING_PERIOD_S,
    by_record: bool = False,
    fs_hz: float | None = None,
    unit: str | None = None,
    leads: Sequence[int | str] | None = None,
    beats: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run a ruleset with every combination of some params' values, measuring each input once.

    The table has a row for each combination and kind of episode: `episodes` (lead by lead),
    `events` (leads merged), their time `episode_s`, and `burden`, its share of `analysable_s`.
    With annotations it also has the gross EC57 `sensitivity` and `predictivity` and their counts.
    Ratios are fractions, and NaN where undefined.

    Args:
        sources: Inputs as `beatlaw.run` takes them, or folders of them.
        vary: Each param's values, `["75 uV", "100 uV"]`, or a range `"50 uV:150 uV:25 uV"`.
        params: Values for the params that stay fixed.
        kind: The one kind of episode to tabulate. "b" or "b=st" scores the rules' episodes `b`
            against the reference's ST episodes; "b=t" against its T episodes.
        reference: The annotations' folder. By default they are sought beside each input.
        annotator: Their extension. By default the first found of stb, sta, stc and atr.
        from_s: Where scoring starts. Episodes and burden are those of the whole input.
        by_record: Give rows for each input, not for all pooled.
    """
    points = grid(load_rules(rules, params=params), vary)
    recordings = Recordings(sources, Reading.of(fs_hz, unit, leads, beats), progress)
    scoring = Scoring(None if reference is None else Path(reference), annotator, from_s)
    records = sweep_records(recordings, points, kind, scoring)
    return records if by_record else pooled(records, list(points[0].cells))


def sweep_records(
    recordings: Recordings, points: Sequence[Point], kind: str | None, scoring: Scoring
) -> pd.DataFrame:
    kinds = _kinds(points[0].ruleset._plan.episodes, kind)
    if taken := points[0].cells.keys() & {"record", "kind", "burden", *_AMOUNTS, *_COUNTS, *RATIOS}:
        raise UsageError(f"The table has its own column '{min(taken)}'. Rename that param.")

    def rows_of(origin: Origin, streams: Streams) -> Iterator[dict[str, Any]]:
        reference = None
        for point in points:
            result = apply_rules(point.ruleset, origin, streams)
            reference = scoring.annotations(result) if point is points[0] else reference
            for plan in result._trace.plan.episodes:
                if plan.name in kinds:
                    counts = _counts(result, plan, reference, kinds[plan.name], scoring.from_s)
                    yield {**point.cells, "kind": plan.name, **_amounts(result, plan), **counts}

    table = pd.DataFrame(recordings.rows([each.ruleset for each in points], rows_of))
    if "reference" in table and kind is None:
        # Annotations without one episode of a kind were probably not made for that kind.
        is_marked = table.groupby("kind")["reference"].transform("sum") > 0
        table[_COUNTS] = table[_COUNTS].where(is_marked)
        table = table if is_marked.any() else table.drop(columns=_COUNTS)
    return _with_ratios(table)


def _kinds(episodes: Sequence[EpisodePlan], kind: str | None) -> dict[str, str | None]:
    """The kinds to tabulate, each with the reference's kind that it is scored against."""
    names = [each.name for each in episodes]
    if not names:
        raise UsageError("The ruleset has no episodes to count. Add an `episode`.")
    if kind is None:
        return {name: name if name in KINDS else None for name in names}
    ours, _, theirs = (part.strip() for part in kind.partition("="))
    if ours not in names or theirs not in ("", *KINDS):
        raise UsageError(
            f"kind must be one of {', '.join(names)}, alone or with =st or =t, not '{kind}'."
        )
    return {ours: theirs or (ours if ours in KINDS else KINDS[0])}


def _amounts(result: Result, plan: EpisodePlan) -> dict[str, float]:
    trace = result._trace
    episodes = found(trace, plan.name)
    events = joined(episodes)
    counted = np.any([trace.decidable(plan, x) for x in trace.rows.leads(plan.per_lead)], axis=0)
    # Unknown time that an episode bridges is in the episode, so it must be in the whole too.
    for first, stop in np.searchsorted(trace.rows.edges_us, np.array(events, dtype=np.int64)):
        counted[first:stop] = True
    return {
        "episodes": len(episodes),
        "events": len(events),
        "episode_s": sum(to_us - from_us for from_us, to_us in events) / 1e6,
        "analysable_s": float(np.diff(trace.rows.edges_us)[counted].sum()) / 1e6,
    }


def _counts(
    result: Result, plan: EpisodePlan, reference: Reference | None, kind: str | None, from_s: float
) -> dict[str, float]:
    if reference is None or kind is None:
        return {}
    ours, theirs = result.episodes, reference.episodes(kind)
    end_s = reference.duration_s if reference.has_length else result.duration_s
    if not reference.has_length:
        theirs.loc[theirs["end_mark"] < 0, "end_s"] = end_s
    test = ours[ours["kind"] == plan.name]
    return compare_episodes(
        theirs, test, fs_hz=reference.fs_hz, duration_s=end_s, from_s=from_s
    ).counts


def pooled(records: pd.DataFrame, param_columns: Sequence[str]) -> pd.DataFrame:
    groups = records.groupby([*param_columns, "kind"], sort=False)
    table = groups[[each for each in (*_AMOUNTS, *_COUNTS) if each in records]].sum(min_count=1)
    table.insert(0, "records", groups.size())
    if "reference" in records:
        table["scored_records"] = groups["reference"].count()
    return _with_ratios(table.reset_index())


def _with_ratios(table: pd.DataFrame) -> pd.DataFrame:
    ratios = {"burden": ("episode_s", "analysable_s"), **RATIOS}
    return table.assign(
        **{
            name: table[top] / table[bottom].where(table[bottom] > 0)
            for name, (top, bottom) in ratios.items()
            if bottom in table
        }
    )

"""`beatlaw.score`: results against expert annotations."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from beatlaw._results.result import Result
from beatlaw._results.store import load
from beatlaw._scoring.episodes import LEARNING_PERIOD_S, numbers
from beatlaw._scoring.finding import Given, find_reference, listed, names_record, results_in
from beatlaw._scoring.record import KINDS, LABELS, Question, RecordScore, score_record
from beatlaw._scoring.reference import read_reference
from beatlaw._scoring.statistics import RATIOS, ratio, summarise
from beatlaw._simulation_files import SIMULATED_NOTE, is_simulated
from beatlaw._training.subjects import subject_of
from beatlaw.errors import InputError, UsageError

_EPISODE_COLUMNS = ["record", "target", "side", "start_s", "end_s", "overlap_s", "matched"]
_EXTREMUM_COLUMNS = ["record", "lead", "peak_s", "reference_uv", "measured_uv"]


@dataclass(frozen=True, repr=False, eq=False)
class Score:
    """Agreement with a reference. Ratios are fractions, and NaN where undefined.

    A `target` is st or t (episodes), beats, or S or V (beats of that class).

    Attributes:
        summary: Indexed by target and statistic: `hits, total`, the `gross` and `average` ratios,
            and their 95% intervals (`gross_low`, ...).
        records: A row per record and target, with counts and ratios.
        episodes: Each episode of both sides, leads merged, and whether it `matched`.
        extrema: The experts' ST extrema beside the deviation that the rules used there.
        confusion: Beat classes, the reference's down and ours across; "O" is no beat. None if
            no beats were scored.
        notes: What to know before quoting the figures.
        failures: Why some results are not in them.
    """

    summary: pd.DataFrame
    records: pd.DataFrame
    episodes: pd.DataFrame
    extrema: pd.DataFrame
    confusion: pd.DataFrame | None
    notes: tuple[str, ...]
    failures: tuple[str, ...]

    def __repr__(self) -> str:
        return self.summary.round(3).to_string()


def score(
    results: Given | Iterable[Given],
    *,
    reference: str | os.PathLike[str] | None = None,
    annotator: str | None = None,
    kind: str | None = None,
    label: str | None = None,
    lead: int | None = None,
    from_s: float = LEARNING_PERIOD_S,
    seed: int = 0,
    progress: Callable[[str, float], None] | None = None,
) -> Score:
    """Compare episodes and beats with expert annotations by the rules of ANSI/AAMI EC57.

    Args:
        results: Results, their folders, or folders of them.
        reference: The annotations' folder, or one result's annotation file. By default they are
            sought beside each result's input.
        annotator: Their extension. By default the first found of stb, sta, stc and atr.
        kind: The one kind of episode to score. "b" or "b=st" takes the rules' episodes `b` for
            the reference's ST episodes; "b=t" for its T episodes.
        label: Only the ST episodes with this label, on both sides: "ischaemic", or a pair such as
            "non_ischaemic=rate_related".
        lead: Only this lead's episodes. By default leads are combined.
        from_s: The start of the test period; EC57 leaves the first five minutes for learning.
        seed: For the confidence intervals.
    """
    if not 0 <= from_s < math.inf:
        raise UsageError(f"from_s must be 0 or more, not {from_s}.")
    question = Question(_pair("kind", kind, KINDS), _pair("label", label, LABELS), lead, from_s)
    sources = list(_each_result(results))
    where = None if reference is None else Path(reference)
    if where and not where.exists() and not names_record(where):
        raise InputError(f"There is no {where}. The reference is a folder or an annotation file.")
    if where and not where.is_dir() and len(sources) > 1:
        raise UsageError(f"{where} annotates one record. For several, name its folder.")
    scored: list[tuple[str, Path, RecordScore]] = []
    failures, notes, rulesets = [], [], set()
    for done, source in enumerate(sources):
        if progress:
            progress("Scoring", done / len(sources))
        try:
            result = source if isinstance(source, Result) else load(source)
            path = find_reference(result, where, annotator)
            expert = read_reference(path, fallback_fs_hz=result._origin.fs_hz)
            scored.append((result.name, path, score_record(result, expert, question)))
        except InputError as error:
            failures.append(str(error))
            continue
        rulesets.add((result._trace.plan.name, *result.params.items()))
        notes += scored[-1][2].notes + [SIMULATED_NOTE] * is_simulated(path.with_suffix(".hea"))
    if not scored:
        raise InputError(failures[0])
    if len(rulesets) > 1:
        notes.append("These results come from different rules or params, yet are pooled.")
    return _pool(scored, notes, failures, any_kind=kind is None, seed=seed)


def _pair(name: str, text: str | None, allowed: Sequence[str]) -> tuple[str, str] | None:
    if text is None:
        return None
    ours, _, theirs = (part.strip() for part in text.partition("="))
    theirs = theirs or (ours if ours in allowed or name == "label" else allowed[0])
    if theirs not in allowed:
        raise UsageError(
            f"{name} must be {' or '.join(allowed)}, or pair the rules' name with one of them "
            f"(NAME={allowed[-1]}), not '{text}'."
        )
    return ours, theirs


def _each_result(results: Given | Iterable[Given]) -> Iterator[Result | Path]:
    given = listed(results)
    if not given:
        raise UsageError("results is empty. Give at least one result.")
    for each in given:
        found: Sequence[Result | Path] = [each] if isinstance(each, Result) else results_in(each)
        if not found:
            raise InputError(
                f"There is no result in {each}. `beatlaw run` makes one."
                + " Annotations are given with --reference." * (len(given) > 1)
            )
        yield from found


def _pool(
    scored: list[tuple[str, Path, RecordScore]],
    notes: list[str],
    failures: list[str],
    *,
    any_kind: bool,
    seed: int,
) -> Score:
    rows = [
        {"record": name, "target": target, "annotations": str(path), **counts}
        for name, path, each in scored
        for target, counts in each.counts.items()
    ]
    for kind in KINDS if any_kind else ():
        of_kind = [row for row in rows if row["target"] == kind]
        if of_kind and not any(kind in each.sought for *_, each in scored):
            rows = [row for row in rows if row["target"] != kind]
            if any(row["detected"] for row in of_kind):
                notes.append(
                    f"The reference marks no {kind.upper()} episode, so ours are not scored. "
                    f"If the experts did look for them, --kind {kind} counts ours as false."
                )
    if not rows:
        raise InputError(
            f"{scored[0][1]} marks nothing that these rules find. Episodes not named st or t need "
            "--kind NAME, and so does a reference that rightly has no episode."
        )
    records = pd.DataFrame(rows)
    for statistic, (top, bottom) in RATIOS.items():
        records[statistic] = ratio(numbers(records, top), numbers(records, bottom))
    summaries = {
        target: summarise(group.assign(subject=group["record"].map(subject_of)), seed=seed)
        for target, group in records.groupby("target", sort=False)
    }
    episodes = _stack(
        [(name, table) for name, _, each in scored for table in each.episodes], _EPISODE_COLUMNS
    )
    confusions = [each.confusion for *_, each in scored if each.confusion is not None]
    return Score(
        summary=pd.concat(summaries, names=["target"]),
        records=records,
        episodes=episodes[episodes["target"].isin(summaries)].astype({"matched": bool}),
        extrema=_stack([(name, each.extrema) for name, _, each in scored], _EXTREMUM_COLUMNS),
        confusion=sum(confusions[1:], confusions[0]) if confusions else None,
        notes=tuple(dict.fromkeys(notes)),
        failures=tuple(failures),
    )


def _stack(tables: Sequence[tuple[str, pd.DataFrame | None]], columns: list[str]) -> pd.DataFrame:
    named = [
        table.assign(record=name) for name, table in tables if table is not None and len(table)
    ]
    return pd.concat(named, ignore_index=True)[columns] if named else pd.DataFrame(columns=columns)

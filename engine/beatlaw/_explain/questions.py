"""The questions a result answers: why this episode, why none then, why this value."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from beatlaw._engine.trace import ACROSS_LEADS, Trace
from beatlaw._engine.values import TRUE, UNKNOWN, is_known
from beatlaw._explain import wording
from beatlaw._explain.abridging import abridged
from beatlaw._explain.clauses import Story
from beatlaw._explain.explanation import Explanation
from beatlaw._explain.streams import Place, Reader
from beatlaw._explain.wording import clock, counted, length
from beatlaw._language.plan import microseconds
from beatlaw._language.problems import suggestion
from beatlaw._results.episode_table import Numbered, episode_row
from beatlaw.errors import UsageError

if TYPE_CHECKING:
    from beatlaw._results.result import Result

_MAX_DEPTH = 20


def answer(
    result: "Result",
    id: int | None,
    at: float | str | None,
    show: str | None,
    lead: int | None,
    depth: int,
) -> Explanation:
    """See `Result.explain`."""
    from beatlaw._margins.asking import with_near_misses, with_removal

    trace, numbered = result._trace, result._numbered
    _require_within("depth", depth, 0, _MAX_DEPTH)
    if lead is not None:
        _require_within("lead", lead, 0, trace.rows.lead_count - 1)
    time_us = None if at is None else microseconds(wording.read_time_s(at))
    if id is not None:
        if at is not None:
            raise UsageError("Give an episode's id or a time, not both.")
        if not numbered:
            raise UsageError(f"{result.name} has no episodes. Ask why not at a time, with --at.")
        _require_within("The episode's id", id, 1, len(numbered))
        episode = numbered[id - 1]
        if show is None:
            return with_removal(explain_episode(trace, episode, depth), result, episode, depth)
        row = episode_row(trace, episode)
        time_us = microseconds(float(str(row["peak_s"] or row["start_s"])))
        lead = episode.lead if lead is None else lead
    if time_us is None:
        if show is not None:
            raise UsageError("Say where to show that value: give an episode's id, or a time.")
        return with_near_misses(explain_result(result), result, depth)
    if time_us >= trace.rows.end_us:
        raise UsageError(
            f"{clock(time_us)} is past the record's end, {clock(trace.rows.end_us)}. "
            "Times count from its start."
        )
    if show is not None:
        return explain_value(trace, show, time_us, lead, depth)
    return explain_moment(trace, numbered, time_us, lead, depth)


def _require_within(name: str, value: object, lowest: int, highest: int) -> None:
    if not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise UsageError(f"{name} must be from {lowest} to {highest}, not {value!r}.")


def headline(trace: Trace, episode: Numbered) -> str:
    spans = trace.findings[episode.plan.name].spans
    start_us, end_us = int(spans.start_us[episode.span]), int(spans.end_us[episode.span])
    where = wording.in_lead(episode.lead, trace.lead_names)
    text = (
        f"Episode {episode.id}: {episode.plan.name} {where}"
        f", {clock(start_us)} to {clock(end_us)} ({length(end_us - start_us)})"
    )
    if episode.plan.reported is not None:
        of = trace.plan.nodes[episode.plan.reported].type
        text += f", peak {wording.quantity(float(spans.peak[episode.span]), of)}"
    label = episode_row(trace, episode)["label"]
    return f"{text}, {label}" if label else text


def explain_episode(trace: Trace, episode: Numbered, depth: int = 0) -> Explanation:
    story = Story(trace, episode.plan, episode.lead, depth)
    steps = (*episode_steps(story, episode.span), *story.labelling(episode.span))
    return Explanation(
        "episode",
        headline(trace, episode),
        (*steps, *rule_notes(story)),
        source=wording.source(episode.plan.span),
        time_s=int(story.findings.spans.start_us[episode.span]) / 1e6,
        lead=episode.lead,
        value=episode.id,
    )


def episode_steps(story: Story, span: int) -> Iterator[Explanation]:
    first, last = int(story.findings.spans.first[span]), int(story.findings.spans.last[span])
    yield story.opening(first)
    yield from story.confirmation(first)
    yield from story.peak(span)
    yield from story.merges(span)
    yield story.closing(last)
    yield from story.bridged(span)
    yield from story.filters(span)


def rule_notes(story: Story) -> Iterator[Explanation]:
    """Where the rules did not run as written: supplied streams, and references that start late."""
    trace, plan = story.trace, story.trace.plan
    read = plan.reachable(story.plan.stream_roots)
    late_starts_us: dict[int, str] = {}
    for index in {plan.nodes[index].slot: index for index in reversed(read)}.values():
        node = plan.nodes[index]
        if node.operation == "input" and node.note.startswith("supplied"):
            yield Explanation("note", f"{node.text} was {node.note}")
        is_reference = node.operation == "follow" or (node.extent and node.extent.kind == "first")
        if is_reference and (story.lead is not None or not node.per_lead):
            known_us = trace.rows.time_us[is_known(trace.of_node(index, story.lead))]
            if len(known_us) and known_us[0] > plan.hold_us:
                names = (name for name, i in plan.names.items() if plan.nodes[i].slot == node.slot)
                late_starts_us.setdefault(int(known_us[0]), next(names, node.text))
    for start_us, name in late_starts_us.items():
        text = f"{name} starts at {clock(start_us)}, the first readable signal"
        yield Explanation("note", text, time_s=start_us / 1e6)


def explain_moment(
    trace: Trace,
    numbered: Sequence[Numbered],
    time_us: int,
    lead: int | None = None,
    depth: int = 0,
) -> Explanation:
    by_span = {(each.plan.name, each.span): each for each in numbered}
    verdicts = []
    for plan in trace.plan.episodes:
        for own in trace.rows.leads(plan.per_lead):
            if lead is not None and own not in (lead, None):
                continue
            story = Story(trace, plan, own, depth)
            spans = story.findings.spans
            mine = spans.lead == (ACROSS_LEADS if own is None else own)
            around = np.flatnonzero(mine & (spans.start_us <= time_us) & (time_us < spans.end_us))
            episode = by_span.get((plan.name, int(around[0]))) if len(around) else None
            if episode:
                text = headline(trace, episode)
                verdicts.append(Explanation("episode", text, lead=own, value=episode.id))
            elif len(around):
                verdicts.append(explain_dropped(story, int(around[0])))
            else:
                verdicts.append(_why_none(story, time_us))
    labels = [
        each if depth or not verdicts else replace(each, children=())
        for name in trace.plan.beat_labels
        for each in explain_value(trace, name, time_us, lead, depth).children
    ]
    return Explanation("moment", f"At {clock(time_us)}", (*verdicts, *labels), time_s=time_us / 1e6)


def _absence(story: Story, why: str, *children: Explanation) -> Explanation:
    where = wording.in_lead(story.lead, story.trace.lead_names)
    text = f"No {story.plan.name} episode {where}: {why}"
    return Explanation("no_episode", text, children, lead=story.lead)


def explain_dropped(story: Story, span: int) -> Explanation:
    spans = story.findings.spans
    when = f"{clock(spans.start_us[span])} to {clock(spans.end_us[span])}"
    return _absence(story, f"one from {when} was dropped by a filter", *episode_steps(story, span))


def explain_unconfirmed(story: Story, index: int) -> Explanation:
    found = story.candidate(index)
    why = f"one opened from {clock(found.start_us)} to {clock(found.end_us)} but was not confirmed"
    return _absence(
        story, why, story.opening(index), *story.confirmation(index), story.closing(index)
    )


def _why_none(story: Story, time_us: int) -> Explanation:
    trace, plan, found = story.trace, story.plan, story.findings.candidates
    mine = story.findings.candidate_lead == (ACROSS_LEADS if story.lead is None else story.lead)
    around = np.flatnonzero(mine & (found.start_us <= time_us) & (time_us < found.end_us))
    if len(around):
        return explain_unconfirmed(story, int(around[0]))
    row = int(trace.rows.row_at(np.array([time_us]))[0])
    if row < 0 or not trace.rows.lane(story.lead).held[row]:
        return _absence(story, "unknown, as no beat could be read at this time")
    starts, ends = (trace.of_clause(each.node, story.lead)[row] for each in (plan.start, plan.end))
    if starts == TRUE:
        role, clause = "end", plan.end
        why = f"it would open, but its end clause is {'true' if ends == TRUE else 'unknown'}"
    else:
        role, clause = "start", plan.start
        why = f"its start clause is {'unknown' if starts == UNKNOWN else 'false'}"
    values = story.values_at(clause.node, row)
    values = values if story.depth else abridged(values)
    return replace(
        _absence(story, why, values),
        rule=clause.text,
        source=wording.source(clause.span),
        time_s=values.time_s,
        value=role,
    )


def explain_value(
    trace: Trace, name: str, time_us: int, lead: int | None = None, depth: int = 0
) -> Explanation:
    named = trace.named_streams
    if name not in named:
        raise UsageError(
            f"The rules used no stream called '{name}'.{suggestion(name, named)} "
            f"They used: {', '.join(named)}."
        )
    index, row = named[name], int(trace.rows.row_at(np.array([time_us]))[0])
    values = []
    for own in trace.rows.leads(trace.plan.nodes[index].per_lead):
        if lead is not None and own not in (lead, None):
            continue
        where = (
            wording.in_lead(own, trace.lead_names).capitalize() if own is None else f"Lead {own}"
        )
        if row < 0 or not trace.rows.lane(own).held[row]:
            values.append(Explanation("note", f"{where}: no beat could be read", lead=own))
        else:
            value = Reader(trace).explain(index, Place(own, row), depth + 1)
            values.append(replace(value, text=f"{where}: {value.text}"))
    return Explanation("moment", f"At {clock(time_us)}", tuple(values), time_s=time_us / 1e6)


def explain_result(result: "Result") -> Explanation:
    trace = result._trace
    episodes = [
        Explanation("episode", headline(trace, each), lead=each.lead, value=each.id)
        for each in result._numbered
    ]
    notes = [Explanation("note", warning) for warning in result.warnings]
    return Explanation("result", summary(result), (*episodes, *notes))


def summary(result: "Result") -> str:
    """One line on a result, which never reads as "no episodes" when nothing could be analysed."""
    whole, rules = length(result.duration_s * 1e6), result._trace.plan.name
    if not result.analysable_s:
        return f"{result.name}: nothing could be analysed in its {whole} (ruleset {rules})"
    share = result.analysable_s / max(result.duration_s, result.analysable_s)
    found = counted(len(result._numbered), "episode")
    return f"{result.name}: {found} in {whole}, {share:.1%} of it analysable (ruleset {rules})"

"""Searching for the signal that breaks a ruleset's properties, or a law that all rules obey."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from random import Random
from typing import NamedTuple

from hypothesis import HealthCheck, Phase, Verbosity, find, settings
from hypothesis.errors import NoSuchExample

from beatlaw._authoring.cases import Case, read_cases
from beatlaw._authoring.claims import Failure, judge_claim
from beatlaw._authoring.edges import Edges, find_edges, standing_in
from beatlaw._authoring.found import found
from beatlaw._authoring.sampling import sample
from beatlaw._authoring.signals import Signal, given_lines, signals, unknown_signal
from beatlaw._engine.evaluator import evaluate
from beatlaw._engine.trace import Trace
from beatlaw._language import tree
from beatlaw._language.formatting import format_statement, spelling_of
from beatlaw._language.printing import print_expectation
from beatlaw._language.problems import Span
from beatlaw._ruleset import Ruleset
from beatlaw.errors import UsageError
from beatlaw_features._streams import Streams

DEFAULT_EXAMPLES = 400
_SHARE_FOR_LAWS = 0.25
_UNKNOWN_LAW = "all unknown gives no episode"
_LAWS = {"shifting": "a time shift shifts the episodes", "units": "units do not matter"}


class Verdict(NamedTuple):
    """On how many signals a claim was tried, and how many of them had the episode it is about.

    `counterexample` is a test that fails as the claim did, or "" if the claim held.
    """

    title: str
    claim: str
    is_law: bool
    span: Span
    signals: int
    with_episode: int
    why: str = ""
    counterexample: str = ""


def verify_ruleset(ruleset: Ruleset, *, seed: int, examples: int) -> Iterator[Verdict]:
    if isinstance(examples, bool) or not isinstance(examples, int) or examples < 1:
        raise UsageError(f"examples must be a whole number from 1, not {examples!r}.")
    properties = [case for case in read_cases(ruleset) if case.trial.keyword == "property"]
    for case in properties:
        yield from verify_property(case, seed=seed, examples=examples)
    if not ruleset._plan.episodes:
        return
    spans = {episode.name: episode.span for episode in ruleset._plan.episodes}
    claims = [tree.Claim(law, name, span=span) for law in _LAWS for name, span in spans.items()]
    (laws,) = read_cases(ruleset, [tree.Trial("property", "", tuple(claims))])
    # Half on the streams nearest the thresholds, half through all that the rules compute.
    near, raw = (with_edges(laws, with_defaults=each) for each in (True, False))
    count = max(1, int(examples * _SHARE_FOR_LAWS / 2))
    both = (_Search(*each).verdicts(seed, count) for each in (near, raw))
    for first, second in zip(*both, strict=True):
        yield (first if first.why else second)._replace(
            signals=first.signals + second.signals,
            with_episode=first.with_episode + second.with_episode,
        )
    claimed = [each.line for case in properties for each in case.expectations]
    exempt = {
        each.name for each in claimed if isinstance(each, tree.Claim) and each.kind == "unreadable"
    }
    yield from _unknown_law(*raw, {name: spans[name] for name in spans if name not in exempt})


def verify_property(case: Case, *, seed: int, examples: int) -> list[Verdict]:
    return _Search(*with_edges(case)).verdicts(seed, examples)


def with_edges(case: Case, *, with_defaults: bool = True) -> tuple[Case, Edges]:
    """A property with all that is drawn for it supplied, and the edges to draw on."""
    drawn = standing_in(case.plan(), case.environment, with_defaults=with_defaults)
    case = replace(case, varied={**drawn, **case.varied})
    limits_us = [int(each.numbers.get("limit", 0)) for each in case.expectations]
    fixed = [each.name for each in case.series]
    edges = find_edges(case.plan(), case.environment, fixed, limits_us)
    if not edges.streams:
        raise UsageError(
            f"{case.trial.span}: the rules read no stream that is left to vary. "
            "Let an episode depend on the signal, or remove a `given`."
        )
    return case, edges


def _evaluate(case: Case, signal: Signal) -> tuple[Streams, Trace]:
    streams = sample((*signal.series, *case.series), signal.lead_names)
    return streams, evaluate(case.plan(), streams)


def _as_test(case: Case, title: str, signal: Signal, line: tree.TrialLine) -> str:
    kept = (tree.Setting, tree.Episode, tree.Given)
    premises = [each for each in case.trial.lines if isinstance(each, kept)]
    own = {each.name for each in premises if isinstance(each, tree.Setting)}
    settings = [tree.Setting(*each) for each in case.settings.items() if each[0] not in own]
    lines = (*settings, *premises, *given_lines(signal), line)
    test = tree.Trial("test", f"counterexample: {title}", lines)
    return format_statement(test, spelling_of(case.documents[-1].file))


def _unknown_law(case: Case, edges: Edges, spans: dict[str, Span]) -> Iterator[Verdict]:
    signal = unknown_signal(edges)
    _, trace = _evaluate(case, signal)
    for name, span in spans.items():
        verdict = Verdict(_UNKNOWN_LAW, f"no {name}", True, span, 1, 0)
        if found(trace, name):
            why = (
                f"With every stream unknown there is an episode {name}. If that is its purpose, "
                f"claim it in a property: unknown signal gives {name}"
            )
            test = _as_test(case, _UNKNOWN_LAW, signal, tree.ExpectEpisodes("no", name))
            verdict = verdict._replace(with_episode=1, why=why, counterexample=test)
        yield verdict


class _Search:
    """Tries all of a property's claims on each signal, and shrinks for one claim at a time."""

    def __init__(self, case: Case, edges: Edges) -> None:
        self._case, self._strategy = case, signals(edges)
        self._claims = [
            each.line for each in case.expectations if isinstance(each.line, tree.Claim)
        ]
        self._pending = list(range(len(self._claims)))
        self._shrinking: int | None = None
        self._tried: Counter[int] = Counter()
        self._with_episode: Counter[int] = Counter()

    def verdicts(self, seed: int, examples: int) -> list[Verdict]:
        broken: dict[int, Signal] = {}
        chosen = settings(
            max_examples=examples,
            database=None,
            deadline=None,
            derandomize=False,
            phases=(Phase.generate, Phase.shrink),
            suppress_health_check=list(HealthCheck),
            verbosity=Verbosity.quiet,
        )
        while self._pending:
            self._shrinking = None
            for number in self._pending:
                self._tried[number] = self._with_episode[number] = 0
            try:
                signal = find(self._strategy, self._breaks, settings=chosen, random=Random(seed))
            except NoSuchExample:
                break
            assert self._shrinking is not None
            broken[self._shrinking] = signal
            self._pending.remove(self._shrinking)
        return [self._verdict(number, broken.get(number)) for number in range(len(self._claims))]

    def _breaks(self, signal: Signal) -> bool:
        run = _evaluate(self._case, signal)
        if self._shrinking is not None:
            return self._judge(self._shrinking, *run) is not None
        for number in self._pending:
            self._tried[number] += 1
            self._with_episode[number] += bool(
                run[1].findings[self._claims[number].name].kept.any()
            )
            if self._judge(number, *run):
                self._shrinking = number
                return True
        return False

    def _judge(self, number: int, streams: Streams, trace: Trace) -> Failure | None:
        expectation = self._case.expectations[number]
        return judge_claim(self._case, expectation, self._claims[number], streams, trace)

    def _verdict(self, number: int, signal: Signal | None) -> Verdict:
        claim, case = self._claims[number], self._case
        title = case.trial.title or _LAWS.get(claim.kind, "")
        counts = self._tried[number], self._with_episode[number]
        verdict = Verdict(
            title, print_expectation(claim), case.trial.span == Span(), claim.span, *counts
        )
        failure = signal and self._judge(number, *_evaluate(case, signal))
        if not (signal and failure):
            return verdict
        return verdict._replace(
            why=failure.message, counterexample=_as_test(case, verdict.claim, signal, claim)
        )

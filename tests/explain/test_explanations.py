import json

import numpy as np
import pytest

import beatlaw
from beatlaw._cli.main import main
from beatlaw.errors import UsageError
from tests.tables import PROTOCOL, by_lead, steps


def run(table, rules=PROTOCOL):
    return beatlaw.run(table, beatlaw.parse_rules(rules))


def walk(explanation):
    yield explanation
    for child in explanation.children:
        yield from walk(child)


@pytest.fixture(scope="module")
def result():
    episode = [(0, 60), (-60, 10), (-120, 20), (-104, 5), (-180, 20), (-40, 65)]
    return run(steps(*episode, (120, 28), (0, 60), (70, 40), (0, 60), (np.nan, 60), (0, 10)))


def test_each_clause_has_its_time_values_margin_and_line(result):
    start, confirm, peak, end = result.explain(1).children[:4]
    assert [(each.role, each.time_s, each.source) for each in (start, confirm, peak, end)] == [
        ("start", 60, "<text>:5"),
        ("confirm", 100, "<text>:6"),
        ("peak", 95, "<text>:9"),
        ("end", 115, "<text>:7"),
    ]
    assert (confirm.value, confirm.margin, confirm.unit) == (45, 15, "s")
    assert [each.children[0].margin for each in (start, confirm, end)] == [10, 4, 10]
    assert "size > 50 uV: true, 60 µV against 50 µV, 10 µV to spare" in str(start)
    assert peak.value == -180


def test_a_supplied_stream_is_said_to_replace_the_definition(result):
    assert "st_deviation was supplied by the input, in place of" in str(result.explain(1))


@pytest.mark.parametrize(
    ("at", "words"),
    [
        (10, "its start clause is false"),
        ("1:30", "Episode 1: st"),
        ("0:03:10", "over 100 µV for 28 s: 2 s short"),
        ("4.75 min", "70 µV against 100 µV, 30 µV short"),
        (400, "its start clause is unknown"),
    ],
)
def test_why_there_is_no_episode(result, at, words):
    assert words in str(result.explain(at=at))


def test_a_gap_is_unknown_and_not_normal():
    table = steps((0, 100))
    assert "unknown, as no beat could be read" in str(run(table.drop(range(40, 70))).explain(at=60))


def test_a_dropped_episode_names_its_filter():
    dropped = run(steps((200, 40), (0, 40)), PROTOCOL + "    keep when duration >= 1 min")
    (verdict,) = [each for each in walk(dropped.explain(at=10)) if each.role == "filter"]
    assert (verdict.value, verdict.children[0].margin) == (False, -20)


def test_windows_unfold_to_their_beats():
    rules = """
beat low: st_level <= -80 uV
window changed: fraction(low, next 10 s) > 75%
episode st:
    while changed
    merge gaps < 30 s
"""
    table = steps((0, 20), (-90, 20), (0, 10), (-90, 20), (0, 20), column="st_level_uv")
    found = run(table, rules)
    assert "true for 8 of 10 beats from 0:00:18 to 0:00:27" in str(found.explain(1))
    assert "Merged across 1 gap, at most 15 s" in str(found.explain(1))
    beats = [each for each in walk(found.explain(1, depth=2).children[0]) if each.role == "beat"]
    assert [(each.time_s, each.value) for each in beats] == [(t, t >= 20) for t in range(18, 28)]


def test_a_reference_that_starts_late_says_so():
    table = steps((np.nan, 45), (0, 60), (200, 60), (0, 60), column="st_level_uv")
    assert "st_reference starts at 0:00:45, the first readable signal" in str(run(table).explain(1))


def test_a_condition_across_leads_shows_the_lead_that_decided():
    table = by_lead(steps((0, 40)), steps((0, 10), (200, 20), (0, 10)))
    opening = (
        run(table, "episode e:\n while st_deviation > 1 mm in any lead").explain(1).children[0]
    )
    assert [each.lead for each in opening.children[0].children] == [1]


def test_a_sequence_shows_each_step_at_its_own_beat():
    rules = "beat up: st_deviation > 0 uV\nepisode e:\n while sequence(up, not up, up)"
    opening = run(steps((0, 5), (1, 1), (0, 1), (1, 1), (0, 5)), rules).explain(1).children[0]
    found = [(each.time_s, each.value) for each in opening.children[0].children]
    assert found == [(5, True), (6, True), (7, True)]


@pytest.mark.parametrize(
    "expression",
    [
        "follow(x, 1 uV/s) > 1 uV",
        "total(x) > latest(x) or previous(x, 2) > following(x, 3 s)",
        "x > 0 uV for 2 beats",
        "(x > 0 uV for 3 s) in at least 2 leads",
        "lead(x, 1) > mean(x, leads) and any(x > 0 uV, leads)",
        "(if x > 0 uV then x else sd(x, around 4 s)) > (x where known(x) otherwise 0 uV)",
        "all(x > 0 uV, last 3 beats) or duration(x > 0 uV, first 4 s) > 1 s",
        "sequence(x > 0 uV, x < 1 uV) or sign(x) == 1",
    ],
)
def test_every_operation_is_explained_at_every_moment(expression):
    lead = steps((np.nan, 2), (5, 4), (0, 3), (np.nan, 1), (5, 14), column="x_uv")
    table = by_lead(lead.drop(range(12, 20)), lead[3:])
    found = run(table, f"input x in uV\nbeat y: {expression}\nepisode e:\n while y")
    values = found.values("y")
    for row in values.itertuples():
        (shown,) = found.explain(at=row.time_s, show="y", lead=row.lead, depth=3).children
        assert shown.value == (None if values["y"].isna()[row.Index] else row.y)
    for time_s in range(24):
        json.dumps(found.explain(at=time_s, depth=2).to_dict(), allow_nan=False)


def test_the_terminal_json_and_python_give_one_tree(result, tmp_path, capsys):
    folder = result.save(tmp_path, report=False)
    assert main(["explain", str(folder), "1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == result.explain(1).to_dict()
    assert main(["explain", str(folder), "--at", "3:10"]) == 0
    assert capsys.readouterr().out.startswith(str(result.explain(at=190)))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"id": 2}, "from 1 to 1, not 2"),
        ({"at": "noon"}, "Cannot read the time"),
        ({"at": "2:00:00"}, "past the record's end"),
        ({"at": 10, "show": "sise"}, "Did you mean 'size'"),
        ({"at": 10, "lead": 1}, "lead must be"),
        ({"id": 1, "at": 10}, "not both"),
    ],
)
def test_wrong_questions_get_a_clear_error(result, arguments, words):
    with pytest.raises(UsageError, match=words):
        result.explain(**arguments)


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("paced", True, "paced: true"),
        ("qrs_duration_ms", 200.0, "200 ms against 170 ms"),
        ("qrs_leap_percent", 130.0, "qrs_leap >= qrs_new: true"),
        ("st_level_uv", float("nan"), "st_level = unknown"),
    ],
)
def test_an_unknown_moment_names_its_cause_in_a_few_lines(column, value, cause):
    table = steps((0, 900), column="st_level_uv", paced=False, qrs_leap_percent=1.0)
    table = table.assign(qrs_duration_ms=90.0, ectopic=False)
    table.loc[table["time_s"].between(400, 500), column] = value
    st_verdict = beatlaw.run(table, "ltst-b").explain(at=450).children[0]
    assert cause in str(st_verdict)
    assert len(str(st_verdict).splitlines()) <= 12

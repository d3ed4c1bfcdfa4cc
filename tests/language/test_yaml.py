import pytest

from beatlaw._language.sources import parse_text
from beatlaw.errors import RulesError


def problems(text):
    with pytest.raises(RulesError) as raised:
        parse_text(text, "f.yaml")
    return raised.value.problems


@pytest.mark.parametrize(
    ("yaml", "rules"),
    [
        ("- {param: on, value: 075}", "param on = 075"),
        ("- {param: no, description: 1:30, value: 1e-4}", 'param no "1:30" = 1e-4'),
        ("- {ruleset: 010, description: ~}", 'ruleset 010 "~"'),
        ("- {value: 1, let: x}", "let x = 1"),
        ("- let: x\n  description: >\n    a\n    b\n  value: 1\n    + 2", 'let x "a b" = 1 + 2'),
        ('[{"let": "x", "value": "lead(y, \\"V5\\")"}]', 'let x = lead(y, "V5")'),
        ("---\n- use: holter\n- use: a.yaml\n...", 'use holter\nuse "a.yaml"'),
        (
            "- {episode: a, clauses: &same [while: x]}\n- {episode: b, clauses: *same}",
            "episode a:\n  while x\nepisode b:\n  while x",
        ),
        (
            "- {test: t, lines: [{given: x, lead: V5, steps: [1 for 2 s, 3]}, expect: no e]}",
            'test "t":\n  given x in lead "V5": 1 for 2 s, 3\n  expect no e',
        ),
        ("-\u00a0let:\u00a0x\n\u00a0 value: 1\u00a0uV", "let x = 1 uV"),
        ("# nothing", ""),
    ],
)
def test_values_are_what_they_look_like(yaml, rules):
    assert parse_text(yaml, "f.YML") == parse_text(rules, "f.rules")


@pytest.mark.parametrize(
    ("text", "place", "message"),
    [
        ("- let: x\n  value: 1\n  value: 2", (3, 3), "stated twice"),
        ("- let: x\n  value: 1:30", (2, 11), "Unexpected ':'"),
        ("- let: x\n  value: '1 + * 2'", (2, 15), "Unexpected '*'"),
        ("- let: x\n  value: |\n    1\n    + * 2", (4, 7), "Unexpected '*'"),
        ("- let: x\n  value: |\n    1  # lost", (2, 10), "A comment cannot stand inside"),
        ("- let: x\n  valeu: 1", (2, 3), "Did you mean 'value'?"),
        ("- let: x", (1, 3), "needs the key 'value'"),
        ("- lett: x\n  value: 1", (1, 3), "Did you mean 'let'?"),
        ("- let: a b\n  value: 1", (1, 8), "cannot be a name"),
        ("- let: x\n  value: [1]", (2, 10), "not a list"),
        ("- let: x\n  value: 1\n  param: y", (3, 3), "Is a '-' missing"),
        ("ruleset: x", (1, 1), "A list of statements"),
        ("- episode: e", (1, 3), "'clauses', 'from' or both"),
        ("- let: x\n  value: !!python/object/apply:os.getcwd []", (2, 10), "no YAML tags"),
        ('- let: x\n  value: "V" == y', (2, 14), "single quotes"),
        ("- let: x\n\tvalue: 1", (2, 1), "Indent with spaces."),
        ("- &a [*a]", (1, 7), "No complete anchor"),
        ("- use: a\n---\n- use: b", (3, 1), "one ruleset"),
        ("- use: a\x00", (1, 9), "control character"),
        ("- {test: t, lines: [expect: no e to]}", (1, 36), "Unexpected end of line"),
        ("- {test: t, lines: [{expect: x, to: 1 s}]}", (1, 22), "'from' and 'to'"),
        ("- {property: p, lines: [claim: no e]}", (1, 32), "not a claim"),
    ],
)
def test_an_error_says_where_and_how_to_mend_it(text, place, message):
    (problem,) = problems(text)
    assert message in problem.message
    assert (problem.span.line, problem.span.column) == place


def test_every_wrong_item_is_reported():
    text = "- let: x\n- episode: e\n  clauses:\n    - whlie: x\n    - report: +\n- use: [a]"
    assert [each.span.line for each in problems(text)] == [1, 4, 5, 6]

import json
import re
from pathlib import Path
from random import Random

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import beatlaw_rulesets
from beatlaw._cli.main import main
from beatlaw._language.formatting import format_document, format_statement
from beatlaw._language.sources import parse_text
from beatlaw._language.yaml_shapes import json_schema
from tests.language.trees import Trees

SPELLINGS = ["rules", "yaml"]
randoms = st.integers(0, 2**32).map(Random)

UNTIDY = """\
# About the file.


ruleset  mine "a # b"   # the name
param a=(50uV) # why
param b = 1 +   # one
   2 # two
episode e:
  # first
  while (((st_level>a)))


  merge gaps ≤ 3 s
  # last
# Labels.
classify e:
  probability 0.5
  otherwise any_kind
"""
TIDY = """\
# About the file.

ruleset mine "a # b"  # the name

param a = 50 uV  # why
# one
# two
param b = 1 + 2

episode e:
    # first
    while st_level > a

    merge gaps <= 3 s
    # last

# Labels.
classify e:
    otherwise any_kind
    probability 0.5
"""


def formatted(text, source="rules", target="rules"):
    return format_document(parse_text(text, f"file.{source}"), target)


@pytest.mark.parametrize("spelling", SPELLINGS)
@settings(max_examples=80)
@given(randoms)
def test_format_then_parse_is_the_identity(spelling, random):
    document = Trees(random).document()
    text = "\n".join(format_statement(each, spelling) for each in document.statements)
    assert parse_text(text, f"file.{spelling}") == document


@pytest.mark.parametrize("source", SPELLINGS)
@settings(max_examples=10)
@given(randoms)
def test_comments_survive_anywhere_and_formatting_settles(source, random):
    statements = Trees(random).document().statements
    lines = "\n".join(format_statement(each, source) for each in statements).split("\n")
    for number, line in enumerate(lines):
        may_be_in_a_value = source == "yaml" and not re.match(r" *- \w+( \w+)*: ", line)
        if not may_be_in_a_value:
            forms = ["{0}", "{0}", "{0} #note{1}", "  #note{1}\n{0}", "\n\n#note{1}\n\n{0}"]
            lines[number] = random.choice(forms[:3] if "|-" in "".join(lines) else forms).format(
                line, number
            )
    text = "\n".join(lines)
    for target in SPELLINGS:
        once = formatted(text, source, target)
        assert sorted(re.findall(r"#note\d+", once)) == sorted(re.findall(r"#note\d+", text))
        assert formatted(once, target, target) == once


def test_the_canonical_form():
    assert formatted(UNTIDY) == TIDY
    assert formatted(formatted(TIDY, "rules", "yaml"), "yaml", "rules") == TIDY
    assert formatted("beat b: x or y for 3 s") == "beat b: (x or y) for 3 s\n"
    assert formatted("") == ""
    assert formatted("\n  # only a note  \n\n") == "# only a note\n"


def test_long_expressions_break_at_their_loosest_operator():
    both = "st_level_in_the_first_lead > 100 uV and st_level_in_the_other_lead > 100 uV"
    text = f"let x = if {both} then 1 else if {both} then 2 else 3\n"
    text += f"episode e:\n while {both} or not ({both} or {both})"
    assert formatted(text).split("\n") == [
        "let x =",
        f"    if {both} then 1",
        f"    else if {both} then 2",
        "    else 3",
        "",
        "episode e:",
        f"    while {both}",
        "        or not (",
        f"            {both}",
        f"            or {both}",
        "        )",
        "",
    ]


def test_the_shipped_schema_is_current():
    shipped = Path(beatlaw_rulesets.__file__).with_name("ruleset.schema.json")
    assert json.loads(shipped.read_bytes()) == json_schema(), "see `beatlaw rules --schema`"
    jsonschema.Draft7Validator.check_schema(json_schema())


@settings(max_examples=30)
@given(randoms)
def test_what_fmt_writes_fits_the_schema_under_any_yaml_reader(random):
    text = format_statement(Trees(random).statement(), "yaml")
    jsonschema.Draft7Validator(json_schema()).validate(yaml.safe_load(text))


@pytest.mark.parametrize(
    "text", ["- let: x", "- {let: x, value: 1, unit: s}", "let: x", "- {episode: e, clauses: [x]}"]
)
def test_the_schema_refuses_wrong_keys(text):
    assert not jsonschema.Draft7Validator(json_schema()).is_valid(yaml.safe_load(text))


def test_fmt_checks_rewrites_and_converts(tmp_path, capsys):
    path, other = tmp_path / "mine.rules", tmp_path / "config.yaml"
    path.write_text(UNTIDY, encoding="utf-8")
    path.chmod(0o640)
    other.write_text("not:   ours\n")
    assert main(["fmt", "--check", str(tmp_path)]) == 1
    assert "+param a = 50 uV  # why" in capsys.readouterr().out
    assert path.read_text(encoding="utf-8") == UNTIDY

    assert main(["fmt", str(tmp_path)]) == 0
    assert (path.read_text(), other.read_text()) == (TIDY, "not:   ours\n")
    assert path.stat().st_mode & 0o777 == 0o640
    assert main(["fmt", "--check", str(path)]) == 0

    assert main(["fmt", str(path), "--out", str(other)]) == 2
    assert main(["fmt", str(path), "--to", "yaml", "--out", str(tmp_path / "new.rules")]) == 2
    assert main(["fmt", str(path), "--out", str(tmp_path / "new.yml")]) == 0
    capsys.readouterr()
    assert main(["fmt", str(tmp_path / "new.yml"), "--to", "rules"]) == 0
    assert capsys.readouterr().out == TIDY


def test_fmt_leaves_a_wrong_file_alone_and_goes_on(tmp_path, capsys):
    (tmp_path / "a.rules").write_text("let x = = 1")
    (tmp_path / "b.rules").write_text("let x=1")
    assert main(["fmt", str(tmp_path)]) == 1
    assert "a.rules:1:9: error" in capsys.readouterr().err
    assert [path.read_text() for path in sorted(tmp_path.iterdir())] == [
        "let x = = 1",
        "let x = 1\n",
    ]


def test_a_name_that_only_yaml_can_spell_is_not_converted(tmp_path, capsys):
    path = tmp_path / "odd.yaml"
    path.write_text("- classify: e\n  labels:\n    - {label: otherwise, when: x}\n")
    assert main(["fmt", str(path), "--to", "rules"]) == 1
    assert "nothing was written" in capsys.readouterr().err

"""Checking all of a file at once: its syntax, its rules and its tests."""

from beatlaw._authoring.cases import read_cases
from beatlaw._ruleset import Params, Ruleset, load_rules


def check_whole(rules: str, params: Params) -> Ruleset:
    ruleset = load_rules(rules, params=params)
    read_cases(ruleset)
    return ruleset

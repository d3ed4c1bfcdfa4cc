"""The tools of a ruleset's author: tests, property checking, formatting and comparison."""

"""An explanation: a tree of statements, the same in the terminal, in JSON and in Python."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class Explanation:
    """One statement about a result, and those that support it.

    Attributes:
        role: What the statement is about: "result", "moment", "episode", "no_episode", "start",
            "confirm", "peak", "merge", "end", "filter", "label", "value", "beat", "reason",
            "near_miss", "change" (of a param, to `value`) or "note". Later releases may add roles.
        text: The statement in words.
        children: The statements that support it.
        rule: The clause or expression, as the ruleset has it.
        source: Where that stands, as `file:line`.
        time_s: The moment spoken of, from the record's start.
        lead: The lead spoken of.
        value: A number in `unit`, a truth value or a label; None when unknown or not about one.
        margin: By how much a threshold or duration was met, in `unit`; negative if missed.
        unit: The unit of `value` and `margin`, spelt as in rulesets.
    """

    role: str
    text: str
    children: tuple["Explanation", ...] = ()
    rule: str | None = None
    source: str | None = None
    time_s: float | None = None
    lead: int | None = None
    value: float | bool | str | None = None
    margin: float | None = None
    unit: str | None = None
    _draw: Callable[[], str] | None = field(default=None, compare=False, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        """The tree as `beatlaw explain --json` prints it."""
        own = {each.name: getattr(self, each.name) for each in fields(self) if each.compare}
        children = own.pop("children")
        return {**own, "children": [child.to_dict() for child in children]}

    def __str__(self) -> str:
        return "\n".join(self._lines(0))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from beatlaw._report.notebook import explanation_html

        return explanation_html(self, self._draw() if self._draw else "")

    def _lines(self, level: int) -> Iterator[str]:
        indent = "  " * level
        where = f"  [{self.source}]" if self.source else ""
        if self.role in ("value", "beat", "change") or not self.rule:
            yield f"{indent}{self.text}{where}"
        else:
            yield f"{indent}{self.text}"
            yield f"{indent}  {self.rule}{where}"
        for child in self.children:
            yield from child._lines(level + 1)

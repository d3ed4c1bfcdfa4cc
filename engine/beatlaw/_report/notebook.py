"""Results and explanations as notebooks show them: tables and still figures, with no script."""

from typing import TYPE_CHECKING

from beatlaw._explain.explanation import Explanation
from beatlaw._explain.questions import summary
from beatlaw._report.subject import Subject, kind_title, label_title
from beatlaw._report.templating import render
from beatlaw._report.timeline import entry_timeline, overview

if TYPE_CHECKING:
    from beatlaw._results.result import Result


def result_html(result: "Result") -> str:
    subject = Subject(result)
    return render(
        "notebook_result.html",
        subject=subject,
        summary=summary(result),
        figure=overview(subject) if result.analysable_s and subject.kinds else "",
        kind_title=kind_title,
        label_title=label_title,
    )


def episode_figure(result: "Result", id: int) -> str:
    subject = Subject(result, by_the_clock=False)
    return entry_timeline(subject, subject.episodes[id - 1])


def explanation_html(explanation: Explanation, figure: str) -> str:
    return render("notebook_explanation.html", explanation=explanation, figure=figure)

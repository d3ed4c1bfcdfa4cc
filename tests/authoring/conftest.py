import textwrap

import pytest

from beatlaw._cli.main import main

PROTOCOLS = """\
ruleset protocols "Transient ST episodes under protocols A, B and C"

param v_lower = 50 uV
param t_sep = 30 s

let size = abs(st_deviation)

protocol transient(v_min, t_min):
    start when size > v_lower
    confirm when size >= v_min for t_min
    end when size <= v_lower for t_sep
    peak at max size

episode a = transient(75 uV, 30 s)
episode b = transient(100 uV, 30 s)
episode c = transient(100 uV, 60 s)
"""


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def save(tmp_path):
    """Save some text below the three protocols, or below other rules, and give the file's name."""

    def write(text="", rules=PROTOCOLS, name="mine.rules"):
        content = textwrap.dedent(rules) + "\n" + textwrap.dedent(text) + "\n"
        (tmp_path / name).write_text(content, encoding="utf-8")
        return name

    return write


@pytest.fixture
def beatlaw(capsys):
    """Run a command, and give its exit status and all that it printed."""

    def run(*arguments):
        status = main(list(map(str, arguments)))
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    return run

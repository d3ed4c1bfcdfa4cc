import pytest

from tests.cohort.inputs import write_table


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def folder(here):
    """Two tables with episodes, one without, one unreadable and one that cannot be parsed."""
    write_table(here / "in/a.csv", -150)
    write_table(here / "in/b.csv", 0)
    write_table(here / "in/blank.csv", float("nan"), rest_uv=float("nan"))
    (here / "in/broken.edf").write_bytes(b"not a recording")
    write_table(here / "in/week 2/a.csv", 250)
    return here / "in"

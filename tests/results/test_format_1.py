"""A result as format 1 wrote it. The folder is never regenerated: later code has to open it."""

from pathlib import Path

import pandas as pd

import beatlaw

FOLDER = Path(__file__).with_name("format-1")


def test_its_episodes_are_those_of_its_table():
    written = pd.read_csv(FOLDER / "episodes.csv")
    columns = ["id", "kind", "lead", "start_s", "end_s", "peak_uv", "label"]
    found = beatlaw.load(FOLDER).episodes
    assert found[columns].to_numpy().tolist() == written[columns].to_numpy().tolist()
    assert len(written) == 2


def test_it_explains_itself():
    result = beatlaw.load(FOLDER)
    steps = {step.role: step for step in result.explain(1).children}
    assert (steps["confirm"].time_s, steps["confirm"].margin, steps["label"].value) == (
        90,
        30,
        "fast",
    )
    assert result.beats["state"].value_counts()["moved"] == 105
    assert "Episode 2" in result.report()


def test_new_rules_run_on_it():
    assert beatlaw.run(FOLDER, "ltst-c").episodes["lead"].tolist() == [0]

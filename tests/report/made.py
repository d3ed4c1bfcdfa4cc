"""Inputs whose episodes are known."""

import json
import re

import numpy as np
import pandas as pd
from markupsafe import Markup

import beatlaw

PROTOCOL = """
use transient
param v_min = 100 uV
param t_min = 30 s
episode st = transient(v_min, t_min)
"""


def steps(*parts, column="st_deviation_uv"):
    """A row a second, from (value, seconds) pairs."""
    values = np.concatenate([np.full(seconds, value, float) for value, seconds in parts])
    return pd.DataFrame({"time_s": np.arange(len(values), dtype=float), column: values})


def wandering(seed, seconds=4000, leads=2):
    """Smooth random ST deviation and heart rate, with a few unreadable stretches."""
    random = np.random.default_rng(seed)

    def smooth(size):
        noise = np.convolve(random.normal(size=seconds), np.hanning(120), "same")
        return size * noise / noise.std() + random.normal(0, size / 25, seconds)

    tables, rate = [], 85 + smooth(15)
    for lead in range(leads):
        deviation = smooth(70)
        for start in random.integers(0, seconds, 4):
            deviation[start : start + random.integers(3, 50)] = np.nan
        columns = {"lead": lead, "st_deviation_uv": deviation, "heart_rate_bpm": rate}
        tables.append(pd.DataFrame({"time_s": np.arange(seconds, dtype=float), **columns}))
    return pd.concat(tables).sort_values("time_s", kind="stable")


def run_text(table, text, **options):
    return beatlaw.run(table, beatlaw.parse_rules(text, **options))


def page_data(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page, re.S)[1])


def words(markup):
    """What a reader sees of some HTML."""
    shown = re.sub(r"<(script|style)\b.*?</\1>", "", markup, flags=re.S)
    return Markup(shown.replace("<", " <")).striptags()

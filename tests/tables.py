"""Small feature tables for tests."""

import numpy as np
import pandas as pd

PROTOCOL = """
param v_min = 100 uV
let size = abs(st_deviation)
episode st:
    start when size > 50 uV
    confirm when size >= v_min for 30 s
    end when size <= 50 uV for 30 s
    bridge unknown up to 10 s
    peak at max size
"""


def steps(*levels_for_s, column="st_deviation_uv", **fixed):
    """A row every second, from pairs of a value and how many seconds it lasts."""
    values = np.repeat([float(level) for level, _ in levels_for_s], [n for _, n in levels_for_s])
    return pd.DataFrame({"time_s": np.arange(len(values), dtype=float), column: values, **fixed})


def by_lead(*tables):
    return pd.concat([table.assign(lead=lead) for lead, table in enumerate(tables)])

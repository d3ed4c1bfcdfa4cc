import copy

import numpy as np
import pandas as pd
import pytest

import beatlaw
from beatlaw._engine import shelf
from beatlaw._engine.ranks import quantiles


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.75, 1])
@pytest.mark.parametrize(
    ("size", "longest"), [(1, 1), (64, 64), (65, 3), (900, 70), (40_000, 9000)]
)
def test_quantiles_are_numpys(size, longest, share):
    random = np.random.default_rng(size)
    values = np.round(random.normal(0, 30, size) + np.arange(size) / 50)
    starts = random.integers(0, size, 60)
    stops = np.minimum(starts + random.integers(1, longest + 1, 60), size)
    expected = [np.quantile(values[a:b], share) for a, b in zip(starts, stops, strict=True)]
    assert quantiles(values, starts, stops, share) == pytest.approx(expected, abs=1e-9)


def test_a_trace_on_disk_gives_the_same_result(monkeypatch, tmp_path):
    time_s = np.arange(3000.0)
    table = pd.DataFrame({"time_s": time_s, "st_deviation_uv": 150 * np.sin(time_s / 200)})
    in_memory = beatlaw.run(table, "ltst-b")
    monkeypatch.setattr(shelf, "_MOST_BYTES_IN_MEMORY", 0)
    monkeypatch.setattr(shelf, "_SMALL_BYTES", 8)
    on_disk = beatlaw.run(table, "ltst-b")
    assert on_disk._trace.values._file is not None
    assert len(in_memory.episodes) == 5
    for result in (on_disk, copy.deepcopy(on_disk), beatlaw.load(on_disk.save(tmp_path))):
        assert result.episodes.equals(in_memory.episodes)
        assert result.values().equals(in_memory.values())
        assert str(result.explain(2, depth=2)) == str(in_memory.explain(2, depth=2))

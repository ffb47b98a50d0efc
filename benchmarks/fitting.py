"""The time that `fit` takes for 170,000 decisions. Run: python benchmarks/fitting.py"""

import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from measure import show_versions

from fort_mesa import fit

sys.path.append(str(Path(__file__).parent.parent))
from tests.people import experiment, switching


def seconds(work):
    work()  # compiles
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


games = {k: (3 + k / 30, 0, 5, 1) for k in range(30)}
size = {"sessions": 3, "subjects": 20, "matches": 8, "periods": 12}
data = experiment(switching([0.08, 0.6, 0.3, 0.07]), games=games, **size)
show_versions()
with tempfile.TemporaryDirectory() as folder:
    data.to_csv(path := Path(folder) / "decisions.csv", index=False)
    reading = seconds(lambda: pd.read_csv(path))
    for rules in (None, "bush-mosteller,rate=0:1"):
        took = seconds(lambda: fit(path, rules=rules))  # noqa: B023
        print(
            f"{len(data):,} decisions, rules={rules}: {took:.1f} s, {took / reading:.0f}× read_csv"
        )

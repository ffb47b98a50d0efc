"""The time that `fit` takes for 170,000 decisions. Run: python benchmarks/fitting.py"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
from measure import best_seconds, show_versions

from fort_mesa import fit

sys.path.append(str(Path(__file__).parent.parent))
from tests.people import experiment, switching

games = {k: (3 + k / 30, 0, 5, 1) for k in range(30)}
size = {"sessions": 3, "subjects": 20, "matches": 8, "periods": 12}
data = experiment(switching([0.08, 0.6, 0.3, 0.07]), games=games, **size)
show_versions()
with tempfile.TemporaryDirectory() as folder:
    data.to_csv(path := Path(folder) / "decisions.csv", index=False)
    classes = (None, "bush-mosteller,rate=0:1", "q-learning,rate=0:1,exploration=0:1")
    fits = {each: partial(fit, path, rules=each) for each in classes}
    fits["q-learning, across matches"] = partial(fit, path, rules=classes[2], across_matches=True)
    seconds = best_seconds({"reading": partial(pd.read_csv, path)} | fits, rounds=1)
print("target: under 30 s for one class with two parameters")
for rules in fits:
    took, ratio = seconds[rules], seconds[rules] / seconds["reading"]
    print(f"{len(data):,} decisions, rules={rules}: {took:.1f} s, {ratio:.0f}× read_csv")

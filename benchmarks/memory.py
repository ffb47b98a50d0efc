"""The memory of a run, against what is reckoned before it. Run: python benchmarks/memory.py"""

import subprocess
import sys

from measure import show_versions

RUN = """
import resource
from fort_mesa import ensemble
from fort_mesa._runs.memory import bytes_per_run
from fort_mesa._runs.recipe import Study

def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024

setting = dict({})
steps, reporters = setting.pop("steps", 2), setting.pop("model_reporters", None)
small = setting | dict(n_agents=250_000 if setting["n_agents"] > 10**6 else 100)
ensemble(runs=1, steps=2, model_reporters=reporters, **small)  # compiles
before = peak()
repr(ensemble(runs=1, steps=steps, model_reporters=reporters, **setting))
recipe = Study(None, reporters).recipe(setting)
print(peak() - before, bytes_per_run(recipe, steps))
"""
REPORTER = "model_reporters={'c': 'cooperation'}"
CASES = (
    "n_agents=2 * 10**7",
    "n_agents=2 * 10**7, version='stochastic', antisocial_fraction=0.3",
    "n_agents=10**7, agent_class='q-learning'",
    "n_agents=10**7, network='moore'",
    "n_agents=300_000, network='erdos-renyi'",
    "n_agents=5000, network='complete'",
    f"n_agents=500_000, {REPORTER}",
    "n_agents=2, steps=10**7",
    "n_agents=2, steps=10**7, antisocial_fraction=0.5",
    f"n_agents=2, steps=300_000, {REPORTER}",
)

show_versions()
for case in CASES:
    printed = subprocess.check_output([sys.executable, "-c", RUN.format(case)], text=True)
    used, reckoned = map(int, printed.split())
    print(f"{case:75} {used / 1e6:6.0f} MB, {used / reckoned:.2f}× the reckoning")

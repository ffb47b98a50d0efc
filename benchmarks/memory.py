"""The memory of a run, against what is reckoned before it. Run: python benchmarks/memory.py"""

from measure import in_fresh_process, show_versions

from fort_mesa._runs.memory import bytes_per_run
from fort_mesa._runs.recipe import Study

REPORTERS = {"c": "cooperation"}
CASES = (
    {"n_agents": 2 * 10**7},
    {"n_agents": 2 * 10**7, "version": "stochastic", "antisocial_fraction": 0.3},
    {"n_agents": 10**7, "agent_class": "q-learning"},
    {"n_agents": 10**7, "network": "moore"},
    {"n_agents": 300_000, "network": "erdos-renyi"},
    {"n_agents": 5000, "network": "complete"},
    {"n_agents": 500_000, "model_reporters": REPORTERS},
    {"n_agents": 2, "steps": 10**7},
    {"n_agents": 2, "steps": 10**7, "antisocial_fraction": 0.5},
    {"n_agents": 2, "steps": 300_000, "model_reporters": REPORTERS},
)

show_versions()
for case in CASES:
    full = {"steps": 2, "model_reporters": None} | case
    small = full | {"steps": 2, "n_agents": 250_000 if case["n_agents"] > 10**6 else 100}
    _, used = in_fresh_process(f"ensemble(runs=1, **{small})", f"repr(ensemble(runs=1, **{full}))")
    steps, study = full.pop("steps"), Study(None, full.pop("model_reporters"))
    reckoned = bytes_per_run(study.recipe(full), steps)
    print(f"{case!s:80} {used / 1e6:6.0f} MB, {used / reckoned:.2f}× the reckoning")

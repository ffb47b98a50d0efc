"""How many runs fit in this machine's memory at once. The sizes are from benchmarks/memory.py."""

import contextlib
import warnings
from pathlib import Path

import psutil

from fort_mesa._definitions import limits, player_class
from fort_mesa._definitions.network import Family, Lattice
from fort_mesa._runs.recipe import Recipe
from fort_mesa._runs.runner import needs_agents

_COMPLETE_EDGE, _MODEL_STEP = 10, 180  # bytes
_CHEAP = 10**7  # bytes a run, below which it is not worth asking the system


def bytes_per_run(recipe: Recipe, steps: int) -> int:
    parameters, has_agents = recipe.parameters, needs_agents(recipe)
    n, network = parameters.n_agents, parameters.wiring
    numbers = max(len(player_class.own_parameters(each)) for each in parameters.classes)
    agents = limits.MESA_AGENTS if has_agents else limits.AGENTS
    size = n * (agents.bytes_each + 8 * (numbers + bool(numbers)))
    if isinstance(network, Family):  # each run builds its own
        each = _COMPLETE_EDGE if network.name == "complete" else limits.GRAPH_EDGES.bytes_each
        size += network.edges(n) * each
    elif isinstance(network, Lattice):
        size += n * (limits.LATTICE_SITES.bytes_each - limits.AGENTS.bytes_each)
    series = len(parameters.groups) - 1 + len(recipe.reporters)
    each = _MODEL_STEP if has_agents else limits.STEPS.bytes_each
    return size + steps * (each + 16 * series)


def bytes_kept(recipe: Recipe, runs: int, steps: int) -> int:
    """By an ensemble, for the series of its other runs."""
    return (runs - 1) * steps * 8 * (2 + len(recipe.parameters.groups) + len(recipe.reporters))


def workers_that_fit(workers: int, each: int, shared: int) -> int:
    """`each` is the bytes that a worker needs, and `shared` those of the results."""
    if each < _CHEAP and shared < _CHEAP:
        return workers
    total, free = _memory()
    if each + shared > total:
        raise MemoryError(
            f"this needs about {_gigabytes(each + shared)} of memory, and the machine has "
            f"{_gigabytes(total)}. Use fewer agents, steps or runs."
        )
    fitting = max(min((free - shared) // each, workers), 1)
    if fitting < workers:
        warnings.warn(
            f"using {fitting} of {workers} workers: each needs about {_gigabytes(each)} of "
            f"memory, and {_gigabytes(free)} are free",
            stacklevel=4,
        )
    return fitting


def _memory() -> tuple[int, int]:
    """The total and the free bytes. A container or a cluster's job may get only part of them."""
    machine = psutil.virtual_memory()
    total = min([machine.total, *limits_of_the_job()])
    return total, min(machine.available, total - psutil.Process().memory_info().rss)


def limits_of_the_job(root: Path = Path("/")) -> list[int]:
    """Those of this process's control groups, in Linux's first and second layout."""
    found, mount = [], root / "sys/fs/cgroup"
    with contextlib.suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, kinds, place = line.split(":", 2)
            name = {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(kinds)
            group = Path(place.lstrip("/"))
            for folder in (group, *group.parents) if name else ():
                with contextlib.suppress(OSError, ValueError):  # none there, or "max"
                    found.append(int((mount / kinds / folder / str(name)).read_text()))
    return found


def _gigabytes(size: int) -> str:
    return f"{size / 10**9:,.1f} GB"

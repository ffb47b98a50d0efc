"""Estimates how many runs fit in memory at once. The sizes are from benchmarks/memory.py."""

import contextlib
import warnings
from pathlib import Path

import psutil

from fort_mesa._definitions import limits, player_class
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.network import Family
from fort_mesa._runs.recipe import Recipe
from fort_mesa._runs.runner import needs_agents

_FLOAT_BYTES = 8
_BYTES_PER_COMPLETE_EDGE = 10  # of a complete graph
_LINKS_IN_A_SITES_BYTES = 4  # a lattice site's size has room for those of Moore's neighbourhood
_BYTES_PER_MODEL_STEP = 190  # of a run with agents
_BYTES_PER_SERIES_STEP = 16  # for each reporter, and each group beyond the first
_FRAME_BYTES_PER_PLACE = 17  # the first run's c, its c a step before, and who is antisocial
_NEGLIGIBLE_BYTES = 10**7  # below this it is not worth asking the system

# The file with a control group's memory limit, by the controller in /proc/self/cgroup.
_LIMIT_FILES = {
    "memory": "memory.limit_in_bytes",  # cgroup v1
    "": "memory.max",  # cgroup v2
}


def bytes_per_run(recipe: Recipe, steps: int) -> int:
    """Return roughly the most memory that one run needs: for its players, network and series."""
    parameters = recipe.parameters
    n = parameters.n_agents
    has_agents = needs_agents(recipe)

    bytes_per_player = (limits.MESA_AGENTS if has_agents else limits.AGENTS).bytes_each
    n_attributes = max(len(player_class.own_parameters(cls)) for cls in parameters.classes)
    if n_attributes:
        bytes_per_player += _FLOAT_BYTES * (n_attributes + 1)  # rows of their own, with c again

    network = parameters.explicit_network
    network_bytes = 0
    if isinstance(network, Family):  # each run builds its own
        is_complete = network.name == "complete"
        bytes_per_edge = _BYTES_PER_COMPLETE_EDGE if is_complete else limits.GRAPH_EDGES.bytes_each
        network_bytes = network.edges(n) * bytes_per_edge
    elif isinstance(network, Lattice):
        bytes_per_site = limits.LATTICE_SITES.bytes_each - limits.AGENTS.bytes_each
        network_bytes = network.n_sites * bytes_per_site
        further_links = max(network.most_links - _LINKS_IN_A_SITES_BYTES * n, 0)
        network_bytes += further_links * limits.LATTICE_LINKS.bytes_each

    extra_series = len(parameters.groups) - 1 + len(recipe.reporters)
    bytes_per_step = _BYTES_PER_MODEL_STEP if has_agents else limits.STEPS.bytes_each
    bytes_per_step += _BYTES_PER_SERIES_STEP * extra_series
    return n * bytes_per_player + network_bytes + steps * bytes_per_step


def bytes_of_results(recipe: Recipe, runs: int, steps: int) -> int:
    """Return the memory in which an ensemble keeps its series, beyond those of one run."""
    n_series = 2 + len(recipe.parameters.groups) + len(recipe.reporters)  # 2: mean c and C moves
    return (runs - 1) * steps * _FLOAT_BYTES * n_series


def bytes_of_snapshots(recipe: Recipe, runs: int, snapshot_steps: int) -> int:
    """Return the memory in which an ensemble keeps its snapshots. Raise if that is not free."""
    network = recipe.parameters.network
    places = network.n_sites if isinstance(network, Lattice) else recipe.parameters.n_agents
    needed = snapshot_steps * places * (runs * _FLOAT_BYTES + _FRAME_BYTES_PER_PLACE)
    if needed > _NEGLIGIBLE_BYTES:
        _, free = _total_and_free_bytes()
        if needed > free:
            raise MemoryError(
                f"snapshots: {snapshot_steps:,} steps × {runs:,} runs × {places:,} places need "
                f"about {_gigabytes(needed)} of memory, and {_gigabytes(free)} are free. "
                "List fewer steps, or use fewer runs; a picture needs only runs=1."
            )
    return needed


def workers_that_fit(workers: int, bytes_per_worker: int, result_bytes: int) -> int:
    """Return how many of the workers fit in the free memory, and warn if that is not all.

    At least one is allowed. Raise MemoryError if one worker and the results need more than the
    total memory.
    """
    if bytes_per_worker < _NEGLIGIBLE_BYTES and result_bytes < _NEGLIGIBLE_BYTES:
        return workers
    total, free = _total_and_free_bytes()
    least_needed = bytes_per_worker + result_bytes
    if least_needed > total:
        raise MemoryError(
            f"this needs about {_gigabytes(least_needed)} of memory, and the machine has "
            f"{_gigabytes(total)}. Use fewer agents, steps or runs."
        )
    fitting = max(min((free - result_bytes) // bytes_per_worker, workers), 1)
    if fitting < workers:
        warnings.warn(
            f"using {fitting} of {workers} workers: each needs about "
            f"{_gigabytes(bytes_per_worker)} of memory, and {_gigabytes(free)} are free",
            stacklevel=4,
        )
    return fitting


def _total_and_free_bytes() -> tuple[int, int]:
    """Return the total and the free bytes, within the limits of a container or a cluster's job."""
    machine = psutil.virtual_memory()
    total = min([machine.total, *limits_of_the_job()])
    used_by_this_process = psutil.Process().memory_info().rss
    return total, min(machine.available, total - used_by_this_process)


def limits_of_the_job(root: Path = Path("/")) -> list[int]:
    """Return the memory limits, in bytes, of this process's Linux control groups and their parents.

    The list is empty on other systems. `root` is the folder that holds `proc` and `sys`.
    """
    byte_limits = []
    with contextlib.suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controller, group_path = line.split(":", 2)
            if controller not in _LIMIT_FILES:
                continue
            mount = root / "sys/fs/cgroup" / controller
            group = Path(group_path.lstrip("/"))
            for folder in (group, *group.parents):
                limit_file = mount / folder / _LIMIT_FILES[controller]
                with contextlib.suppress(OSError, ValueError):  # there is none, or it says "max"
                    byte_limits.append(int(limit_file.read_text()))
    return byte_limits


def _gigabytes(size: int) -> str:
    return f"{size / 10**9:,.1f} GB"

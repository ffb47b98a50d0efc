"""Makes the movie of `fort-mesa run --movie`. It loads Mesa, so it is imported only when needed."""

import math
import warnings
from pathlib import Path

from fort_mesa import plots
from fort_mesa._basics.progress import progress
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.window import Window
from fort_mesa._runs.ensemble import run_ensemble
from fort_mesa._runs.recipe import Recipe

_MOST_FRAMES = 251
_FEWEST_FRAMES = 2  # the start and the end
_MOST_SITES_IN_ALL_FRAMES = 20_000_000  # about 500 MB


def save_movie(
    path: Path, parameters: Parameters, window: Window, seed: int, changes: bool
) -> None:
    """Play the first run again with snapshots, and save those as a GIF.

    An ensemble would keep the snapshots of all its runs, of which the movie shows only one.
    """
    steps = frame_steps(parameters, window.steps)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the command has given them already, for all runs
        run = run_ensemble(Recipe(parameters), window, 1, seed, snapshot_steps=steps)
    movie = plots.animation(run, steps=steps, changes=changes)
    with progress("drawing", len(steps), "frames") as advance:
        movie.save(path, progress_callback=lambda frame, total: advance(1))


def frame_steps(parameters: Parameters, last_step: int) -> list[int]:
    """Return the steps to show: evenly spaced from the start, and then the last one."""
    network = parameters.network
    n_sites = network.n_sites if isinstance(network, Lattice) else parameters.n_agents
    most_frames = min(max(_MOST_SITES_IN_ALL_FRAMES // n_sites, _FEWEST_FRAMES), _MOST_FRAMES)
    stride = math.ceil(last_step / (most_frames - 1))
    return [*range(0, last_step, stride), last_step]

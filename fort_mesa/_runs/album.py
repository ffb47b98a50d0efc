"""Collects an ensemble's snapshots, which its runs write straight into the final arrays."""

import bisect
import threading
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import limits
from fort_mesa._mesa.snapshots import Frame, Scene


def read_snapshot_steps(snapshots: object, steps: int) -> list[int]:
    """Return a user's `snapshots` as distinct steps in rising order, from 0 to `steps`."""
    if snapshots is None:
        return []
    if isinstance(snapshots, np.ndarray):
        snapshots = snapshots.tolist()
    with checks.prefix_errors("snapshots"):
        if not isinstance(snapshots, Iterable) or isinstance(snapshots, str | bytes | Mapping):
            raise TypeError(
                f"must be a list of steps, such as [0, {steps}] or range({steps + 1}), "
                f"not {checks.short_repr(snapshots)}"
            )
        most = limits.MOST_SNAPSHOT_STEPS
        given = list(islice(snapshots, most + 1))
        if len(given) > most:
            raise ValueError(f"more than {most:,} steps are too many to keep. List fewer.")
        with checks.prefix_errors("each step"):
            chosen = sorted({checks.whole(step, minimum=0) for step in given})
        if chosen and chosen[-1] > steps:
            raise ValueError(
                f"step {chosen[-1]} comes after the last step, which is {steps}. "
                "Leave it out, or give more steps."
            )
    return chosen


class SnapshotsByStep(dict[int, Array]):
    """A dict of snapshots that says how to get one that it lacks."""

    def __missing__(self, step: object) -> Array:
        kept = f"steps {checks.short_repr(list(self))}" if self else "no step"
        raise KeyError(
            f"no snapshot of step {step!r}: this ensemble kept {kept}. "
            "List the steps to keep in ensemble(snapshots=[...])."
        )


class Album:
    """Holds the snapshots of all runs of an ensemble. Threads can share it.

    Attributes:
        steps: The steps of which snapshots are kept, in rising order.
        snapshots: As in `Ensemble`.
        frames: What pictures need of the first run, at each of those steps.
    """

    def __init__(self, steps: Sequence[int], runs: int) -> None:
        self.steps = steps
        self.snapshots = SnapshotsByStep()
        self.frames: dict[int, Frame] = {}
        self._runs = runs
        self._lock = threading.Lock()

    def cameras(self, rows: slice) -> list["Camera"]:
        """Return a camera for each of these runs, or none if no snapshots are wanted."""
        return [Camera(self, run) for run in range(self._runs)[rows]] if self.steps else []

    def add(self, step: int, run: int, snapshot: Array) -> None:
        """Store one snapshot. If the runs differ in size, the smaller are filled up with NaN."""
        with self._lock:
            stored = self.snapshots.get(step)
            if stored is None:
                stored = np.full((self._runs, *snapshot.shape), np.nan)
            elif stored.shape[1:] != snapshot.shape:
                stored = _with_room_for(snapshot, stored)
            corner = tuple(slice(side) for side in snapshot.shape)
            stored[run][corner] = snapshot
            self.snapshots[step] = stored


def _with_room_for(snapshot: Array, stored: Array) -> Array:
    """Return the runs' snapshots of one step, widened if this one is larger."""
    if snapshot.ndim != stored.ndim - 1:
        raise ValueError(
            f"snapshots: one run has the shape {snapshot.shape} and another {stored.shape[1:]}, "
            "which fit in no one array. Give each kind of network an ensemble of its own."
        )
    missing = np.maximum(np.subtract(snapshot.shape, stored.shape[1:]), 0)
    if not missing.any():
        return stored
    return np.pad(stored, [(0, count) for count in (0, *missing)], constant_values=np.nan)


class Camera:
    """Takes one run's snapshots. The run must pause at each step at which the camera is due."""

    def __init__(self, album: Album, run: int) -> None:
        self._album = album
        self._run = run
        self._latest_frame: Frame | None = None

    def next_due(self, step: int) -> float:
        """Return the first step from this one on at which to look, or infinity if there is none.

        The first run is also looked at a step before each snapshot, to see who has just changed.
        """
        wanted = self._next_wanted(step)
        return max(wanted - 1, step) if self._run == 0 else wanted

    def look(self, step: int, scene: Scene) -> None:
        """Keep what is wanted of the run at this step, which must be one that is due."""
        if self._run:
            self._album.add(step, self._run, scene.snapshot())
            return
        frame = scene.frame()
        if self._next_wanted(step) == step:
            earlier = self._latest_frame
            self._album.frames[step] = frame if earlier is None else frame.following(earlier)
            self._album.add(step, self._run, frame.c)
        self._latest_frame = frame

    def _next_wanted(self, step: int) -> float:
        steps = self._album.steps
        index = bisect.bisect_left(steps, step)
        return steps[index] if index < len(steps) else np.inf

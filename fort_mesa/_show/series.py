"""Gives a model's or an ensemble's cooperation over time one form, for plots and CSV files."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.observed_setting import theory_start_step
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.window import Window
from fort_mesa._mesa import recorder
from fort_mesa._mesa.current_setting import current_setting
from fort_mesa._runs.ensemble import Ensemble, setting_of, window_of
from fort_mesa._runs.statistics import nan_mean
from fort_mesa.model import FortModel
from fort_mesa.theory._prediction import PredictionWithCurve, predict_run_with_curve

# A CSV file has version 2 only if it has the column c_moves, which is all that version 1 lacks.
_CSV_VERSION_WITHOUT_MOVES = 1
_CSV_VERSION_WITH_MOVES = 2

Run = FortModel | Ensemble
Setting = Run | Mapping[str, Any] | Parameters  # anything that `parameters_of` takes
_Column = Sequence[float] | Array  # a value for each step


class Series(NamedTuple):
    """A run's cooperation over time, with its setting. Each array has a value for each of `steps`.

    Attributes:
        parameters: The setting as the theory takes it, with any change made during the run.
        seed: The model's seed, or that of an ensemble's first run.
        cooperation: The mean c of all players.
        by_group: Each group's mean c, by its label. It is NaN while the group has no players.
        c_moves: The share of C among the moves played, if that was recorded.
        chosen_window: The steps that an ensemble averages, unless those are the second half.
    """

    parameters: Parameters
    seed: int
    steps: Array
    cooperation: Array
    by_group: dict[str, Array]
    c_moves: Array | None
    chosen_window: Window | None = None

    @classmethod
    def from_run(cls, run: Run, most_points: int | None = None) -> "Series":
        """Return a model's series so far, or the mean series of an ensemble's runs.

        A longer series than `most_points` is thinned to evenly spaced steps.
        """
        chosen_window = None
        if isinstance(run, Ensemble):
            seed = run.seeds[0]
            columns = _mean_columns(run)
            if not window_of(run).is_second_half:
                chosen_window = window_of(run)
        elif isinstance(run, FortModel):
            seed = run.seed
            columns = _recorded_columns(run)
        else:
            raise TypeError(f"needs a FortModel or an Ensemble, not {checks.short_repr(run)}")

        length = columns.complete_steps()
        stride = math.ceil(length / most_points) if most_points else 1
        kept = slice(0, length, stride)
        by_group = {label: np.array(values[kept]) for label, values in columns.by_group.items()}
        return cls(
            parameters=parameters_of(run),
            seed=seed,
            steps=np.arange(length)[kept],
            cooperation=np.array(columns.cooperation[kept]),
            by_group={label: c for label, c in by_group.items() if not np.isnan(c).all()},
            c_moves=None if columns.c_moves is None else np.array(columns.c_moves[kept]),
            chosen_window=chosen_window,
        )

    def groups_to_draw(self) -> dict[str, Array]:
        """Return `by_group` if there are several groups that keep their players, or else none."""
        # Under redrawn mixing nobody stays with a matrix, so only classes tell groups apart.
        groups_last = self.parameters.mixing == "fixed" or len(self.parameters.classes) > 1
        return self.by_group if len(self.by_group) > 1 and groups_last else {}

    def window_of_theory(self) -> Window:
        """Return the steps that the theory averages, counted from the run's latest change."""
        start = theory_start_step(self.parameters)
        length = max(int(self.steps[-1]) - start, 1)
        if self.chosen_window is None:
            return Window.second_half(length)
        return Window(first=max(self.chosen_window.first - start, 1), steps=length)

    def outlook(self) -> PredictionWithCurve:
        """Return the theory's prediction and curve for the steps since the run's latest change."""
        return predict_run_with_curve(self.parameters, self.window_of_theory())

    def to_csv(self) -> str:
        """Return the text of a CSV file with a row for each step, and the theory if it has a curve.

        That curve's column is called "reference" where it is no prediction.
        """
        table = pd.DataFrame({"step": self.steps, "cooperation": self.cooperation})
        for label, values in self.by_group.items():
            table[f"cooperation {label}"] = values
        version = _CSV_VERSION_WITHOUT_MOVES
        if self.c_moves is not None:
            table["c_moves"] = self.c_moves
            version = _CSV_VERSION_WITH_MOVES
        prediction, curve = self.outlook()
        if curve:
            start = theory_start_step(self.parameters)
            is_covered = self.steps >= start
            column = "reference" if prediction.c_eq is None else "theory"
            table.loc[is_covered, column] = curve(self.steps[is_covered] - start)
        table = table.assign(seed=str(self.seed), format_version=version)
        return str(table.to_csv(index=False, lineterminator="\n"))


class _Columns(NamedTuple):
    """The values of a `Series` before thinning. A model's are its own growing lists, not copies."""

    cooperation: _Column
    by_group: Mapping[str, _Column]
    c_moves: _Column | None

    def complete_steps(self) -> int:
        """Return the length of the shortest column, since another thread may be mid-step."""
        columns = [self.cooperation, *self.by_group.values()]
        if self.c_moves is not None:
            columns.append(self.c_moves)
        return min(map(len, columns))


def _mean_columns(ensemble: Ensemble) -> _Columns:
    """Return the means over an ensemble's runs at each step."""
    return _Columns(
        cooperation=np.mean(ensemble.cooperation, axis=0),
        by_group={label: nan_mean(runs, axis=0) for label, runs in ensemble.by_group.items()},
        c_moves=None if ensemble.c_moves is None else nan_mean(ensemble.c_moves, axis=0),
    )


def _recorded_columns(model: FortModel) -> _Columns:
    """Return the columns of cooperation that a model's data collector holds."""
    recorded = model.datacollector.model_vars
    group_prefix = recorder.group_column("")
    by_group = {
        name.removeprefix(group_prefix): values
        for name, values in list(recorded.items())  # a copy, as another thread may add a column
        if name.startswith(group_prefix)
    }
    return _Columns(recorded[recorder.COOPERATION], by_group, recorded.get(recorder.C_MOVES))


def parameters_of(setting: Setting) -> Parameters:
    """Return the checked parameters of a dict or an ensemble, or of a model as it is now."""
    if isinstance(setting, Mapping):
        return Parameters.read(setting)
    if isinstance(setting, Parameters):
        return setting
    if isinstance(setting, Ensemble):
        return setting_of(setting)
    return current_setting(setting)

"""A time series with its setting, whether it comes from a model or an ensemble."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.situation import since
from fort_mesa._mesa import recorder
from fort_mesa._mesa.situation import situation_of
from fort_mesa._runs.ensemble import Ensemble, setting_of
from fort_mesa._runs.statistics import nan_mean
from fort_mesa.model import FortModel
from fort_mesa.theory._prediction import Outlook, outlook_of_run

FORMAT_VERSION = 2  # adds c_moves to version 1, which is written where there are none
Run = FortModel | Ensemble
Setting = Run | Mapping[str, Any] | Parameters


class Series(NamedTuple):
    parameters: Parameters
    seed: int
    steps: Array
    cooperation: Array
    by_group: dict[str, Array]
    c_moves: Array | None

    @classmethod
    def of(cls, run: Run, most_points: int | None = None) -> "Series":
        """An ensemble gives its mean. A long series is thinned to about `most_points`."""
        whole: Any
        moves: Any
        columns: dict[str, Any]
        if isinstance(run, Ensemble):
            whole, seed = np.mean(run.cooperation, axis=0), run.seeds[0]
            columns = {label: nan_mean(each, axis=0) for label, each in run.by_group.items()}
            moves = None if run.c_moves is None else nan_mean(run.c_moves, axis=0)
        elif isinstance(run, FortModel):
            recorded, prefix = run.datacollector.model_vars, recorder.group_column("")
            whole, seed = recorded[recorder.COOPERATION], run.seed
            moves = recorded.get(recorder.C_MOVES)
            columns = {
                name.removeprefix(prefix): values
                for name, values in list(recorded.items())
                if name.startswith(prefix)
            }
        else:
            raise TypeError(f"needs a FortModel or an Ensemble, not {checks.shown(run)}")
        # Another thread may be mid-step.
        length = min(map(len, (whole, *columns.values(), whole if moves is None else moves)))
        kept = slice(0, length, -(-length // most_points) if most_points else 1)
        groups = {label: np.array(values[kept]) for label, values in columns.items()}
        groups = {label: each for label, each in groups.items() if not np.isnan(each).all()}
        moves = None if moves is None else np.array(moves[kept])
        return cls(
            parameters_of(run), seed, np.arange(length)[kept], np.array(whole[kept]), groups, moves
        )

    def groups_to_draw(self) -> dict[str, Array]:
        # Under redrawn mixing nobody stays with a matrix, so only classes tell groups apart.
        lasting = self.parameters.mixing == "fixed" or len(self.parameters.classes) > 1
        return self.by_group if len(self.by_group) > 1 and lasting else {}

    def outlook(self) -> Outlook:
        return outlook_of_run(self.parameters, max(int(self.steps[-1]) - since(self.parameters), 1))

    def to_csv(self) -> str:
        table = pd.DataFrame({"step": self.steps, "cooperation": self.cooperation})
        for label, values in self.by_group.items():
            table[f"cooperation {label}"] = values
        if self.c_moves is not None:
            table["c_moves"] = self.c_moves
        prediction, curve = self.outlook()
        if curve:
            start = since(self.parameters)
            column = "reference" if prediction.c_eq is None else "theory"
            table.loc[self.steps >= start, column] = curve(self.steps[self.steps >= start] - start)
        table = table.assign(
            seed=str(self.seed), format_version=1 if self.c_moves is None else FORMAT_VERSION
        )
        return str(table.to_csv(index=False, lineterminator="\n"))


def parameters_of(setting: Setting) -> Parameters:
    if isinstance(setting, Mapping):
        return Parameters.read(setting)
    if isinstance(setting, Parameters):
        return setting
    return setting_of(setting) if isinstance(setting, Ensemble) else situation_of(setting)

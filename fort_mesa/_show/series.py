"""A time series with its setting, whether it comes from a model or an ensemble."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fort_mesa._definitions.arrays import Array
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._mesa import recorder
from fort_mesa._mesa.world import world_of
from fort_mesa._reading import checks
from fort_mesa._runs.ensemble import Ensemble, setting_of
from fort_mesa.model import FortModel
from fort_mesa.theory._prediction import number_of, predict
from fort_mesa.theory._trajectory import mean_field_curve

FORMAT_VERSION = 1
Run = FortModel | Ensemble
Setting = Run | Mapping[str, Any] | Parameters


class Series(NamedTuple):
    parameters: Parameters
    seed: int
    steps: Array
    cooperation: Array
    by_group: dict[str, Array]

    @classmethod
    def of(cls, run: Run, most_points: int | None = None) -> "Series":
        """An ensemble gives its mean. A long series is thinned to about `most_points`."""
        whole: Any
        columns: dict[str, Any]
        if isinstance(run, Ensemble):
            whole, seed = np.mean(run.cooperation, axis=0), run.seeds[0]
            columns = {label: np.mean(each, axis=0) for label, each in run.by_group.items()}
        elif isinstance(run, FortModel):
            recorded, prefix = run.datacollector.model_vars, recorder.group_column("")
            whole, seed = recorded[recorder.COOPERATION], run.seed
            columns = {
                name.removeprefix(prefix): values
                for name, values in list(recorded.items())
                if name.startswith(prefix)
            }
        else:
            raise TypeError(f"needs a FortModel or an Ensemble, not {checks.shown(run)}")
        length = min(map(len, (whole, *columns.values())))  # another thread may be mid-step
        kept = slice(0, length, -(-length // most_points) if most_points else 1)
        groups = {label: np.array(values[kept]) for label, values in columns.items()}
        return cls(parameters_of(run), seed, np.arange(length)[kept], np.array(whole[kept]), groups)

    def to_csv(self) -> str:
        table = pd.DataFrame({"step": self.steps, "cooperation": self.cooperation})
        for label, values in self.by_group.items():
            table[f"cooperation {label}"] = values
        if number_of(prediction := predict(self.parameters)) is not None:
            column = "reference" if prediction.c_eq is None else "theory"
            table[column] = mean_field_curve(self.parameters, self.steps)
        table = table.assign(seed=str(self.seed), format_version=FORMAT_VERSION)
        return str(table.to_csv(index=False, lineterminator="\n"))


def parameters_of(setting: Setting) -> Parameters:
    if isinstance(setting, Mapping):
        return Parameters.read(setting)
    if isinstance(setting, Parameters):
        return setting
    return setting_of(setting) if isinstance(setting, Ensemble) else world_of(setting).parameters

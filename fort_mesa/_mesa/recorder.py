"""Sets up the DataCollector and feeds it."""

import math
import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import mesa

from fort_mesa._engine import kernels
from fort_mesa._reading import checks

if TYPE_CHECKING:
    from fort_mesa.model import FortModel

COOPERATION, MEAN_PAYOFF, SEED = "Cooperation", "Mean payoff", "Seed"
_MOST_GROUP_COLUMNS = 32


def group_column(label: str) -> str:
    return f"{COOPERATION} {label}"


def make_collector(
    labels: Iterable[str],
    model_reporters: object,
    agent_reporters: object,
) -> Any:
    # No lambdas, here or in Mesa's handling of these, so that a model pickles.
    own = {COOPERATION: "cooperation", MEAN_PAYOFF: "mean_payoff", SEED: "seed"}
    own_groups = {group_column(label): partial(_group_cooperation, label) for label in labels}
    for_models = _read_reporters("model_reporters", model_reporters)
    if taken := for_models.keys() & (own | own_groups):
        raise ValueError(f"model_reporters: {taken.pop()!r} is already recorded; use another name")
    for_agents = {
        name: partial(_report, reporter) if isinstance(reporter, str | list) else reporter
        for name, reporter in _read_reporters("agent_reporters", agent_reporters).items()
    }
    return mesa.DataCollector(own | own_groups | for_models, for_agents)


def add_group_columns(collector: Any, labels: Iterable[str]) -> None:
    """Give each group that has newly appeared a column, empty up to now."""
    for label in dict.fromkeys(labels):
        column = group_column(label)
        if column not in collector.model_vars and len(collector.model_vars) < _MOST_GROUP_COLUMNS:
            collector.model_reporters[column] = partial(_group_cooperation, label)
            collector.model_vars[column] = [math.nan] * len(collector.model_vars[COOPERATION])


def check_rows(collector: Any, step: int) -> None:
    if len(next(iter(collector.model_vars.values()), ())) > step + 1:
        warnings.warn(
            "the DataCollector has more rows than steps, so row k is not step k, and batch_run "
            "may mislabel them. FortModel collects by itself, at the start and in step().",
            stacklevel=2,
        )


def _read_reporters(name: str, value: object) -> dict[str, Any]:
    if value is None:
        return {}
    if isinstance(value, str):  # attribute names, in the form that batch_run leaves alone
        return {each.strip(): each.strip() for each in value.split(",")}
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{name}: must be a dict as for mesa.DataCollector, not {checks.shown(value)}")


def _report(reporter: str | list[Any], agent: object) -> object:
    return (
        getattr(agent, reporter) if isinstance(reporter, str) else reporter[0](agent, *reporter[1])
    )


def _group_cooperation(label: str, model: "FortModel") -> float:
    record, roster = model._record(), model._roster
    kinds = roster.kinds_by_label.get(label)
    if not kinds:
        return math.nan
    total = size = 0.0
    for kind in kinds:
        total += record.item(kernels.BY_KIND + kind)
        size += roster.sizes[kind]
    return total / size

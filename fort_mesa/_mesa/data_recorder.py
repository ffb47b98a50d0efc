"""Offers a model's DataCollector in the form that Mesa 4's `run_scenarios` asks for."""

import mesa
import pandas as pd

from fort_mesa._basics import checks

_AS_IN_MESAS_RECORDERS = {"Step": "time", "AgentID": "agent_id"}


class CollectedTables:
    """The tables of a DataCollector by name, each with the step in its column `time`.

    There is always "model". With agent reporters there is "agents", and with reporters for a
    class there is a table under that class's name.
    """

    def __init__(self, collector: mesa.DataCollector) -> None:
        self._collector = collector

    def get_all_dataframes(self) -> dict[str, pd.DataFrame]:
        """Return every table, under its name."""
        collector = self._collector
        tables = {"model": collector.get_model_vars_dataframe().rename_axis("Step")}
        if collector.agent_reporters:
            tables["agents"] = collector.get_agent_vars_dataframe()
        for cls in collector.agenttype_reporters:
            tables[cls.__name__] = collector.get_agenttype_vars_dataframe(cls)
        return {
            name: table.reset_index().rename(columns=_AS_IN_MESAS_RECORDERS)
            for name, table in tables.items()
        }

    def get_table_dataframe(self, name: str) -> pd.DataFrame:
        """Return the table of this name, or raise a KeyError that lists the names."""
        tables = self.get_all_dataframes()
        if name not in tables:
            raise KeyError(f"there is no table {name!r}. {checks.suggestion(name, tables)}")
        return tables[name]

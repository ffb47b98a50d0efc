"""Writes and reads a sweep's results file: Parquet or CSV, with the same columns in both."""

import os
from pathlib import Path

import pandas as pd

import fort_mesa
from fort_mesa._basics import checks
from fort_mesa._definitions.network import WELL_MIXED_NAME
from fort_mesa._sweep import results_csv
from fort_mesa._sweep.journal import cannot_write_error
from fort_mesa._sweep.result_columns import PROVENANCE, RUN_COLUMNS
from fort_mesa._sweep.typed_columns import as_text

FORMAT_VERSION = 4
_FIRST_VERSION_TO_NAME_WELL_MIXED = 4
SUFFIXES = (".parquet", ".csv")


def write_results(table: pd.DataFrame, path: Path, experiment_id: str, root_seed: int) -> None:
    """Write the table with its PROVENANCE columns. The file appears only once it is whole."""
    table = table.assign(
        root_seed=str(root_seed),
        experiment=experiment_id,
        fort_mesa_version=fort_mesa.__version__,
        format_version=FORMAT_VERSION,
    )
    draft = path.with_name(path.name + ".writing")
    try:
        with draft.open("wb") as file:
            if _is_parquet(path):
                table.to_parquet(file, index=False)
            else:
                results_csv.write_csv(table, file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise cannot_write_error(path, error) from None
    finally:
        draft.unlink(missing_ok=True)


def read_results(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Return the table in a sweep's results file, exactly as :func:`sweep` returned it.

    ``table.attrs`` has the ``root_seed``, ``experiment``, ``fort_mesa_version`` and
    ``format_version``. A CSV may have been saved again by a spreadsheet, also as ``.xlsx``.
    Seeds that it has rounded are left empty, with a warning.

    Example:
        >>> from fort_mesa import read_results, sweep
        >>> table = sweep({"T": [2, 9]}, runs=2, rng=1, out="results.csv", progress=False)
        >>> read_results("results.csv").equals(table)
        True
    """
    path = Path(path)
    path.stat()  # a missing file is an OSError
    with checks.prefix_errors(f"{path} is not a sweep's results"):
        table = pd.read_parquet(path) if _is_parquet(path) else results_csv.read_csv(path)
        if not {*PROVENANCE, *RUN_COLUMNS} <= set(table) or table.empty:
            raise ValueError("it lacks their columns")
        version = checks.whole(table["format_version"].iloc[0], 1)
    if version > FORMAT_VERSION:
        raise ValueError(f"{path} has format version {version}. Upgrade fort-mesa to read it.")

    provenance = {name: table.pop(name).iloc[0] for name in PROVENANCE}
    root_seed = provenance["root_seed"]
    provenance["root_seed"] = None if pd.isna(root_seed) else int(root_seed)
    provenance["format_version"] = version

    table = table.assign(**{name: as_text(table[name]) for name in results_csv.text_columns(table)})
    if version < _FIRST_VERSION_TO_NAME_WELL_MIXED and "network" in results_csv.text_columns(table):
        table["network"] = table["network"].fillna(WELL_MIXED_NAME)
    table.attrs = provenance
    return table


def _is_parquet(path: Path) -> bool:
    return path.suffix.lower() == ".parquet"

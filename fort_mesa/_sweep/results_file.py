"""The stored form of a sweep's table: Parquet or CSV, with the same columns in both."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

import fort_mesa
from fort_mesa._basics import checks
from fort_mesa._sweep.journal import cannot_write
from fort_mesa._sweep.plan import OUTCOME, PROVENANCE
from fort_mesa._sweep.results_csv import read_csv, standard_name, text_columns, write_csv
from fort_mesa._sweep.typed_columns import as_text

FORMAT_VERSION = 2  # adds columns to version 1, which is written where there are none of them
SUFFIXES = (".parquet", ".csv")


def write_results(table: Any, path: Path, experiment: str, root_seed: int) -> None:
    """All or nothing: the file appears only once it is whole."""
    version = 1 if all(standard_name(name) == name for name in table) else FORMAT_VERSION
    facts = (str(root_seed), experiment, fort_mesa.__version__, version)
    table = table.assign(**dict(zip(PROVENANCE, facts, strict=True)))
    draft = path.with_name(path.name + ".writing")
    try:
        with draft.open("wb") as file:
            if path.suffix.lower() == ".parquet":
                table.to_parquet(file, index=False)
            else:
                write_csv(table, file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        draft.unlink(missing_ok=True)


def read_results(path: str | os.PathLike[str]) -> Any:
    """Return the table in a sweep's results file, exactly as :func:`sweep` returned it.

    ``table.attrs`` has the ``root_seed``, ``experiment``, ``fort_mesa_version`` and
    ``format_version``. A CSV may have been saved again by a spreadsheet, also as ``.xlsx``.
    Seeds that it has rounded are left empty, with a warning.
    """
    path = Path(path)
    path.stat()  # a missing file is an OSError
    with checks.naming(f"{path} is not a sweep's results"):
        is_parquet = path.suffix.lower() == ".parquet"
        table = pd.read_parquet(path) if is_parquet else read_csv(path)
        if not {*PROVENANCE, *OUTCOME} <= set(table) or table.empty:
            raise ValueError("it lacks their columns")
        version = checks.whole(table["format_version"].iloc[0], 1)
    if version > FORMAT_VERSION:
        raise ValueError(f"{path} has format version {version}. Upgrade fort-mesa to read it.")
    facts = {name: table.pop(name).iloc[0] for name in PROVENANCE}
    table = table.assign(**{name: as_text(table[name]) for name in text_columns(table)})
    root_seed = None if pd.isna(facts["root_seed"]) else int(facts["root_seed"])
    table.attrs = facts | {"root_seed": root_seed, "format_version": version}
    return table

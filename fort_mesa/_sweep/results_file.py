"""The stored form of a sweep's table: Parquet or CSV, with the same columns in both."""

import contextlib
import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

import fort_mesa
from fort_mesa._reading import checks
from fort_mesa._sweep import columns
from fort_mesa._sweep.journal import cannot_write
from fort_mesa._sweep.plan import (
    MEASURES,
    MODEL_CLASS,
    MODEL_PARAMETERS,
    OUTCOME,
    PROVENANCE,
)
from fort_mesa._sweep.typed_columns import as_text

FORMAT_VERSION = 2  # adds columns to version 1, which is written where there are none of them
SUFFIXES = (".parquet", ".csv")
_WHOLE = (*columns.WHOLE, "replica", "seed", "format_version")
_OF_A_MODEL = (MODEL_CLASS, MODEL_PARAMETERS)
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_PLAINLY_TEXT = re.compile(
    rf"[\W\d_]|(true|false|inf|infinity|nan)\s*$|({_MONTHS})[a-z]*\W*\d", re.IGNORECASE
)


def write_results(table: Any, path: Path, experiment: str, root_seed: int) -> None:
    """All or nothing: the file appears only once it is whole."""
    version = 1 if all(map(_is_in_version_1, table)) else FORMAT_VERSION
    facts = (str(root_seed), experiment, fort_mesa.__version__, version)
    table = table.assign(**dict(zip(PROVENANCE, facts, strict=True)))
    draft = path.with_name(path.name + ".writing")
    try:
        with draft.open("wb") as file:
            if path.suffix.lower() == ".parquet":
                table.to_parquet(file, index=False)
            else:
                guarded = {
                    name: table[name].map(_guard, na_action="ignore")
                    for name in _text_columns(table)
                }
                # The byte-order mark makes Excel read UTF-8. With CRLF, both are quoted in labels.
                table.assign(**guarded).to_csv(
                    file, index=False, encoding="utf-8-sig", lineterminator="\r\n"
                )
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
    ``format_version``.
    """
    path = Path(path)
    with checks.naming(f"{path} is not a sweep's results"):
        is_parquet = path.suffix.lower() == ".parquet"
        table = pd.read_parquet(path) if is_parquet else _read_csv(path)
        if not {*PROVENANCE, *OUTCOME} <= set(table) or table.empty:
            raise ValueError("it lacks their columns")
        version = checks.whole(table["format_version"].iloc[0], 1)
    if version > FORMAT_VERSION:
        raise ValueError(f"{path} has format version {version}. Upgrade fort-mesa to read it.")
    facts = {name: table.pop(name).iloc[0] for name in PROVENANCE}
    table = table.assign(**{name: as_text(table[name]) for name in _text_columns(table)})
    table.attrs = facts | {"root_seed": int(facts["root_seed"]), "format_version": version}
    return table


def _is_in_version_1(name: str) -> bool:
    return name in (*OUTCOME, *PROVENANCE) or columns.find_name(name) == name


def _text_columns(table: Any) -> list[str]:
    is_number = pd.api.types.is_numeric_dtype
    return [name for name in table if name not in PROVENANCE and not is_number(table[name])]


def _guard(text: str) -> str:
    return f"'{text}" if not text or _NOT_PLAINLY_TEXT.match(text) else text


def _read_csv(path: Path) -> Any:
    table = pd.read_csv(
        path, dtype=str, keep_default_na=False, na_values=[""], encoding="utf-8-sig"
    )
    own = str(table[MODEL_PARAMETERS].iloc[0]).split(",") if MODEL_PARAMETERS in table else []
    for name, texts in list(table.items()):
        is_real = columns.is_numeric(name) or name in (*MEASURES, "theory")
        if name in own or not _is_in_version_1(name):
            table[name] = _as_written(texts, is_text=name in own or name in _OF_A_MODEL)
        elif name in _WHOLE:
            table[name] = texts.astype("int64")
        elif name == "drifting":
            table[name] = texts.str.lower() == "true"
        elif is_real and not texts.str.startswith("'", na=False).any():
            table[name] = texts.to_numpy(object).astype(float)  # Python's parser rounds exactly
        else:
            table[name] = texts.str.removeprefix("'")
    return table


def _as_written(texts: Any, is_text: bool) -> Any:
    """A user's own column. `is_text` decides for an empty one. Text never looks like a number."""
    if texts.isin(["True", "False"]).all():
        return texts == "True"
    if texts.str.fullmatch(r"-?\d+", na=False).all():
        return texts.astype("int64")
    if not (is_text and texts.isna().all()):
        with contextlib.suppress(ValueError):
            return texts.to_numpy(object).astype(float)
    return texts.str.removeprefix("'")

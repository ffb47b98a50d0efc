"""The stored form of a sweep's table: Parquet or CSV, with the same columns in both.

The CSV is safe to open in a spreadsheet, and to save from one again.
"""

import contextlib
import os
import re
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

import pandas as pd

import fort_mesa
from fort_mesa._basics import checks
from fort_mesa._reading import cells
from fort_mesa._reading.files import open_file
from fort_mesa._reading.table_file import converted, read_table
from fort_mesa._sweep import columns
from fort_mesa._sweep.journal import cannot_write
from fort_mesa._sweep.plan import (
    DRAWN,
    MEASURES,
    MODEL_CLASS,
    MODEL_PARAMETERS,
    OUTCOME,
    PROVENANCE,
)
from fort_mesa._sweep.typed_columns import as_text

FORMAT_VERSION = 3  # each version adds columns, and the earliest that has a table's is written
SUFFIXES = (".parquet", ".csv")
_WHOLE = (*columns.WHOLE, "replica", "format_version")
_SEEDS = ("seed", "root_seed")
_REAL = (*MEASURES[:3], "theory")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_PLAINLY_TEXT = re.compile(
    rf"[\W\d_]|(true|false|inf|infinity|nan)\s*$|({_MONTHS})[a-z]*\W*\d", re.IGNORECASE
)
_BY_KEY = {checks.squashed(name): name for name in (*OUTCOME, *PROVENANCE)}


def write_results(table: Any, path: Path, experiment: str, root_seed: int) -> None:
    """All or nothing: the file appears only once it is whole."""
    version = 1 if all(_standard_name(name) == name for name in table) else 2
    version = FORMAT_VERSION if DRAWN in table else version
    facts = (str(root_seed), experiment, fort_mesa.__version__, version)
    table = table.assign(**dict(zip(PROVENANCE, facts, strict=True)))
    draft = path.with_name(path.name + ".writing")
    try:
        with draft.open("wb") as file:
            if path.suffix.lower() == ".parquet":
                table.to_parquet(file, index=False)
            else:
                _write_csv(table, file)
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
        table = pd.read_parquet(path) if is_parquet else _read_csv(path)
        if not {*PROVENANCE, *OUTCOME} <= set(table) or table.empty:
            raise ValueError("it lacks their columns")
        version = checks.whole(table["format_version"].iloc[0], 1)
    if version > FORMAT_VERSION:
        raise ValueError(f"{path} has format version {version}. Upgrade fort-mesa to read it.")
    facts = {name: table.pop(name).iloc[0] for name in PROVENANCE}
    table = table.assign(**{name: as_text(table[name]) for name in _text_columns(table)})
    root_seed = None if pd.isna(facts["root_seed"]) else int(facts["root_seed"])
    table.attrs = facts | {"root_seed": root_seed, "format_version": version}
    return table


def _standard_name(name: str) -> str | None:
    """The column of format version 1 that `name` spells."""
    return _BY_KEY.get(checks.squashed(name)) or columns.find_name(name)


def _text_columns(table: Any) -> list[str]:
    is_number = pd.api.types.is_numeric_dtype
    return [name for name in table if name not in PROVENANCE and not is_number(table[name])]


def _write_csv(table: Any, file: IO[bytes]) -> None:
    guarded = {name: table[name].map(_guard, na_action="ignore") for name in _text_columns(table)}
    # The byte-order mark makes Excel read UTF-8. With CRLF, both are quoted in labels.
    table.assign(**guarded).rename(columns=_guard).to_csv(
        file, index=False, encoding="utf-8-sig", lineterminator="\r\n"
    )


def _guard(text: str) -> str:
    return f"'{text}" if not text or _NOT_PLAINLY_TEXT.match(text) else text


def _read_csv(path: Path) -> Any:
    """A seed that has been rounded is missing."""
    table = read_table(open_file(path), _standard_name, verbatim=True).cells
    table.columns = _names(list(table))
    own = str(table[MODEL_PARAMETERS].iloc[0]).split(",") if MODEL_PARAMETERS in table else []
    has_commas = any(
        table[name].str.contains(r"^[^.]*,\d").any() for name in _REAL if name in table
    )
    real = partial(_real, decimal_mark="," if has_commas else ".")
    for name, texts in list(table.items()):
        with checks.naming(name):
            if name in own or _standard_name(name) != name:
                is_text = name in (*own, MODEL_CLASS, MODEL_PARAMETERS, DRAWN)
                table[name] = _as_written(texts, real, is_text)
            elif name in _WHOLE:
                table[name] = converted(texts, cells.count).astype("int64")
            elif name in _SEEDS:
                table[name] = converted(texts, cells.count_unless_rounded)
            elif name == "drifting":
                table[name] = converted(texts, cells.truth).astype(bool)
            elif name in _REAL or (columns.is_numeric(name) and not _lists_starts(name, texts)):
                table[name] = converted(texts, real).astype(float)
            else:
                # R writes NA for an empty cell.
                table[name] = _texts(
                    texts if name == "label" else texts.str.strip().replace("NA", "")
                )
    if rounded := [name for name in _SEEDS if name in table and table[name].isna().any()]:
        warnings.warn(
            f"{path.name}: a spreadsheet has rounded its {' and '.join(rounded)}, so those are "
            "left empty, and the runs cannot be replayed from this file. The rest is read.",
            stacklevel=3,
        )
    if "seed" in table:
        table["seed"] = table["seed"].astype("Int64" if "seed" in rounded else "int64")
    return table.reset_index(drop=True)


def _names(header: list[str]) -> list[str]:
    """A user's own column may differ from one of ours only in case, and must keep its name."""
    is_as_written = set(OUTCOME) <= set(header) and set(PROVENANCE) <= set(header)
    names = [name if is_as_written else _standard_name(name) or name for name in header]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"the column {checks.shown(twice[0])} is there twice")
    return [name.removeprefix("'") for name in names]


def _real(text: str, decimal_mark: str) -> float:
    with contextlib.suppress(ValueError):
        return float(text)  # as written, and Python's parser rounds exactly
    if (text := cells.unmarked(text.strip())).upper() in ("", *cells.MISSING):
        return float("nan")
    return cells.number(text, decimal_mark)


def _lists_starts(name: str, texts: Any) -> bool:
    return name == "initial_cooperation" and bool(texts.str.contains(r",.*,|^'.*,").any())


def _texts(texts: Any) -> Any:
    return texts.str.removeprefix("'").astype(object).where(texts != "", None)


def _as_written(texts: Any, real: Callable[[str], float], is_text: bool) -> Any:
    """A user's own column. `is_text` decides for an empty one. Text never looks like a number."""
    if texts.str.fullmatch(r"-?\d{1,18}").all():
        return texts.astype("int64")
    if texts.str.fullmatch("(?i)true|false").all() or texts.str.fullmatch("[A-Z]{4,}").all():
        with contextlib.suppress(ValueError):
            return converted(texts, cells.truth).astype(bool)
    if not (is_text and (texts == "").all()) and not texts.str.match(r"(?i)'|n/?a$|null$").any():
        with contextlib.suppress(ValueError):
            return converted(texts, real).astype(float)
    return _texts(texts)

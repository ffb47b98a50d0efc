"""Turns what Stata, oTree and z-Tree save into a table with a row for each decision."""

import io
import re
import struct
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._reading import rows as layout
from fort_mesa._reading.files import File, open_file, read_text
from fort_mesa._reading.table_file import read_table

_OTREE = {
    "session": "session.code",
    "subject": "participant.code",
    "period": "subsession.round_number",
    "pair": "group.id_in_subsession",
}
_OTREE_ROUND = re.compile(r"(.+)\.(\d+)\.((?:player|group|subsession)\..+)")
_ZTREE = {"session": "SessionID", "treatment": "TreatmentNumber", "pair": "Group"}
_ZTREE_ROW = re.compile(rb"(?m)^[^\t\n]+\t\d+\tsubjects\tPeriod\t")


class Export(NamedTuple):
    table: Any
    decimal_mark: str = "."
    usual: dict[str, str] = {}  # noqa: RUF012 (the program's own column for each role)
    practice: int = 0  # rows that have been left out as such


def read_export(path: Path, known: Collection[str]) -> Export:
    """`known` has squashed names, by which the header is found."""
    file = open_file(path)
    if file.suffix == ".dta":
        return Export(_from_stata(file))
    top = file.data[:1_000_000].replace(b"\0", b"")  # as UTF-16 has them
    if not file.is_workbook and _ZTREE_ROW.search(top):
        return _from_ztree(read_text(file))

    def is_known(name: str) -> bool:
        return checks.squashed(name) in known or name in _OTREE.values()

    table, _, decimal_mark = read_table(file, is_known)
    return Export(table, decimal_mark)


def with_otrees_layout(export: Export) -> Export:
    table, usual = export.table, dict(_OTREE)
    if usual["subject"] not in table:
        return export
    rounds: dict[tuple[str, str], dict[str, str]] = {}
    for found in filter(None, map(_OTREE_ROUND.fullmatch, table)):
        rounds.setdefault((found[1], found[2]), {})[found[0]] = found[3]
    if rounds:  # the wide export has a row for each participant
        shared = [name for name in table if not _OTREE_ROUND.fullmatch(name)]
        parts = (
            table[[*shared, *own]].rename(columns=own).assign(**{"app": app, usual["period"]: k})
            for (app, k), own in rounds.items()
        )
        table = pd.concat(parts)
        usual |= {"match": "app"} if table["app"].nunique() > 1 else {}
    return export._replace(table=table, usual=usual)


def _from_stata(file: File) -> Any:
    try:
        table = pd.read_stata(io.BytesIO(file.data))
    except (ValueError, struct.error, StopIteration, KeyError, OSError) as error:
        raise ValueError(f"cannot be read as a Stata file: {error}") from None
    for name in table.select_dtypes("float32"):  # 0.1 would become 0.10000000149
        table[name] = table[name].to_numpy().astype(str).astype(float)
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="row"))


@layout.long_cells()
def _from_ztree(text: str) -> Export:
    """Its tables take turns, and each repeats its header in every period."""
    rows = layout.split(io.StringIO(text, newline=""), "\t")
    subjects = ((line, cells) for line, cells in rows if cells[2:3] == ["subjects"])
    header: list[str] = []
    found = {}
    for line, cells in subjects:
        if cells[3:4] == ["Period"]:
            header = [_ZTREE["session"], _ZTREE["treatment"], "", *layout.trimmed(cells[3:])]
        elif len(cells) < len(header):
            raise ValueError(
                f"line {line}: has {len(cells)} cells, but its header has {len(header)}"
            )
        else:
            found[line] = {name: cell for name, cell in zip(header, cells, strict=False) if name}
    table = pd.DataFrame.from_dict(found, orient="index").rename_axis("line")
    is_practice = table["Period"].str.fullmatch(r"0|-\d+") if found else pd.Series([], dtype=bool)
    return Export(table[~is_practice], ".", _ZTREE, int(is_practice.sum()))

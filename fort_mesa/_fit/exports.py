"""Turns a file of decisions into a table with a row for each decision.

Besides ordinary tables, it knows what the programs Stata, oTree and z-Tree save.
"""

import io
import re
import struct
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._reading import rows as layout
from fort_mesa._reading.files import File, open_file, read_text
from fort_mesa._reading.table_file import read_table

_OTREE_HEADINGS = {
    "session": "session.code",
    "subject": "participant.code",
    "period": "subsession.round_number",
    "pair": "group.id_in_subsession",
}
_OTREE_WIDE_HEADING = re.compile(
    r"(?P<app>.+)\.(?P<round>\d+)\.(?P<field>(?:player|group|subsession)\..+)"
)
_ZTREE_HEADINGS = {"session": "SessionID", "treatment": "TreatmentNumber", "pair": "Group"}
_ZTREE_HEADER_LINE = re.compile(rb"(?m)^[^\t\n]+\t\d+\tsubjects\tPeriod\t")
_BYTES_SEARCHED_FOR_ZTREE = 1_000_000


class Export(NamedTuple):
    """A table of decisions, with what is known of the file or program that it came from.

    Attributes:
        table: The rows, indexed by the labels that errors give them.
        decimal_mark: The mark that the file's numbers use.
        program_headings: The heading that the program uses for each role, such as "subject".
        practice_rows: How many rows were left out because they are practice.
    """

    table: pd.DataFrame
    decimal_mark: str = "."
    program_headings: Mapping[str, str] = {}
    practice_rows: int = 0


def read_export(path: Path, known_headings: Collection[str]) -> Export:
    """Read a Stata file, a z-Tree file or an ordinary table.

    An ordinary table's header is found by `known_headings`, which are as `checks.name_key` gives
    them, and by oTree's headings.
    """
    file = open_file(path)
    if file.suffix == ".dta":
        return Export(_read_stata(file))
    beginning = file.data[:_BYTES_SEARCHED_FOR_ZTREE].replace(b"\0", b"")  # UTF-16 has zero bytes
    if not file.is_workbook and _ZTREE_HEADER_LINE.search(beginning):
        return _read_ztree(read_text(file))

    def is_known(heading: str) -> bool:
        return checks.name_key(heading) in known_headings or heading in _OTREE_HEADINGS.values()

    table, _, decimal_mark = read_table(file, is_known)
    return Export(table, decimal_mark)


def with_otree_layout(export: Export) -> Export:
    """Return an oTree export with its headings' roles and a row a round, and any other as it is.

    oTree's wide export has a row for each participant, with headings such as "app.1.player.x".
    If it holds several apps, each is taken for a match.
    """
    table = export.table
    if _OTREE_HEADINGS["subject"] not in table:
        return export
    program_headings = dict(_OTREE_HEADINGS)
    if any(map(_OTREE_WIDE_HEADING.fullmatch, table)):
        table = _stack_otree_rounds(table)
        if table["app"].nunique() > 1:
            program_headings["match"] = "app"
    return export._replace(table=table, program_headings=program_headings)


def _stack_otree_rounds(wide_table: pd.DataFrame) -> pd.DataFrame:
    """Return oTree's wide table with a row for each participant, app and round."""
    shared_headings = []
    fields_by_round: dict[tuple[str, str], dict[str, str]] = {}
    for heading in wide_table:
        parts = _OTREE_WIDE_HEADING.fullmatch(heading)
        if parts:
            fields = fields_by_round.setdefault((parts["app"], parts["round"]), {})
            fields[heading] = parts["field"]
        else:
            shared_headings.append(heading)
    rounds = []
    for (app, round_number), fields in fields_by_round.items():
        one_round = wide_table[[*shared_headings, *fields]].rename(columns=fields)
        rounds.append(one_round.assign(**{"app": app, _OTREE_HEADINGS["period"]: round_number}))
    return pd.concat(rounds)


def _read_stata(file: File) -> pd.DataFrame:
    """Return the table in a .dta file, with its rows numbered from 1."""
    try:
        table = pd.read_stata(io.BytesIO(file.data))
    except (ValueError, struct.error, StopIteration, KeyError, OSError) as error:
        raise ValueError(f"cannot be read as a Stata file: {error}") from None
    for heading in table.select_dtypes("float32"):  # by way of text, or 0.1 becomes 0.10000000149
        table[heading] = table[heading].to_numpy().astype(str).astype(float)
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="row"))


@layout.long_cells()
def _read_ztree(text: str) -> Export:
    """Return the `subjects` table of a z-Tree file, without the practice periods (0 and below).

    The file's tables take turns, and each repeats its header in every period. Every line starts
    with the session, the treatment's number and the name of its table.
    """
    header: list[str] = []
    rows_by_line = {}
    for line, cells in layout.split(io.StringIO(text, newline=""), "\t"):
        if cells[2:3] != ["subjects"]:
            continue
        if cells[3:4] == ["Period"]:
            leading_headings = [_ZTREE_HEADINGS["session"], _ZTREE_HEADINGS["treatment"], ""]
            header = [*leading_headings, *layout.trimmed(cells[3:])]
        elif len(cells) < len(header):
            raise ValueError(
                f"line {line}: has {len(cells)} cells, but its header has {len(header)}"
            )
        else:
            named_cells = zip(header, cells, strict=False)
            rows_by_line[line] = {heading: cell for heading, cell in named_cells if heading}
    table = pd.DataFrame.from_dict(rows_by_line, orient="index").rename_axis("line")
    is_practice = pd.Series([], dtype=bool)
    if rows_by_line:
        is_practice = table["Period"].str.fullmatch(r"0|-\d+")
    return Export(
        table[~is_practice], program_headings=_ZTREE_HEADINGS, practice_rows=int(is_practice.sum())
    )

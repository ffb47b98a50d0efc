"""Tells a network file's format by its content, and reads it."""

import re
from pathlib import Path

from fort_mesa._basics import checks
from fort_mesa._reading.files import File, open_file, read_text
from fort_mesa._reading.graphs import formats
from fort_mesa._reading.graphs.edge_list import read_listing
from fort_mesa._reading.graphs.found import Found, warn
from fort_mesa._reading.graphs.lines import Listing, split_lines
from fort_mesa._reading.graphs.options import Options
from fort_mesa._reading.rows import trimmed
from fort_mesa._reading.workbook import read_sheets

_OTHER_SUFFIXES = (
    ".adjlist",
    ".dl",
    ".dot",
    ".gdf",
    ".graph",
    ".gv",
    ".json",
    ".lgl",
    ".metis",
    ".tgf",
)
_OTHER_OPENINGS = re.compile(
    r"(?i)\s*((strict\s+)?(di)?graph\b[^\n]*\s*\{|dl\s+n\w*\s*=|nodedef>|[\[{]\s*[\[{\"]|<!doctype|<html"
    r"|version https://git-lfs)"
)


def read_graph_file(options: Options) -> Found:
    file = open_file(Path(str(options.file)))
    if file.is_workbook:
        return read_listing(_sheet(file, options.skip or 0), options)
    content = read_text(file)
    top = content[:5000]
    if re.match(r"(?i)\s*%+MatrixMarket", top):
        _refuse_options(options._replace(two_mode=None), "Matrix Market")
        return formats.read_matrix_market(content, options)
    readers = (
        (re.search(r"<(\w+:)?gexf\b", top) or file.suffix == ".gexf", formats.read_gexf),
        (
            re.search(r"<graphml\b", top) or file.suffix in (".graphml", ".xml"),
            formats.read_graphml,
        ),
        (formats.GML_OPENING.search(top) or file.suffix == ".gml", formats.read_gml),
        (formats.PAJEK_OPENING.search(top), formats.read_pajek),
    )
    for fits, read in readers:
        if fits:
            _refuse_options(options, "this format")
            return read(content)
    if file.suffix in _OTHER_SUFFIXES or _OTHER_OPENINGS.match(top):
        raise ValueError(
            "is neither a table nor GraphML, GML, GEXF, Pajek or Matrix Market. "
            "Save it as GraphML, from Gephi or with networkx.write_graphml."
        )
    return read_listing(split_lines(content, options.skip or 0), options)


def _refuse_options(options: Options, name: str) -> None:
    if options != Options(options.file):
        raise ValueError(f"these options are for edge lists and tables, and {name} takes none")


def _sheet(file: File, skip: int) -> Listing:
    sheets = read_sheets(file)
    tables = [name for name, rows in sheets.items() if len(trimmed(rows[-1][1])) > 1]
    for_edges = [name for name in tables if re.search("(?i)edge|link|tie", name)] or tables
    if len(sheets) > 1 and len(for_edges) != 1:
        raise ValueError(f"has the sheets {checks.shown(list(sheets))}. Call one of them edges.")
    rows = sheets.get(next(iter(for_edges or sheets), ""), [])
    if len(sheets) > 1:
        warn(f"only the sheet {for_edges[0]!r} is read")
    return Listing([(line, trimmed(cells)) for line, cells in rows if line > skip])

"""Tells a network file's format by its content and suffix, and hands it to the right reader."""

import re
from collections.abc import Callable
from pathlib import Path

from fort_mesa._basics import checks
from fort_mesa._reading.files import File, open_file, read_text
from fort_mesa._reading.graphs.lines import Listing, split_lines
from fort_mesa._reading.graphs.matrix_market import read_matrix_market
from fort_mesa._reading.graphs.networkx_formats import (
    GML_OPENING,
    read_gexf,
    read_gml,
    read_graphml,
)
from fort_mesa._reading.graphs.options import Options
from fort_mesa._reading.graphs.pajek import read_pajek
from fort_mesa._reading.graphs.shared import LoadedGraph, warn
from fort_mesa._reading.graphs.table import read_listing
from fort_mesa._reading.rows import Row, trimmed
from fort_mesa._reading.workbook import read_sheets

_OPENING_LENGTH = 5000  # a format is told by this many characters
_MATRIX_MARKET_OPENING = re.compile(r"(?i)\s*%+MatrixMarket")  # %%MatrixMarket
_GEXF_OPENING = re.compile(r"<(\w+:)?gexf\b")  # <gexf or <ns0:gexf
_GRAPHML_OPENING = re.compile(r"<graphml\b")  # <graphml
_PAJEK_OPENING = re.compile(r"(?im)^\s*\*vertices\s+\d")  # *Vertices 34
_NAME_OF_EDGE_SHEET = re.compile("(?i)edge|link|tie")  # Edges, friendship ties

# These formats have no reader, and must not be mistaken for tables.
_UNSUPPORTED_SUFFIXES = (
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
_UNSUPPORTED_OPENING = re.compile(
    r"(?i)\s*("
    r"(strict\s+)?(di)?graph\b[^\n]*\s*\{"  # Graphviz: digraph G {
    r"|dl\s+n\w*\s*="  # UCINET: dl n=5
    r"|nodedef>"  # GDF
    r"|[\[{]\s*[\[{\"]"  # JSON: {"nodes"
    r"|<!doctype|<html"  # a web page, saved in place of the file
    r"|version https://git-lfs"  # a Git LFS pointer, likewise
    r")"
)


def read_graph_file(options: Options) -> LoadedGraph:
    """Return the network in the file that `options` names, in whichever format it is."""
    file = open_file(Path(str(options.file)))
    skip = options.skip or 0
    if file.is_workbook:
        return read_listing(_edge_sheet(file, skip), options)

    text = read_text(file)
    opening = text[:_OPENING_LENGTH]
    if _MATRIX_MARKET_OPENING.match(opening):
        _refuse_options(options._replace(two_mode=None), "Matrix Market")
        return read_matrix_market(text, options)
    read_format = _reader_for(opening, file.suffix)
    if read_format:
        _refuse_options(options, "this format")
        return read_format(text)
    if file.suffix in _UNSUPPORTED_SUFFIXES or _UNSUPPORTED_OPENING.match(opening):
        raise ValueError(
            "is neither a table nor GraphML, GML, GEXF, Pajek or Matrix Market. "
            "Save it as GraphML, from Gephi or with networkx.write_graphml."
        )

    listing = split_lines(text, skip)
    if file.suffix == ".sif" and not options.source:
        widths = {len(cells) for _, cells in listing.rows}
        if widths == {3}:  # Cytoscape puts the kind of link between the two nodes
            options = options._replace(source="1", target="3")
    return read_listing(listing, options)


def _reader_for(opening: str, suffix: str) -> Callable[[str], LoadedGraph] | None:
    """Return the reader for a GEXF, GraphML, GML or Pajek file, or None for any other."""
    if _GEXF_OPENING.search(opening) or suffix == ".gexf":
        return read_gexf
    if _GRAPHML_OPENING.search(opening) or suffix in (".graphml", ".xml"):
        return read_graphml
    if GML_OPENING.search(opening) or suffix == ".gml":
        return read_gml
    if _PAJEK_OPENING.search(opening):
        return read_pajek
    return None


def _refuse_options(options: Options, format_name: str) -> None:
    """Raise ValueError if any option is given besides the file's name."""
    if options != Options(options.file):
        raise ValueError(
            f"these options are for edge lists and tables, and {format_name} takes none"
        )


def _edge_sheet(file: File, skip: int) -> Listing:
    """Return the rows of the workbook's sheet that holds the network, after its first `skip` lines.

    Among several sheets, it is the only one with more than one column, or the only such one with a
    name like "edges".
    """
    sheets = read_sheets(file)
    if len(sheets) > 1:
        tables = [name for name, rows in sheets.items() if _has_several_columns(rows)]
        candidates = list(filter(_NAME_OF_EDGE_SHEET.search, tables)) or tables
        if len(candidates) != 1:
            names = checks.short_repr(list(sheets))
            raise ValueError(f"has the sheets {names}. Call one of them edges.")
        warn(f"only the sheet {candidates[0]!r} is read")
        rows = sheets[candidates[0]]
    else:
        rows = next(iter(sheets.values()), [])
    return Listing([(line, trimmed(cells)) for line, cells in rows if line > skip])


def _has_several_columns(rows: list[Row]) -> bool:
    _, last_cells = rows[-1]
    return len(trimmed(last_cells)) > 1

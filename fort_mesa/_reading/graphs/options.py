"""Reads the options that may follow a network file's name, as in contacts.txt:source=2,target=3."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from fort_mesa._basics import checks
from fort_mesa._basics.terminal import quoted
from fort_mesa._reading import cells

_NAME_WITH_OPTIONS = re.compile(r"(?P<file>.+):(?P<options>\s*[\w-]+\s*=[^:]*)")  # a.txt:skip=1
_BETWEEN_OPTIONS = re.compile("[,;]")
_COLUMN_OPTIONS = ("source", "target", "weight")
_YES_OR_NO_OPTIONS = ("header", "matrix", "two-mode")


class Options(NamedTuple):
    """A network file's name, and what the user has said about how to read it.

    An option is None where the reader is to find out for itself.
    """

    file: str | None = None  # None for a Python value, such as a DataFrame
    source: str | None = None  # the first player's column, by heading or by number from 1
    target: str | None = None  # the second player's column
    weight: str | None = None  # the weights' column, or "none"
    skip: int | None = None  # how many lines to pass over at the top
    header: bool | None = None  # whether the first row holds names
    matrix: bool | None = None  # whether the table is a matrix, rather than an edge list
    two_mode: bool | None = None  # whether the two sides are different kinds of players

    @classmethod
    def read(cls, text: str) -> "Options":
        """Return the file and options in the text. If a file has that whole name, it has none."""
        match = _NAME_WITH_OPTIONS.fullmatch(text)
        if not match or is_file(text):
            return cls(text)
        given: dict[str, Any] = {}
        for item in filter(str.strip, _BETWEEN_OPTIONS.split(match["options"])):
            key, _, value = (part.strip() for part in item.partition("="))
            key = checks.choice(key, [*_COLUMN_OPTIONS, "skip", *_YES_OR_NO_OPTIONS])
            with checks.prefix_errors(key):
                if key in _YES_OR_NO_OPTIONS:
                    given[key.replace("-", "_")] = cells.truth(value)
                elif key in _COLUMN_OPTIONS:
                    given[key] = value
                else:
                    given[key] = checks.whole(value, minimum=0)
        if ("source" in given) != ("target" in given):
            raise ValueError("give source and target together")
        if given.get("matrix") and given.keys() & _COLUMN_OPTIONS:
            raise ValueError("a matrix has no source, target or weight column")
        return cls(match["file"].strip(), **given)

    def advice(self, **wanted: Any) -> str:
        """Return the end of a sentence that tells the user how to get the `wanted` options.

        An example is "write a.txt:skip=1,header=no". Options that were already given are kept in
        it. A Python value takes no options, so there the advice is to pass it in another form.
        """
        if self.file is None:
            if wanted.keys() & {"matrix", "two_mode"}:
                return "pass it as a NetworkX graph"
            return "pass only the columns meant, named source, target and weight"
        items = []
        for key, value in self._replace(**wanted)._asdict().items():
            if key == "file" or value is None:
                continue
            if isinstance(value, bool):
                value = "yes" if value else "no"
            items.append(f"{key.replace('_', '-')}={value}")
        return "write " + quoted(f"{self.file}:{','.join(items)}")


def is_file(text: str) -> bool:
    """Return whether a file of this name exists, without failing on text that is no valid name."""
    try:
        return Path(text).is_file()
    except OSError:  # a name that is too long
        return False

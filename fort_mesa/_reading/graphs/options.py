"""What may follow a network file's name, as in contacts.txt:source=2,target=3."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from fort_mesa._basics import checks
from fort_mesa._basics.terminal import quoted
from fort_mesa._reading import cells

_WITH_OPTIONS = re.compile(r"(.+):(\s*[\w-]+\s*=[^:]*)")
_COLUMNS, _SWITCHES = ("source", "target", "weight"), ("header", "matrix", "two-mode")


class Options(NamedTuple):
    """Each is None where the reader is to find out. `file` is None for a DataFrame."""

    file: str | None = None
    source: str | None = None
    target: str | None = None
    weight: str | None = None
    skip: int | None = None
    header: bool | None = None
    matrix: bool | None = None
    two_mode: bool | None = None

    @classmethod
    def read(cls, text: str) -> "Options":
        match = _WITH_OPTIONS.fullmatch(text)
        if not match or is_file(text):
            return cls(text)
        given: dict[str, Any] = {}
        for item in filter(str.strip, re.split("[,;]", match[2])):
            key, _, value = (part.strip() for part in item.partition("="))
            key = checks.choice(key, [*_COLUMNS, "skip", *_SWITCHES])
            with checks.naming(key):
                if key in _SWITCHES:
                    given[key.replace("-", "_")] = cells.truth(value)
                else:
                    given[key] = value if key in _COLUMNS else checks.whole(value, 0)
        if ("source" in given) != ("target" in given):
            raise ValueError("give source and target together")
        if given.get("matrix") and given.keys() & _COLUMNS:
            raise ValueError("a matrix has no source, target or weight column")
        return cls(match[1].strip(), **given)

    def advice(self, **more: Any) -> str:
        """What to do so that these options hold too. It keeps those already given."""
        if self.file is None:
            if more.keys() & {"matrix", "two_mode"}:
                return "pass it as a NetworkX graph"
            return "pass only the columns meant, named source, target and weight"
        given = self._replace(**more)._asdict()
        items = (
            f"{key.replace('_', '-')}={('no', 'yes')[value] if isinstance(value, bool) else value}"
            for key, value in given.items()
            if key != "file" and value is not None
        )
        return "write " + quoted(f"{self.file}:{','.join(items)}")


def is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except OSError:  # a name that is too long
        return False

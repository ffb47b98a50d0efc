"""A dict that reports its changes, since Mesa and NetworkX have no hook for an edited link."""

from collections.abc import Callable
from typing import Any, NamedTuple

_CHANGING_METHODS = (
    "__setitem__",
    "__delitem__",
    "__ior__",
    "clear",
    "pop",
    "popitem",
    "setdefault",
    "update",
)


class Edit(NamedTuple):
    """A dict that has been changed, and a copy of what it held before."""

    now: "WatchedDict"
    before: dict[Any, Any]


class WatchedDict(dict[Any, Any]):
    """A dict that appends an `Edit` to a shared log when it is first changed.

    Attributes:
        tag: Whatever tells the log's reader which dict this is, such as the cell that has it.
    """

    __slots__ = ("_is_logged", "_log", "tag")

    def __init__(self, log: list[Edit], tag: Any, items: Any = ()) -> None:
        super().__init__(items)
        self._log = log
        self._is_logged = False
        self.tag = tag

    def __reduce__(self) -> Any:
        """Pickle as a plain dict, since a copy has nobody to report to yet."""
        return dict, (), None, None, iter(self.items())

    def log_edit(self) -> None:
        """Enter the dict in the log with its present items, unless it is there already."""
        if not self._is_logged:
            self._is_logged = True
            self._log.append(Edit(self, dict(self)))

    @staticmethod
    def take_edits(log: list[Edit]) -> list[Edit]:
        """Empty the log and return its edits. Each dict will report its next change again."""
        edits = log.copy()
        log.clear()
        for edit in edits:
            edit.now._is_logged = False  # noqa: SLF001
        return edits


def _logging(method: Callable[..., Any]) -> Callable[..., Any]:
    """Return a method of dict that logs the edit before it makes it."""

    def log_and_edit(watched: WatchedDict, *arguments: Any, **keywords: Any) -> Any:
        watched.log_edit()
        return method(watched, *arguments, **keywords)

    return log_and_edit


for _name in _CHANGING_METHODS:
    setattr(WatchedDict, _name, _logging(getattr(dict, _name)))

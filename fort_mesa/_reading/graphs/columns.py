"""Decides which columns of an edge list are the two players, and which is the weight."""

import math
import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from fort_mesa._basics import checks
from fort_mesa._reading.cells import NUMBER, ZERO
from fort_mesa._reading.graphs.found import warn
from fort_mesa._reading.graphs.header import Headed, is_for_a_player, named_ends
from fort_mesa._reading.graphs.options import Options

SURE_WEIGHTS = ("weight", "weights", "value", "freq", "frequency")
_WEIGHTS = (*SURE_WEIGHTS, "count", "strength", "w", "n")  # these could also name a player
_DEFAULT_NAME = re.compile(r"(?i)(v|x|col|column)?\d+|")
_OF_ROW_NUMBERS = ("", "#", "unnamed:0", "...1")
_OF_NODES = (["id", "label"], ["id", "name"])
_OF_A_NODE = re.compile(r"(node|vertex|player|agent|person)?(id|name|label)?")
_AS_GOOD_AS_NUMBERS = {"", "NA", "TRUE", "FALSE", "YES", "NO"}
_ALIKE = 0.24  # less can be chance, among small numbers
_SMALL_WEIGHT = re.compile(r"([1-9]|10)(\.0)?|")
_FEW_ROWS = 20
Ends = tuple[int, int]


class Choice(NamedTuple):
    ends: Ends
    weight: int | None


class Columns:
    def __init__(self, headed: Headed, options: Options) -> None:
        self._headed, self._options, self.names = headed, options, headed.names
        self._keys = list(map(checks.squashed, self.names))
        width = len(self.names) or max(len(cells) for _, cells in headed.rows)
        self.cells = [[c[k] if k < len(c) else "" for _, c in headed.rows] for k in range(width)]
        is_indexed = width > 2 and self._keys[1:2] != [""] and self._keys[:1] != []
        self._first = int(is_indexed and self._keys[0] in _OF_ROW_NUMBERS)
        self._is_unnamed = all(map(_DEFAULT_NAME.fullmatch, self.names[self._first :]))

    def title(self, k: int) -> str:
        return checks.shown(self.names[k]) if self.names and self.names[k] else str(k + 1)

    def choose(self, is_konect: bool) -> Choice:
        options = self._options
        if options.source and options.target:
            ends = self._place("source", options.source), self._place("target", options.target)
            if ends[0] == ends[1]:
                raise ValueError("source and target are the same column")
            return Choice(ends, self._weight(ends, by_place=False))
        if is_konect:
            return Choice((0, 1), self._weight((0, 1), by_place=True))
        named = named_ends(self.names, options)
        ends = named or self._guess()
        if not named and self._lists_nodes(*ends):
            raise ValueError(
                "its rows look like nodes, not links: they give only separate pairs or stars."
                f"\n  If they are links, {options.advice(source=ends[0] + 1, target=ends[1] + 1)}"
            )
        if self._headed.is_comment:
            ends = min(ends), max(ends)
        has_one_more = len(self.cells) == self._first + 3 == ends[1] + 2
        weight = self._weight(ends, by_place=has_one_more and self._is_unnamed)
        self._say(Choice(ends, weight), is_guess=not named and not self._is_unnamed)
        return Choice(ends, weight)

    def _place(self, option: str, given: str) -> int:
        if given.isdecimal() and 1 <= int(given) <= len(self.cells):
            return int(given) - 1
        if checks.squashed(given) in self._keys:
            return self._keys.index(checks.squashed(given))
        known = [*filter(None, self.names), f"a number from 1 to {len(self.cells)}"]
        raise ValueError(f"{option}: no column is {given!r}. {checks.suggestion(given, known)}")

    def _weight(self, ends: Ends, by_place: bool) -> int | None:
        if (given := self._options.weight) is not None:
            return None if checks.means_none(given) else self._place("weight", given)
        for name in _WEIGHTS:
            k = self._keys.index(name) if name in self._keys else ends[0]
            if k not in ends and (name == "weight" or self._is_numeric(k)):
                return k
        return ends[1] + 1 if by_place and ends[1] + 1 < len(self.cells) else None

    def _guess(self) -> Ends:
        """The first two, unless the values speak for others. Players turn up in both columns."""
        first, width = self._first, len(self.cells)
        usual = first, first + 1
        if "weight" in self._keys[first : first + 2] or self._keys[:2] in _OF_NODES:
            raise ValueError(f"{checks.shown(self.names)} has no two columns of players")
        if width <= 2:
            return usual
        if self._may_be_a_matrix() and not self._is_numeric(0) and not is_clock(self.cells[0]):
            raise self._doubt(usual)
        # Later columns often describe the two players, and are alike for that reason.
        last = first + 2 if self._likeness(usual) > _ALIKE else first + 5
        rivals = [(k, k + 1) for k in range(first + 1, min(width - 1, last))]
        if width > first + 2 and not all(map(self._is_numeric, (first + 1, first + 2))):
            rivals.insert(0, (first, first + 2))
            if not re.search(r"\w", "".join(self.cells[first + 1])):  # an arrow, or a dash
                return rivals[0]
        rivals = [
            ends for ends in rivals if not self._loops(ends) and not self._names_a_weight(ends)
        ]
        for rival in rivals:
            is_text = not any(map(self._is_numeric, rival))
            if self._likeness(rival) <= max(self._likeness(usual), 0 if is_text else _ALIKE):
                continue
            is_next = rival == (first + 1, first + 2)
            counts = counts_up(self.cells[first]) and not self._is_unnamed
            leads = is_clock(self.cells[first]) or counts or (is_text and self._is_numeric(first))
            if is_next and leads:
                return rival
            if width > first + 3 or not self._could_be_weighted_edges():
                if not self._is_short_and_weighted():
                    raise self._doubt(rival, usual)
                warn(f"the column 3 is read as a weight, but {self._doubt(rival, usual)}")
        if not self._is_plausible(usual):
            raise self._doubt(usual)
        if not self.names and width == 3 and not self._is_numeric(1) and not self._options.weight:
            if not self._is_numeric(2) and all(
                re.search(r"[^\W\d]", cell) for cell in self.cells[2]
            ):
                raise self._doubt((0, 2), usual, (1, 2))
            if all(map(str.isdecimal, self.cells[0] + self.cells[2])):  # as in 1 knows 2
                warn(f"the column 3 is read as a weight, but {self._doubt((0, 2), usual)}")
        return usual

    def _lists_nodes(self, a: int, b: int) -> bool:
        """A table of nodes names each once, and none of them in its next column."""
        if self._is_unnamed or self._options.two_mode:
            return False
        if is_for_a_player(self.names[b]) and self._keys[b] not in ("x", "name"):
            return False
        only_stars = len(set(self.cells[a]) - set(self.cells[b])) == len(self.cells[a]) > 1
        differ_in_kind = self._is_numeric(b) and not self._is_numeric(a)
        return only_stars and (differ_in_kind or bool(_OF_A_NODE.fullmatch(self._keys[a])))

    def _is_short_and_weighted(self) -> bool:
        """Small weights pass for players in a few rows, and such lists must stay readable."""
        is_plain = not self.names and len(self.cells) == 3 and self._is_numeric(1)
        is_short = is_plain and len(self.cells[2]) <= _FEW_ROWS
        return is_short and all(map(_SMALL_WEIGHT.fullmatch, self.cells[2]))

    def _could_be_weighted_edges(self) -> bool:
        """For three columns, of which the last two are alike. Small weights can be, by chance."""
        places = range(self._first, len(self.cells))
        if not self._is_unnamed or not all(map(self._is_numeric, places)):
            return False
        first, second, _ = self.cells[self._first :]
        a, b, weights = (Counter(map(_bare, self.cells[k])) for k in places)
        # Weights would now and then equal the node before them, and no row's does.
        shuns_loops = sum(b[value] * weights[value] for value in b) / b.total() > 5
        covers_nodes = len(b.keys() & weights.keys()) > max(0.7 * len(b), 10)
        is_apart = len(a) > 2 and len(a.keys() - b.keys() - weights.keys()) > len(a) / 2
        is_numbered = counts_up(first) and first[1:] != second[:-1]  # as a ring is, too
        return not (shuns_loops or covers_nodes or is_apart or is_numbered)

    def _is_plausible(self, ends: Ends) -> bool:
        others, rows = len(self.cells) - ends[1] - 1, len(self.cells[0])
        if others <= 1 or not (any(map(self._is_numeric, ends)) or self._is_unnamed):
            return True
        is_linked = self._likeness(ends) > 0 and self._loops(ends) <= rows / 10
        return is_linked and (others == 2 or not self._is_unnamed)

    def _may_be_a_matrix(self) -> bool:
        others = range(1, len(self.cells))
        return len(others) > 2 - self._first and all(map(self._is_numeric, others))

    def _doubt(self, *readings: Ends) -> ValueError:
        sentences = ["it is not clear which columns are the players."]
        for a, b in readings:
            advice = self._options.advice(source=a + 1, target=b + 1)
            sentences.append(f"If they are {self.title(a)} and {self.title(b)}, {advice}")
            if len(self.cells) == b + 2 and self._zeros(b + 1):
                advice = self._options.advice(source=a + 1, target=b + 1, weight=b + 2)
                sentences.append(f"If also 0 in {self.title(b + 1)} means no link, {advice}")
        if self._may_be_a_matrix():
            sentences.append(f"If it is a matrix, {self._options.advice(matrix=True)}")
        return ValueError("\n  ".join(sentences))

    def _say(self, choice: Choice, is_guess: bool) -> None:
        """Nothing is left out, or taken for no link, in silence."""
        (a, b), weight = choice
        options, ends = self._options, {"source": a + 1, "target": b + 1}
        rest = [k for k in range(self._first, len(self.cells)) if k not in (a, b, weight)]
        rest = [k for k in rest if any(map(str.isalnum, "".join(self.cells[k])))]
        for k in rest if weight is None and options.weight is None else ():
            is_time = bool(self._keys) and self._keys[k] in ("t", "time", "timestamp")
            if not is_time and self._zeros(k) > 1 and self._lists_every_pair(choice.ends):
                raise ValueError(
                    f"it lists every pair.\n  If 0 in the column {self.title(k)} means no link, "
                    f"{options.advice(**ends, weight=k + 1)}\n  If not, {options.advice(**ends)}"
                )
        is_timed = a == self._first + 1 and rest == [self._first] and self._is_unnamed
        if not self._headed.is_comment and not is_timed and (rest or (is_guess and weight)):
            ignored = f"; the columns [{', '.join(map(self.title, rest))}] are ignored" * bool(rest)
            warn(f"the players are the columns {self.title(a)} and {self.title(b)}{ignored}")
        if is_guess and self._loops((a, b)) and self._is_numeric(a) and options.two_mode is None:
            warn(
                f"{self.title(a)} and {self.title(b)} are read as the same players. If they are "
                f"two kinds, each numbered on its own, {options.advice(two_mode=True)}"
            )
        is_named = weight is not None and self._names_a_weight((weight, weight))
        if weight is not None and self._zeros(weight) and not is_named and options.weight is None:
            warn(
                f"the column {self.title(weight)} is read as a weight, so its rows with 0 are no "
                f"links. If it is something else, {options.advice(**ends)}"
            )

    def _names_a_weight(self, ends: Ends) -> bool:
        return bool(self._keys) and any(self._keys[k] in _WEIGHTS for k in ends)

    def _is_numeric(self, k: int) -> bool:
        values = {cell.upper() for cell in set(self.cells[k])}
        return all(map(NUMBER.fullmatch, values - _AS_GOOD_AS_NUMBERS))

    def _zeros(self, k: int) -> int:
        return sum(bool(ZERO.fullmatch(cell)) for cell in self.cells[k])

    def _loops(self, ends: Ends) -> int:
        return sum(
            _bare(a) == _bare(b) for a, b in zip(*(self.cells[k] for k in ends), strict=True)
        )

    def _likeness(self, ends: Ends) -> float:
        """The share of two columns' values that are in both."""
        a, b = (set(map(_bare, self.cells[k])) for k in ends)
        return len(a & b) / len(a | b)

    def _lists_every_pair(self, ends: Ends) -> bool:
        a, b = (self.cells[k] for k in ends)
        pairs, n = len(set(zip(a, b, strict=True))), len({*a, *b})
        complete = len(set(a)) * len(set(b)), n * (n - 1), n * (n - 1) / 2
        return pairs == len(a) and pairs in complete


def _bare(cell: str) -> str:
    return cell.removesuffix(".0")


def counts_up(cells: list[str]) -> bool:
    return len(cells) > 2 and any(cells == list(map(str, range(k, k + len(cells)))) for k in (0, 1))


def is_clock(cells: list[str]) -> bool:
    """Dates, Unix times, or the rising ticks of a sensor that looks every so many seconds."""
    if all(re.match(r"\d{4}-\d\d-\d\d|\d\d?:\d\d|1\d{9}$", cell) for cell in cells):
        return True
    if not all(cell.isdecimal() for cell in cells):
        return False
    gaps = [b - a for a, b in pairwise(map(int, cells))]
    return min(gaps, default=-1) >= 0 and math.gcd(*gaps) >= 10

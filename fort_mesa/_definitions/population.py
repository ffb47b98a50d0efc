"""Mixtures of matrices and player classes."""

import json
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from fort_mesa._basics import checks
from fort_mesa._basics.bulk import without_garbage_collection
from fort_mesa._definitions import class_lookup
from fort_mesa._definitions.payoff import PayoffMatrix, as_matrix
from fort_mesa._definitions.player_class import PlayerBase

_SUM_TOLERANCE = 1e-9
_FORM = 'Write "M3051:0.5, M2901:0.5" or {"M3051": 0.5, "M2901": 0.5}.'


class Group(NamedTuple):
    player_class: type[PlayerBase]
    payoff: PayoffMatrix
    share: Fraction

    @property
    def label(self) -> str:
        return group_label(self.player_class, self.payoff)

    def class_or(self, plain_player: type[PlayerBase]) -> type[PlayerBase]:
        """Its class, where that is not the stand-in for Mesa's `Player`."""
        return plain_player if self.player_class is PlayerBase else self.player_class


class Entry(NamedTuple):
    """A group as the user gave it. What is None comes from `agent_class` or `payoff`."""

    player_class: type[PlayerBase] | None
    payoff: PayoffMatrix | None
    share: float


@dataclass(frozen=True)
class Population:
    entries: tuple[Entry, ...]

    def text(self, name_class: Callable[[type], str]) -> str:
        def key(entry: Entry) -> str:
            parts = [entry.player_class and name_class(entry.player_class), entry.payoff]
            return "@".join(str(part) for part in parts if part)

        return ", ".join(f"{key(each)}:{checks.number_text(each.share)}" for each in self.entries)


def group_label(player_class: type, payoff: PayoffMatrix) -> str:
    name = class_lookup.class_name(player_class)
    return str(payoff) if name == class_lookup.PAPERS_PLAYER else f"{name}@{payoff}"


@lru_cache(maxsize=1024)
def exact(share: float) -> Fraction:
    """The fraction that a float stands for, so that 0.1 + 0.2 balances 0.3."""
    return Fraction(share).limit_denominator(10**12)


def make_groups(entries: Sequence[Group]) -> list[Group]:
    """Groups with equal players merged, empty ones dropped, and shares that sum to exactly 1."""
    merged: dict[object, Group] = {}
    for each in entries:
        if each.share and (known := merged.setdefault(each[:2], each)) is not each:
            merged[each[:2]] = known._replace(share=known.share + each.share)
    groups = list(merged.values())
    # Few, even among many groups.
    ratios = Counter(each.share.as_integer_ratio() for each in groups)
    total = sum(Fraction(*ratio) * count for ratio, count in ratios.items())
    return groups if total == 1 else [each._replace(share=each.share / total) for each in groups]


def head_counts(shares: Sequence[Fraction], total: int) -> list[int]:
    """Whole numbers that sum to `total`, by largest remainder; the earlier share wins a tie."""
    ratios = [share.as_integer_ratio() for share in shares]
    parts = {ratio: divmod(Fraction(*ratio) * total, 1) for ratio in set(ratios)}
    rank = {rest: k for k, rest in enumerate(sorted({rest for _, rest in parts.values()})[::-1])}
    counts, ranks = [parts[ratio][0] for ratio in ratios], {r: rank[parts[r][1]] for r in parts}
    for k in sorted(range(len(shares)), key=lambda k: ranks[ratios[k]])[: total - sum(counts)]:
        counts[k] += 1
    return counts


@without_garbage_collection()
def read_population(value: object) -> Population:
    if isinstance(value, Population):
        return value
    pairs: Iterable[tuple[object, object]]
    if isinstance(value, str):
        pairs = _from_text(value.strip())
    elif isinstance(value, Mapping):
        pairs = value.items()
    else:
        raise TypeError(f"{checks.shown(value)} is not a mixture. {_FORM}")
    entries = tuple(_read_entry(key, share) for key, share in pairs)
    total = math.fsum(entry.share for entry in entries)
    if abs(total - 1) > _SUM_TOLERANCE:
        raise ValueError(f"the shares must sum to 1, not {total:.10g}")
    return Population(entries)


def _read_entry(key: object, share: object) -> Entry:
    parts: Sequence[object] = [key]
    is_class = class_lookup.names_a_class(key)
    if isinstance(key, str) and not is_class:
        parts = key.rsplit("@", 1)
    elif isinstance(key, tuple) and len(key) == 2 and any(map(class_lookup.names_a_class, key)):
        parts = sorted(key, key=class_lookup.names_a_class, reverse=True)
    try:
        if len(parts) == 2:
            return Entry(class_lookup.read_class(parts[0]), as_matrix(parts[1]), _share(share))
        if is_class:
            return Entry(class_lookup.read_class(key), None, _share(share))
        return Entry(None, as_matrix(key), _share(share))
    except (TypeError, ValueError):
        with checks.naming(checks.shown(key)):  # only now, since showing a key takes time
            raise


def _share(value: object) -> float:
    with checks.naming("share"):
        return checks.share(value)


def _from_text(text: str) -> list[tuple[object, object]]:
    if text.startswith("{"):
        try:
            return list(json.loads(text.replace("'", '"'), object_pairs_hook=list))
        except (ValueError, RecursionError):
            raise ValueError(f"cannot read {checks.shown(text)}. {_FORM}") from None
    # Matrices hold commas and "=" of their own, so the shares are what the text is split at.
    mark = ":" if re.search(r":\s*[-+.\d]", text) else "="
    decimal_comma = r"(?:,\d+(?=\s*%?\s*(?:;|$)))?"
    share = rf"[-+.\d][-+.\de/]*{decimal_comma}(?:\s*%)?"
    *parts, rest = re.split(rf"{mark}(?![^()]*\))\s*({share})(?:\s*[,;]|\s|$)", text)
    if rest.strip() or not parts:
        raise ValueError(f"no share follows {checks.shown(rest.strip())}. {_FORM}")
    return [
        (key.strip(), share.replace(",", "."))
        for key, share in zip(parts[::2], parts[1::2], strict=True)
    ]

"""Reads mixtures of player classes and payoff matrices, and divides the players among them."""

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
_LARGEST_DENOMINATOR = 10**12
_HOW_TO_WRITE = 'Write "M3051:0.5, M2901:0.5" or {"M3051": 0.5, "M2901": 0.5}.'


class Group(NamedTuple):
    """The players that have one class and one matrix, and their share of all players."""

    player_class: type[PlayerBase]
    payoff: PayoffMatrix
    share: Fraction

    @property
    def label(self) -> str:
        return group_label(self.player_class, self.payoff)

    def class_or(self, plain_player: type[PlayerBase]) -> type[PlayerBase]:
        """Return the group's class, with `plain_player` in the place of `PlayerBase`.

        This layer cannot import `Player`, which needs Mesa, so `PlayerBase` stands in for it.
        """
        return plain_player if self.player_class is PlayerBase else self.player_class


class Entry(NamedTuple):
    """A group as the user gave it. What is None comes from `agent_class` or `payoff`."""

    player_class: type[PlayerBase] | None
    payoff: PayoffMatrix | None
    share: float


@dataclass(frozen=True)
class Population:
    """The checked value of the parameter `population`: entries whose shares sum to 1."""

    entries: tuple[Entry, ...]

    def text(self, name_class: Callable[[type], str]) -> str:
        """Return it as in "M3051:0.5, pavlov@M2901:0.5", with classes named by `name_class`."""
        items = []
        for entry in self.entries:
            parts = []
            if entry.player_class:
                parts.append(name_class(entry.player_class))
            if entry.payoff:
                parts.append(str(entry.payoff))
            items.append(f"{'@'.join(parts)}:{checks.number_text(entry.share)}")
        return ", ".join(items)


def group_label(player_class: type, payoff: PayoffMatrix) -> str:
    """Return a group's name in tables: "pavlov@M3051", or just "M3051" for the paper's player."""
    name = class_lookup.class_name(player_class)
    return str(payoff) if name == class_lookup.PAPERS_PLAYER else f"{name}@{payoff}"


@lru_cache(maxsize=1024)
def exact(share: float) -> Fraction:
    """Return the fraction that a float stands for, so that 0.1 + 0.2 balances 0.3."""
    return Fraction(share).limit_denominator(_LARGEST_DENOMINATOR)


def make_groups(entries: Sequence[Group]) -> list[Group]:
    """Return the groups with equal ones merged, empty ones dropped, and shares that sum to 1."""
    merged: dict[tuple[type, PayoffMatrix], Group] = {}
    for entry in entries:
        if not entry.share:
            continue
        kind = entry.player_class, entry.payoff
        earlier = merged.setdefault(kind, entry)
        if earlier is not entry:
            merged[kind] = earlier._replace(share=earlier.share + entry.share)
    groups = list(merged.values())
    # Fractions are slow, and even very many groups have few distinct shares.
    ratios = Counter(group.share.as_integer_ratio() for group in groups)
    total = sum(Fraction(*ratio) * count for ratio, count in ratios.items())
    if total == 1:
        return groups
    return [group._replace(share=group.share / total) for group in groups]


def head_counts(shares: Sequence[Fraction], total: int) -> list[int]:
    """Divide `total` players among the shares, by the method of the largest remainder.

    The earlier share wins a tie. Fractions are slow, so each distinct share is worked out once,
    and the groups are sorted by the rank of their remainders.
    """
    ratios = [share.as_integer_ratio() for share in shares]
    whole_parts = {}
    remainders = {}
    for ratio in set(ratios):
        whole_parts[ratio], remainders[ratio] = divmod(Fraction(*ratio) * total, 1)
    largest_first = sorted(set(remainders.values()), reverse=True)
    rank_of_remainder = {remainder: rank for rank, remainder in enumerate(largest_first)}
    ranks = {ratio: rank_of_remainder[remainder] for ratio, remainder in remainders.items()}

    counts = [whole_parts[ratio] for ratio in ratios]
    left_over = total - sum(counts)
    by_rank = sorted(range(len(shares)), key=lambda k: ranks[ratios[k]])
    for k in by_rank[:left_over]:
        counts[k] += 1
    return counts


@without_garbage_collection()
def read_population(value: object) -> Population:
    """Return the mixture that a user gave, as text or as a mapping from groups to shares."""
    if isinstance(value, Population):
        return value
    pairs: Iterable[tuple[object, object]]
    if isinstance(value, str):
        pairs = _split_text(value.strip())
    elif isinstance(value, Mapping):
        pairs = value.items()
    else:
        raise TypeError(f"{checks.short_repr(value)} is not a mixture. {_HOW_TO_WRITE}")
    entries = tuple(_read_entry(key, share) for key, share in pairs)
    total = math.fsum(entry.share for entry in entries)
    if abs(total - 1) > _SUM_TOLERANCE:
        raise ValueError(f"the shares must sum to 1, not {total:.10g}")
    return Population(entries)


def _read_entry(key: object, share: object) -> Entry:
    """Read one group, whose key is a class, a matrix, "class@matrix", or a pair of the two."""
    parts: Sequence[object] = [key]
    is_class = class_lookup.names_a_class(key)
    if isinstance(key, str) and not is_class:
        parts = key.rsplit("@", 1)
    elif isinstance(key, tuple) and len(key) == 2 and any(map(class_lookup.names_a_class, key)):
        parts = sorted(key, key=class_lookup.names_a_class, reverse=True)  # the class first
    try:
        if len(parts) == 2:
            player_class, matrix = parts
            return Entry(
                class_lookup.read_class(player_class), as_matrix(matrix), _read_share(share)
            )
        if is_class:
            return Entry(class_lookup.read_class(key), None, _read_share(share))
        return Entry(None, as_matrix(key), _read_share(share))
    except (TypeError, ValueError):
        with checks.prefix_errors(
            checks.short_repr(key)
        ):  # only on failure, since showing a key takes time
            raise


def _read_share(value: object) -> float:
    with checks.prefix_errors("share"):
        return checks.share(value)


def _split_text(text: str) -> list[tuple[object, object]]:
    """Split "a:0.5, b:0.5", "a=50%; b=50%" or JSON into unchecked pairs of a key and a share."""
    if text.startswith("{"):
        try:
            return list(json.loads(text.replace("'", '"'), object_pairs_hook=list))
        except (ValueError, RecursionError):
            raise ValueError(f"cannot read {checks.short_repr(text)}. {_HOW_TO_WRITE}") from None
    # Matrices hold commas and "=" of their own, so the shares are what the text is split at.
    separator = ":" if re.search(r":\s*[-+.\d]", text) else "="
    outside_brackets = r"(?![^()]*\))"
    decimal_comma = r"(?:,\d+(?=\s*%?\s*(?:;|$)))?"
    number = rf"[-+.\d][-+.\de/]*{decimal_comma}(?:\s*%)?"
    end_of_entry = r"(?:\s*[,;]|\s|$)"
    *parts, rest = re.split(rf"{separator}{outside_brackets}\s*({number}){end_of_entry}", text)
    if rest.strip() or not parts:
        raise ValueError(f"no share follows {checks.short_repr(rest.strip())}. {_HOW_TO_WRITE}")
    keys, shares = parts[::2], parts[1::2]
    return [(key.strip(), share.replace(",", ".")) for key, share in zip(keys, shares, strict=True)]

"""Turns a setting into the texts of the page's controls, and back.

The texts come from a visitor or a link. They can name only what is on the menus, so that nobody
can make the server read or run a file.
"""

import contextlib
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from fort_mesa._basics import checks
from fort_mesa._definitions import class_lookup, network, player_class, variants
from fort_mesa._definitions.parameters import FIELDS, Parameters, read_parameter
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._definitions.population import Entry, Population
from fort_mesa._definitions.seeds import read_seed
from fort_mesa._reading.payoff_input import LETTERS, NAMED_GAMES
from fort_mesa._show.descriptions import parameter_tips

Entries = Mapping[str, str]
WELL_MIXED = "well mixed"
OF_RULE = "rule."
_MOST_AGENTS = 100_000
_MOST_LINKS = 1_000_000
_AS_TYPED = (
    *("n_agents", "antisocial_fraction", "antisocial_payoff", "mixing", "version", "opponent"),
    *("initial_cooperation", "activation", "engine"),
)
_LABELS = {
    "n_agents": "Players",
    "antisocial_payoff": "Antisocial game",
    "agent_parameters": "Rule",
    "beta": "Noise",
    "network": "Network",
    "opponent": "Opponent's c",
    "seed": "Seed",
}


class Form:
    def __init__(self, settings: Sequence[Parameters]) -> None:
        """The menus get the classes and networks of these."""
        self._rules: dict[str, Any] = {name: name for name in class_lookup.NAMES}
        self._networks: dict[str, Any] = {WELL_MIXED: None} | {name: name for name in network.NAMES}
        for setting in settings:
            classes = (variants.origin(each.player_class)[0] for each in setting.named_groups)
            self._rules |= {class_lookup.class_name(each): each for each in classes}
            if setting.network and not _is_named(str(setting.network)):
                self._networks[str(setting.network)] = setting.network

    def menus(self) -> dict[str, Any]:
        return {
            "agent_class": list(self._rules),
            "network": list(self._networks),
            "with_degree": [name for name, own in network.FAMILIES.items() if "degree" in own],
            "games": {name: _by_letter(PayoffMatrix(name)) for name in NAMED_GAMES},
        } | {name: FIELDS[name].metadata.get("options") for name in _AS_TYPED}

    def rule_controls(self, entries: Entries) -> list[dict[str, str]]:
        """The parameters of the chosen rules, with their defaults."""
        names = [entries["agent_class"], *(group["rule"] for group in _groups(entries))]
        found = {}
        for owner in map(self.rule, names):
            memory, tips = player_class.assigned_by_methods(owner), parameter_tips(owner)
            fixed = dict(getattr(owner, "__variant__", ()))
            for name, value in player_class.own_parameters(owner).items():
                is_wanted = name not in memory or name in tips or entries.get(OF_RULE + name)
                if is_wanted and name not in fixed:
                    found[name] = {"default": text_of(value), "tip": tips.get(name, "")}
        return [{"key": OF_RULE + name, "name": name} | each for name, each in found.items()]

    def unused(self, entries: Entries) -> list[str]:
        """A fault for each parameter that none of the chosen rules has."""
        given = {key for key, text in entries.items() if key.startswith(OF_RULE) and text}
        with contextlib.suppress(TypeError, ValueError):  # `read` says why
            lacking = given - {each["key"] for each in self.rule_controls(entries)}
            return [f"the rule has no {checks.shown(key.removeprefix(OF_RULE))}" for key in lacking]
        return []

    def size_of_network(self, entries: Entries) -> int | None:
        name = entries["network"]
        with contextlib.suppress(TypeError, ValueError):
            return network.read_network(
                name if _is_named(name) else self._networks.get(name, "")
            ).size
        return None

    def entries_for(self, given: Mapping[str, Any], seed: int) -> dict[str, str]:
        """Refuses a setting that the controls cannot express, rather than show another."""
        wanted = Parameters.read(given)
        entries = entries_of(wanted, seed)
        if isinstance(given.get("network"), str) and given["network"] in network.NAMES:
            entries["network"] = given["network"]  # so that it can take any number of players
        shown = Parameters.read({k: v for k, v in self.read(entries).items() if k != "rng"})
        if wanted.own_matrix or _essence(shown) != _essence(wanted):
            what = wanted.own_matrix or "this mixture of classes and parameters"
            raise ValueError(f"the page's controls cannot express {what}")
        return entries

    def read(self, entries: Entries) -> dict[str, Any]:
        """The arguments of a FortModel."""
        given: dict[str, Any] = {name: entries[name] for name in _AS_TYPED}
        if (n := read_parameter("n_agents", given["n_agents"])) > _MOST_AGENTS:
            raise ValueError(f"n_agents: the page draws up to {_MOST_AGENTS:,}")
        own = {each["name"]: entries.get(each["key"], "") for each in self.rule_controls(entries)}
        given |= {
            "payoff": read_parameter("payoff", [entries[letter] for letter in LETTERS]),
            "agent_class": self.rule(entries["agent_class"]),
            "agent_parameters": {name: text for name, text in own.items() if text.strip()} or None,
            "network": self._network(entries, n),
            "beta": _beta(entries["noise"]),
        }
        if groups := _groups(entries):
            given["population"] = self._population(given, groups)
        Parameters.read(given)
        return given | {"rng": read_seed(seed=entries["seed"])}

    def rule(self, text: str) -> type[PlayerBase]:
        name, numbers = variants.split(text)
        owner = class_lookup.read_class(_from_menu("Rule", self._rules, name))
        return variants.with_numbers(owner, numbers)

    def _network(self, entries: Entries, n: int) -> object:
        name = entries["network"]
        if not _is_named(name):
            return _from_menu("Network", self._networks, name)
        if name in network.LATTICES:
            try:
                network.Lattice(name).fitted(n)
            except ValueError:  # its advice is a size, which the page has no control for
                square = max(math.isqrt(n), 3) ** 2
                raise ValueError(f"n_agents: {n} fill no lattice. Try {square}.") from None
        if "degree" in network.FAMILIES.get(name, {}):
            with checks.naming("Degree"):
                name += f":degree={checks.number_text(checks.number(entries['degree']))}"
        chosen = read_parameter("network", name)
        is_laid_out = isinstance(chosen, network.Family) and not chosen.is_complete(n)
        if is_laid_out and chosen.edges(n) > _MOST_LINKS:
            raise ValueError(f"network: the page takes up to {_MOST_LINKS:,} links")
        return chosen

    def _population(self, given: dict[str, Any], groups: list[dict[str, str]]) -> Population:
        """Takes the main group out of `given`. It has the share that the others leave."""
        owner, game = given.pop("agent_class"), given.pop("payoff")
        antisocial = [
            read_parameter(name, given.pop(name))
            for name in ("antisocial_payoff", "antisocial_fraction")
        ]
        others = [Entry(owner, *antisocial)] if antisocial[1] else []
        with checks.naming("Other groups"):
            for group in groups:
                rule, share = self.rule(group["rule"]), checks.share(group["share"])
                others.append(Entry(rule, PayoffMatrix(group["game"]), share))
            if (rest := round(1 - math.fsum(each.share for each in others), 12)) < 0:
                raise ValueError("their shares and d add up to more than 1")
        return Population((Entry(owner, game, rest), *others))


def entries_of(parameters: Parameters, seed: int) -> dict[str, str]:
    plain, beta = parameters.plain(by_identity=True), parameters.beta
    owner, game, others = parameters.agent_class, parameters.payoff, []
    if parameters.population:
        (owner, game, _), *others = parameters.groups
    groups = [
        {"rule": class_lookup.class_name(rule), "game": str(own), "share": text_of(float(share))}
        for rule, own, share in others
    ]
    return (
        {name: text_of(plain[name]) for name in _AS_TYPED}
        | _by_letter(game)
        | {OF_RULE + name: text_of(value) for name, value in parameters.agent_parameters or ()}
        | {
            "agent_class": class_lookup.class_name(owner),
            "network": str(parameters.network or WELL_MIXED),
            "degree": "4",
            "noise": "0" if beta is None else text_of(1 / beta) if beta else "inf",
            "groups": json.dumps(groups, separators=(",", ":")),
            "seed": str(seed),
        }
    )


def in_the_pages_words(error: Exception) -> str:
    """With the control's label in the place of the parameter's name."""
    name, colon, rest = str(error).removeprefix("payoff: ").partition(":")
    return _LABELS.get(name, name) + colon + rest


def _is_named(text: str) -> bool:
    return text.partition(":")[0] in network.NAMES


def _essence(setting: Parameters) -> tuple[object, ...]:
    groups = [
        (class_lookup.class_address(c), game, round(float(n), 9)) for c, game, n in setting.groups
    ]
    return groups, setting.agent_parameters


def _from_menu(label: str, menu: Mapping[str, Any], name: str) -> Any:
    if name not in menu:
        raise ValueError(f"{label}: {checks.shown(name)} is not on the menu")
    return menu[name]


def _groups(entries: Entries) -> list[dict[str, str]]:
    try:
        keys = ("rule", "game", "share")
        return [{key: str(group[key]) for key in keys} for group in json.loads(entries["groups"])]
    except (ValueError, TypeError, KeyError):
        raise ValueError("Other groups: the link is damaged. Choose a lesson.") from None


def _beta(noise: str) -> float | None:
    if noise.strip() == "inf":
        return 0.0
    with checks.naming("beta"):
        if (level := checks.number(noise.strip() or "0")) < 0:
            raise ValueError(f"must be 0 or more, not {level:g}")
    return float(f"{1 / level:.15g}") if level else None


def text_of(value: object) -> str:
    if value is None:
        return ""
    return checks.number_text(value) if isinstance(value, float) else str(value)


def _by_letter(game: PayoffMatrix) -> dict[str, str]:
    return {letter: checks.number_text(getattr(game, letter)) for letter in LETTERS}

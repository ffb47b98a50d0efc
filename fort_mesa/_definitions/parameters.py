"""The model's parameters, defined and checked once for every way of running it."""

import math
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array, shares_of
from fort_mesa._basics.bulk import without_garbage_collection
from fort_mesa._definitions import class_checks, class_lookup, limits, player_class, rule, variants
from fort_mesa._definitions.network import Family, GivenGraph, Lattice, Network, read_network
from fort_mesa._definitions.payoff import PayoffMatrix, as_matrix, overridden_in
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._definitions.population import (
    Group,
    Population,
    exact,
    head_counts,
    make_groups,
    read_population,
)
from fort_mesa._user_code.references import functions_behind, names_in


def _read_n_agents(value: object) -> int:
    return limits.AGENTS.check(checks.whole(value, 2))


def _read_start(value: Any) -> float | tuple[float, ...]:
    if isinstance(value, str) and "," in value:
        if re.fullmatch(r"\s*0,\d\d+\s*|\s*0,[2-9]\s*", value):
            return checks.share(value)  # a decimal comma, which gets its own advice there
        value = value.split(",")
    if isinstance(value, str | Real | Mapping | set) or not np.iterable(value):
        return checks.share(value)
    moves = (bool, np.bool_)
    return tuple(float(c) if isinstance(c, moves) else checks.share(c) for c in value)


def _read_beta(value: object) -> float:
    beta = checks.number(value)
    if beta < 0:
        raise ValueError(f"must be 0 or more, not {beta:g}")
    return beta


def _parameter(default: object, read: Callable[[Any], object], meaning: str) -> Any:
    return field(default=default, metadata={"read": read, "meaning": meaning})


def _one_of(*options: str, meaning: str) -> Any:
    metadata = {"read": partial(checks.choice, options=options), "meaning": meaning}
    return field(default=options[0], metadata=metadata | {"options": options})


@dataclass(frozen=True)
class Parameters:
    """A checked setting of the model. Build it with `Parameters.read`."""

    n_agents: int = _parameter(1000, _read_n_agents, "Number of players.")
    payoff: PayoffMatrix = _parameter(
        PayoffMatrix("M3051"), as_matrix, "The game: M3051, 3,0,5,1 (R,S,T,P) or a name."
    )
    antisocial_fraction: float = _parameter(
        0.0, checks.share, "The paper's d: the share of players with the antisocial matrix."
    )
    antisocial_payoff: PayoffMatrix = _parameter(
        PayoffMatrix("M1053"), as_matrix, "The antisocial matrix."
    )
    population: Population | None = _parameter(
        None, read_population, "Any mixture instead, such as M3051:0.5,pavlov@M2901:0.5."
    )
    mixing: str = _one_of(
        "fixed", "redrawn", meaning="Players keep their matrix, or draw one for every game."
    )
    version: str = _one_of(
        "deterministic", "stochastic", meaning="c is 0 or 1, or any probability."
    )
    opponent: str = _one_of(
        "inferred", "known", meaning="What a stochastic player takes as its opponent's c."
    )
    initial_cooperation: float | tuple[float, ...] | None = _parameter(
        None, _read_start, "Starting share of C players, or everyone's c if stochastic."
    )
    activation: str = _one_of(
        "random", "pairs", meaning="Everyone acts once a step, or pairs are drawn independently."
    )
    beta: float | None = _parameter(
        None, _read_beta, "Inverse temperature of the noise. No noise if left out."
    )
    network: Network | None = _parameter(
        None,
        read_network,
        "Play only neighbours: von-neumann:64x64, moore:64x64, erdos-renyi:degree=4, "
        "watts-strogatz, barabasi-albert, random-regular, complete, pairs, "
        "or a file: an edge list, a matrix, GraphML, GML, GEXF, Pajek or Matrix Market.",
    )
    agent_class: type[PlayerBase] = _parameter(
        PlayerBase,
        class_lookup.read_class,
        f"The players' rule: {', '.join(class_lookup.NAMES)}, file.py:Class or module:Class.",
    )
    agent_parameters: tuple[tuple[str, float], ...] | None = _parameter(
        None, variants.read_numbers, "Values for the rule's own parameters, such as rate=0.2."
    )
    engine: str = _one_of(
        "auto", "python", "compiled", meaning="Compiled where possible, or insist on one."
    )

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> "Parameters":
        """Check users' values, one by one and against each other."""
        parameters = cls(**{name: read_parameter(name, value) for name, value in given.items()})
        return cls._checked(cls._fit_network(parameters, "n_agents" in given))

    @classmethod
    def for_model(cls, arguments: Mapping[str, Any], scenario: Any) -> "Parameters":
        """From all of a model's arguments, defaults included, and a scenario of Mesa's."""
        given = {name: value for name, value in arguments.items() if name in FIELDS}
        if isinstance(given["n_agents"], int) and given["n_agents"] == DEFAULTS["n_agents"]:
            del given["n_agents"]  # it may not have been given, and a network can set it
        # By identity: a d of 0 that was given has a group's column, and the default has none.
        if given["antisocial_fraction"] is DEFAULTS["antisocial_fraction"]:
            del given["antisocial_fraction"]
        for name in [name for name in FIELDS if hasattr(scenario, name)]:
            wanted = read_parameter(name, getattr(scenario, name))
            own = _plain(read_parameter(name, given.get(name, DEFAULTS[name])), by_identity=True)
            if own not in (DEFAULTS[name], _plain(wanted, by_identity=True)):
                raise ValueError(f"{name}: differs from the scenario's. Give one or the other.")
            given[name] = wanted
        parameters = cls.read(given)
        with checks.naming("n_agents"):
            limits.MESA_AGENTS.check(parameters.n_agents)
        return parameters

    @cached_property
    def groups(self) -> list[Group]:
        """Those that have a share."""
        with without_garbage_collection():
            return make_groups(self._entries())

    @property
    def named_groups(self) -> list[Group]:
        """Also those that were asked for with a share of 0, as at one end of a slider."""
        is_d_given = self.antisocial_fraction is not FIELDS["antisocial_fraction"].default
        empty = [each for each in self._entries() if not each.share]
        return self.groups + (empty if self.population or is_d_given else [])

    def start_of(self, group: Group) -> tuple[Array, Array] | None:
        """The values of c that the group starts with and their shares, or None for a uniform c."""
        fixed, start = player_class.fixed_start(group.player_class), self.initial_cooperation
        if fixed is None and self.version == "deterministic":
            return np.array([0.0, 1.0]), np.array([1 - self.mean_start, self.mean_start])
        if fixed is None and start is None:
            return None
        return shares_of(np.array(start if fixed is None else fixed, float))

    def mean_start_of(self, group: Group) -> float:
        start = self.start_of(group)
        return 0.5 if start is None else min(math.fsum((start[0] * start[1]).tolist()), 1.0)

    @cached_property
    def classes(self) -> list[type[PlayerBase]]:
        return list(dict.fromkeys(group.player_class for group in self.groups))

    @cached_property
    def own_matrix(self) -> str:
        """Names a method that a subclass of PayoffMatrix has replaced, if any has."""
        return next(filter(None, (overridden_in(group.payoff) for group in self.groups)), "")

    @property
    def wiring(self) -> Network | None:
        """The network to lay out link by link. A large complete one is simply well mixed."""
        network, n = self.network, self.n_agents
        is_large = isinstance(network, Family) and network.edges(n) > limits.GRAPH_EDGES.most
        return None if is_large else network

    @property
    def moves_can_differ(self) -> bool:
        """Whether c at the end of a step can misrepresent the moves, whatever the players' class.

        Fixed partners are always seen in the same phase, and players with more links play more.
        """
        network, n = self.network, self.n_agents
        return n == 2 or not (
            network is None or isinstance(network, Lattice) or network.is_complete(n)
        )

    @cached_property
    def variant(self) -> int:
        if self.version == "deterministic":
            return rule.DETERMINISTIC
        return rule.KNOWN if self.opponent == "known" else rule.INFERRED

    @property
    def mean_start(self) -> float:
        start = self.initial_cooperation
        if isinstance(start, tuple):
            return math.fsum(start) / len(start)
        return 0.5 if start is None else start

    @property
    def first_cooperators(self) -> int:
        """How many start as C, in the deterministic version."""
        share = exact(self.mean_start)
        return head_counts([share, 1 - share], self.n_agents)[0]

    def by_name(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in FIELDS}

    def plain(self, by_identity: bool = False) -> dict[str, Any]:
        """Every parameter as a number, text or None that `read` takes back.

        With `by_identity`, classes and graphs go by what they are and not by where they are kept.
        """
        return {name: _plain(getattr(self, name), by_identity) for name in FIELDS}

    def changed(self, by_identity: bool = False) -> dict[str, Any]:
        """Those of `plain` that differ from the defaults."""
        plain = self.plain(by_identity)
        return {name: value for name, value in plain.items() if value != DEFAULTS[name]}

    def _entries(self) -> list[Group]:
        if self.population:
            entries = [
                Group(own_class or self.agent_class, payoff or self.payoff, exact(share))
                for own_class, payoff, share in self.population.entries
            ]
            # Where Player itself is named, it takes the place of its stand-in.
            player = next(
                (e[0] for e in entries if e[0].__module__ == "fort_mesa.player"), PlayerBase
            )
            return [Group(each.class_or(player), *each[1:]) for each in entries]
        d, owner = exact(self.antisocial_fraction), self.agent_class
        return [Group(owner, self.payoff, 1 - d), Group(owner, self.antisocial_payoff, d)]

    def _checked(self) -> "Parameters":
        self._check_mixture()
        self._check_start()
        self._check_classes()
        self._check_agent_parameters()
        self._warn_of_unused_weights()
        return self

    def _fit_network(self, n_is_given: bool) -> "Parameters":
        if self.network is None:
            return self
        with checks.naming("network"):
            size = self.network.size or self.n_agents
            if n_is_given and self.n_agents != size:
                raise ValueError(f"has {size} nodes, which conflicts with n_agents={self.n_agents}")
            return replace(self, n_agents=size, network=self.network.fitted(size))

    def _check_mixture(self) -> None:
        if not self.population:
            return
        entries = self.population.entries
        unused = ["antisocial_fraction", "antisocial_payoff"]
        unused += ["payoff"] if all(entry.payoff for entry in entries) else []
        unused += ["agent_class"] if all(entry.player_class for entry in entries) else []
        for name in unused:
            if _plain(getattr(self, name), by_identity=True) != DEFAULTS[name]:
                raise ValueError(f"population conflicts with {name}: give one or the other")

    def _check_start(self) -> None:
        start = self.initial_cooperation
        if not isinstance(start, tuple):
            return
        if len(start) != self.n_agents:
            raise ValueError(
                f"initial_cooperation: has {len(start)} values for {self.n_agents} players"
            )
        if self.version == "deterministic" and not set(start) <= {0, 1}:
            raise ValueError(
                "initial_cooperation: each player's c must be 0 or 1 in the deterministic version"
            )

    def _check_classes(self) -> None:
        names = [class_lookup.class_name(each) for each in self.classes]
        if twice := {name for name in names if names.count(name) > 1}:
            raise ValueError(
                f"population: two different classes are called {twice.pop()}. Rename one."
            )
        if self.own_matrix:
            warnings.warn(
                f"{self.own_matrix} is used only where Python code calls it, so the model runs in "
                "Python. The paper's update and total_payoff read R, S, T and P themselves.",
                stacklevel=2,
            )
        for each in self.classes:
            class_checks.warn_of_ignored_overrides(each, self.version == "deterministic")
            start = player_class.fixed_start(each)
            if (
                start
                and start < 1
                and self.version == "deterministic"
                and not player_class.allows_any_c(each)
            ):
                raise ValueError(
                    f"{each.__name__}.initial_c: must be 0 or 1 in the deterministic version"
                )
            if self.engine == "compiled" and (hooks := player_class.python_hooks(each)):
                raise ValueError(
                    f"engine: 'compiled' cannot run {each.__name__}.{hooks[0]}(), which is Python. "
                    "Use engine='auto', or give the class compiled=True."
                )
        if all(each.rule is not None for each in self.classes):
            for name in ("beta", "opponent"):
                if getattr(self, name) != DEFAULTS[name]:
                    raise ValueError(
                        f"{name}: belongs to the paper's update, which "
                        f"{self.classes[0].__name__} replaces, so it would have no effect"
                    )

    def _warn_of_unused_weights(self) -> None:
        if isinstance(self.network, GivenGraph) and self.network.weights_digest:
            methods = (each for owner in self.classes for each in functions_behind(owner))
            if not any("link_weight" in names_in(each.__code__) for each in methods):
                warnings.warn(
                    "network: its edge weights are ignored; every neighbour is equally likely. "
                    "A class of your own can read them, with self.link_weight(other).",
                    stacklevel=2,
                )

    def _check_agent_parameters(self) -> None:
        for name, _ in self.agent_parameters or ():
            known = [key for each in self.classes for key in player_class.own_parameters(each)]
            if name in known and not any(
                player_class.given_values(each, [(name, 0.0)]) for each in self.classes
            ):
                raise ValueError(f"agent_parameters: every group has its own {name} already")
            if name not in known:
                hint = checks.suggestion(name, known) if known else "These players have none."
                raise ValueError(f"agent_parameters: no player has a parameter {name!r}. {hint}")


def read_parameter(name: str, value: object) -> Any:
    """One parameter's checked value."""
    if name not in FIELDS:
        raise TypeError(
            f"{checks.shown(name)} is not a parameter. {checks.suggestion(name, FIELDS)}"
        )
    if FIELDS[name].default is None and checks.means_none(value):
        return None
    with checks.naming(name):
        return FIELDS[name].metadata["read"](value)


def _plain(value: Any, by_identity: bool) -> Any:
    name_class = class_lookup.class_name if by_identity else class_lookup.class_address
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, type):
        return name_class(value)
    if isinstance(value, Population):
        return value.text(name_class)
    if isinstance(value, tuple):
        items = (
            f"{item[0]}={checks.number_text(item[1])}"
            if isinstance(item, tuple)
            else checks.number_text(item)
            for item in value
        )
        return ",".join(items)
    return value.identity if by_identity and isinstance(value, Network) else str(value)


FIELDS = {each.name: each for each in fields(Parameters)}
DEFAULTS = Parameters().plain()

"""Defines the model's parameters, once for every way of running it.

Each field of `Parameters` carries the function that checks a user's value for it, and its help
text. `parameter_checks` compares the values with each other, and `parameter_text` writes them.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array, shares_of
from fort_mesa._basics.bulk import without_garbage_collection
from fort_mesa._definitions import class_lookup, limits, player_class, presets, rule
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.network import Family, Network
from fort_mesa._definitions.network_input import names_no_network, read_network
from fort_mesa._definitions.parameter_checks import check_together
from fort_mesa._definitions.parameter_text import plain_value
from fort_mesa._definitions.payoff import PayoffMatrix, as_matrix, overridden_method_of
from fort_mesa._definitions.player_class import PLAYER_MODULE, PlayerBase
from fort_mesa._definitions.population import (
    Group,
    Population,
    exact,
    head_counts,
    make_groups,
    read_population,
)
from fort_mesa._definitions.start_input import CENTRAL_C, UnplacedStart, read_start


def _read_n_agents(value: object) -> int:
    return limits.AGENTS.check(checks.whole(value, 2))


def _read_beta(value: object) -> float:
    beta = checks.number(value)
    if beta < 0:
        raise ValueError(f"must be 0 or more, not {beta:g}")
    return beta


def _parameter(default: object, read: Callable[[Any], object], meaning: str) -> Any:
    """Declare a field whose values `read` checks and converts. `meaning` is its help text."""
    return field(default=default, metadata={"read": read, "meaning": meaning})


def _one_of(*options: str, meaning: str) -> Any:
    """Declare a field that holds one of some words, of which the first is the default."""
    metadata = {"read": partial(checks.choice, options=options), "meaning": meaning}
    return field(default=options[0], metadata=metadata | {"options": options})


@dataclass(frozen=True)
class Parameters:
    """A checked setting of the model. Build it with `Parameters.read`."""

    n_agents: int = _parameter(1000, _read_n_agents, "The number of players.")
    payoff: PayoffMatrix = _parameter(
        PayoffMatrix("M3051"),
        as_matrix,
        "The game: its payoffs R, S, T and P, as in M3051 or 3,0,5,1, or a name such as chicken.",
    )
    antisocial_fraction: float = _parameter(
        0.0,
        checks.share,
        "The share of the players who have the antisocial matrix. The paper calls it d.",
    )
    antisocial_payoff: PayoffMatrix = _parameter(
        PayoffMatrix("M1053"), as_matrix, "The payoffs of the antisocial players."
    )
    population: Population | None = _parameter(
        None,
        read_population,
        "A mixture of groups, each with its share of the players. In M3051:0.5,pavlov@M2901:0.5, "
        "half play the game M3051, and half follow the rule pavlov in the game M2901.",
    )
    mixing: str = _one_of(
        "fixed",
        "redrawn",
        meaning="Whether each player keeps its matrix (fixed), "
        "or draws one from the population for every game (redrawn).",
    )
    version: str = _one_of(
        "deterministic",
        "stochastic",
        meaning="Whether a player's probability of cooperating, c, is always 0 or 1 "
        "(deterministic), or can lie in between (stochastic).",
    )
    opponent: str = _one_of(
        "inferred",
        "known",
        meaning="Whether a stochastic player estimates its opponent's c from the payoff "
        "(inferred), or is told it (known).",
    )
    initial_cooperation: float | str | tuple[float, ...] | None = _parameter(
        None,
        read_start,
        "The share of the players who start as cooperators, by default half. In the stochastic "
        "version it is the c that everyone starts with, and by default each draws its own. "
        "On a lattice it can also be central-defector or central-cooperator.",
    )
    activation: str = _one_of(
        "random",
        "pairs",
        meaning="Whether every player takes one turn in a step, in shuffled order (random), "
        "or the players of each game are drawn independently (pairs).",
    )
    beta: float | None = _parameter(
        None,
        _read_beta,
        "How sharply players judge their payoffs. At 0 they toss a coin, and a larger value "
        "means less noise. If it is left out, there is no noise.",
    )
    network: Network | None = _parameter(
        None,
        read_network,
        "Who can meet whom. If it is left out, anyone can meet anyone. "
        "The lattices are von-neumann:64x64, moore:64x64 and hexagonal:64x64. The first two can "
        "have a third side, and all take options, as in "
        "moore:64x64,edges=open,radius=2,density=0.7. The graphs are erdos-renyi:degree=4, "
        "watts-strogatz, barabasi-albert, random-regular, complete and pairs. A file can hold "
        "an edge list, a matrix, GraphML, GML, GEXF, Pajek or Matrix Market.",
    )
    agent_class: type[PlayerBase] = _parameter(
        PlayerBase,
        class_lookup.read_class,
        f"The players' rule: {', '.join(class_lookup.NAMES)}, file.py:Class or module:Class.",
    )
    agent_parameters: tuple[tuple[str, float], ...] | None = _parameter(
        None, presets.read_numbers, "Values for the rule's own parameters, such as rate=0.2."
    )
    engine: str = _one_of(
        "auto",
        "python",
        "compiled",
        meaning="Whether to compile what can be compiled (auto), to run everything in Python "
        "(python), or to refuse what cannot be compiled (compiled).",
    )

    @classmethod
    def read(cls, given: Mapping[str, object]) -> "Parameters":
        """Return the setting for a user's values, checked one by one and against each other."""
        parameters = cls(**{name: read_parameter(name, value) for name, value in given.items()})
        parameters = _with_fitted_network(parameters, is_n_agents_given="n_agents" in given)
        parameters = _with_placed_start(parameters)
        check_together(parameters, DEFAULTS)
        return parameters

    @classmethod
    def for_model(cls, arguments: Mapping[str, Any]) -> "Parameters":
        """Return the setting for all of a model's arguments, also those left at their defaults."""
        given = dict(arguments)
        if isinstance(given["n_agents"], int) and given["n_agents"] == DEFAULTS["n_agents"]:
            del given["n_agents"]  # it may not have been given, and a network can set it
        # By identity: a d of 0 that was given has a group's column, and the default has none.
        if given["antisocial_fraction"] is DEFAULTS["antisocial_fraction"]:
            del given["antisocial_fraction"]
        parameters = cls.read(given)
        with checks.prefix_errors("n_agents"):
            limits.MESA_AGENTS.check(parameters.n_agents)
        return parameters

    @cached_property
    def groups(self) -> list[Group]:
        """The distinct groups of players. Their shares are above 0, and sum to exactly 1."""
        with without_garbage_collection():
            return make_groups(self._groups_as_given())

    @property
    def named_groups(self) -> list[Group]:
        """The `groups`, and then those asked for with a share of 0, as at one end of a slider."""
        is_d_given = self.antisocial_fraction is not FIELDS["antisocial_fraction"].default
        if not (self.population or is_d_given):
            return list(self.groups)
        return self.groups + [group for group in self._groups_as_given() if not group.share]

    def start_of(self, group: Group) -> tuple[Array, Array] | None:
        """Return the values of c that the group starts with, and the share that has each.

        None means that c is drawn uniformly from [0, 1].
        """
        initial_c_of_class = player_class.fixed_start(group.player_class)
        if initial_c_of_class is not None:
            return shares_of(np.array(initial_c_of_class, float))
        if self.version == "deterministic" or isinstance(self.initial_cooperation, str):
            return np.array([0.0, 1.0]), np.array([1 - self.mean_start, self.mean_start])
        if self.initial_cooperation is None:
            return None
        return shares_of(np.array(self.initial_cooperation, float))

    def placed_start(self, sites: Array | None = None) -> Array | None:
        """Return each player's first c if `initial_cooperation` places them, and otherwise None.

        `sites` has each player's site on a lattice. It can be left out unless some sites are empty.
        """
        start = self.initial_cooperation
        if not isinstance(start, tuple | str):
            return None
        if sites is None:
            sites = np.arange(self.n_agents)
        if isinstance(start, tuple):
            return np.asarray(np.array(start)[sites])
        assert isinstance(self.network, Lattice)
        c = np.full(self.n_agents, 1 - CENTRAL_C[start])
        c[self.network.central_player(sites)] = CENTRAL_C[start]
        return c

    def mean_start_of(self, group: Group) -> float:
        """Return the mean c that the group starts with."""
        start = self.start_of(group)
        if start is None:
            return 0.5
        values, shares = start
        return min(math.fsum((values * shares).tolist()), 1.0)

    @cached_property
    def classes(self) -> list[type[PlayerBase]]:
        """The distinct player classes, in the order of their groups."""
        return list(dict.fromkeys(group.player_class for group in self.groups))

    @cached_property
    def overridden_matrix_method(self) -> str:
        """The name of a method that some group's subclass of `PayoffMatrix` overrides, or ""."""
        return next(filter(None, (overridden_method_of(group.payoff) for group in self.groups)), "")

    @property
    def explicit_network(self) -> Network | None:
        """The network to build link by link, or None if the players are well mixed.

        A complete network with too many links to store counts as well mixed. Any other family
        of that size was refused when it was read.
        """
        network = self.network
        if isinstance(network, Family) and network.edges(self.n_agents) > limits.GRAPH_EDGES.most:
            return None
        return network

    @property
    def has_empty_sites(self) -> bool:
        """Whether the network is a lattice with a density below 1."""
        return isinstance(self.network, Lattice) and self.network.density < 1

    @property
    def moves_can_differ(self) -> bool:
        """Whether the network can make the share of C among the moves differ from the mean c.

        That holds whatever the players' class. At the end of a step, fixed partners are always
        seen in the same phase, and players with more links have played more.
        """
        if self.n_agents == 2:
            return True
        if self.network is None or self.network.is_regular:
            return False
        return not self.network.is_complete(self.n_agents)

    @cached_property
    def variant(self) -> int:
        """The variant of the update rule: `version` and `opponent` as one of `rule`'s constants."""
        if self.version == "deterministic":
            return rule.DETERMINISTIC
        return rule.KNOWN if self.opponent == "known" else rule.INFERRED

    @property
    def mean_start(self) -> float:
        """The mean c that `initial_cooperation` asks for. A class's `initial_c` does not count."""
        start = self.initial_cooperation
        if isinstance(start, tuple):
            return math.fsum(start) / len(start)
        if isinstance(start, str):
            others_c = 1 - CENTRAL_C[start]
            return (CENTRAL_C[start] + others_c * (self.n_agents - 1)) / self.n_agents
        return 0.5 if start is None else start

    @property
    def first_cooperators(self) -> int:
        """The number of players that start as C, in the deterministic version."""
        share = exact(self.mean_start)
        cooperators, _ = head_counts([share, 1 - share], self.n_agents)
        return cooperators

    def by_name(self) -> dict[str, Any]:
        """Return every parameter's checked value, under its name."""
        return {name: getattr(self, name) for name in FIELDS}

    def plain(self, by_identity: bool = False) -> dict[str, Any]:
        """Return every parameter as a number, text or None, which `read` takes back.

        With `by_identity`, classes and graphs go by what they are and not by where they are kept.
        That form is for comparing settings, and cannot always be read back.
        """
        return {name: plain_value(getattr(self, name), by_identity=by_identity) for name in FIELDS}

    def changed(self, by_identity: bool = False) -> dict[str, Any]:
        """Return the parameters that differ from their defaults, in the form of `plain`."""
        plain = self.plain(by_identity=by_identity)
        return {name: value for name, value in plain.items() if value != DEFAULTS[name]}

    def _groups_as_given(self) -> list[Group]:
        """Return the groups that the user asked for, with any empty and repeated ones."""
        if not self.population:
            d = exact(self.antisocial_fraction)
            return [
                Group(self.agent_class, self.payoff, 1 - d),
                Group(self.agent_class, self.antisocial_payoff, d),
            ]
        groups = [
            Group(entry_class or self.agent_class, payoff or self.payoff, exact(share))
            for entry_class, payoff, share in self.population.entries
        ]
        # If Player itself is named, it replaces its stand-in, so that the two count as one class.
        classes = (group.player_class for group in groups)
        plain_player = next((c for c in classes if c.__module__ == PLAYER_MODULE), PlayerBase)
        return [Group(group.class_or(plain_player), group.payoff, group.share) for group in groups]


def read_parameter(name: str, value: object) -> Any:
    """Return one parameter's checked value. An error's message starts with the parameter's name."""
    if name not in FIELDS:
        raise TypeError(
            f"{checks.short_repr(name)} is not a parameter. {checks.suggestion(name, FIELDS)}"
        )
    if FIELDS[name].default is None and checks.means_none(value):
        return None
    if name == "network" and names_no_network(value):
        return None
    with checks.prefix_errors(name):
        return FIELDS[name].metadata["read"](value)


def _with_fitted_network(parameters: Parameters, *, is_n_agents_given: bool) -> Parameters:
    """Return the setting with the network and `n_agents` made to agree. Either can set the size."""
    network = parameters.network
    if network is None:
        return parameters
    with checks.prefix_errors("network"):
        size = network.size or parameters.n_agents
        if is_n_agents_given and parameters.n_agents != size:
            counted = "players at its density" if network.is_random else "nodes"
            raise ValueError(
                f"has {size} {counted}, which conflicts with n_agents={parameters.n_agents}. "
                "Leave n_agents out."
            )
        return replace(parameters, n_agents=size, network=network.fitted(size))


def _with_placed_start(parameters: Parameters) -> Parameters:
    """Return the setting with a start that was given by label or by site as a flat list."""
    start: object = parameters.initial_cooperation
    if not isinstance(start, UnplacedStart):
        return parameters
    with checks.prefix_errors("initial_cooperation"):
        in_order = start.in_order(parameters.network, parameters.n_agents)
    return replace(parameters, initial_cooperation=in_order)


FIELDS = {each.name: each for each in fields(Parameters)}
"""Each parameter's dataclass field. Its metadata has "read", "meaning" and perhaps "options"."""

DEFAULTS = Parameters().plain()
"""Each parameter's default, as a number, text or None."""

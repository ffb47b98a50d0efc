"""Checks a setting's parameters against each other, once each has been read by itself."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING

from fort_mesa._basics import checks
from fort_mesa._definitions import class_checks, class_lookup, imitation, player_class
from fort_mesa._definitions.init_arguments import arguments_of, settable_names
from fort_mesa._definitions.lattice import Lattice
from fort_mesa._definitions.network import GivenGraph
from fort_mesa._definitions.parameter_text import plain_value
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._user_code.attribute_reads import reads_of
from fort_mesa._user_code.references import names_in, reachable_functions

if TYPE_CHECKING:
    from fort_mesa._definitions.parameters import Parameters


def check_together(parameters: "Parameters", defaults: Mapping[str, object]) -> None:
    """Raise ValueError if the parameters conflict, and warn of anything that would be ignored.

    `defaults` has each parameter's default, in the form of `plain_value`.
    """
    _check_population(parameters, defaults)
    _check_initial_cooperation(parameters)
    _check_class_names(parameters)
    _warn_of_overridden_matrix(parameters)
    for agent_class in parameters.classes:
        _check_class(parameters, agent_class)
    _check_update_options(parameters, defaults)
    _check_agent_parameters(parameters)
    _warn_of_unused_weights(parameters)


def _check_population(parameters: "Parameters", defaults: Mapping[str, object]) -> None:
    """Refuse a parameter that was given although `population` takes its place."""
    if not parameters.population:
        return
    entries = parameters.population.entries
    replaced = ["antisocial_fraction", "antisocial_payoff"]
    if all(entry.payoff for entry in entries):
        replaced.append("payoff")
    if all(entry.player_class for entry in entries):
        replaced.append("agent_class")
    for name in replaced:
        if plain_value(getattr(parameters, name), by_identity=True) != defaults[name]:
            raise ValueError(f"population conflicts with {name}: give one or the other")


def _check_initial_cooperation(parameters: "Parameters") -> None:
    """Refuse a start that does not suit the network, `n_agents` or the version."""
    start = parameters.initial_cooperation
    network = parameters.network
    if isinstance(start, str) and not isinstance(network, Lattice):
        raise ValueError(
            f"initial_cooperation: {start} needs a lattice, such as network='moore:99x99', since "
            "nothing else has a centre. Otherwise give one c for each player."
        )
    if not isinstance(start, tuple):
        return
    if isinstance(network, Lattice) and network.is_random:
        if len(start) != network.n_sites:
            raise ValueError(
                f"initial_cooperation: has {len(start)} values for {network.n_sites} sites. "
                "Each run draws which sites have a player, so every site needs a c."
            )
    elif len(start) != parameters.n_agents:
        raise ValueError(
            f"initial_cooperation: has {len(start)} values for {parameters.n_agents} players"
        )
    if parameters.version == "deterministic" and not set(start) <= {0, 1}:
        raise ValueError(
            "initial_cooperation: each player's c must be 0 or 1 in the deterministic version"
        )


def _check_class_names(parameters: "Parameters") -> None:
    """Refuse two classes of one name, whose groups could not be told apart in the results."""
    names = [class_lookup.class_name(each) for each in parameters.classes]
    repeated = {name for name in names if names.count(name) > 1}
    if repeated:
        raise ValueError(
            f"population: two different classes are called {repeated.pop()}. Rename one."
        )


def _warn_of_overridden_matrix(parameters: "Parameters") -> None:
    """Warn that a method which a subclass of `PayoffMatrix` overrides is not used everywhere."""
    method = parameters.overridden_matrix_method
    if method:
        warnings.warn(
            f"{method} is used only where Python code calls it, so the model runs in "
            "Python. The paper's update and total_payoff read R, S, T and P themselves.",
            stacklevel=2,
        )


def _check_class(parameters: "Parameters", agent_class: type[PlayerBase]) -> None:
    """Refuse a player class that cannot run in the chosen version or on the chosen engine."""
    is_deterministic = parameters.version == "deterministic"
    class_checks.warn_of_ignored_overrides(agent_class, is_deterministic)
    imitation.check(agent_class, parameters.agent_parameters)
    initial_c = player_class.fixed_start(agent_class)
    is_fractional = initial_c is not None and 0 < initial_c < 1
    if is_fractional and is_deterministic and not player_class.allows_any_c(agent_class):
        raise ValueError(
            f"{agent_class.__name__}.initial_c: must be 0 or 1 in the deterministic version"
        )
    if parameters.engine == "compiled":
        hooks = player_class.python_hooks(agent_class)
        if hooks:
            raise ValueError(
                f"engine: 'compiled' cannot run {agent_class.__name__}.{hooks[0]}(), which is "
                "Python. Use engine='auto', or give the class compiled=True."
            )


def _check_update_options(parameters: "Parameters", defaults: Mapping[str, object]) -> None:
    """Refuse options of the paper's update, if every class replaces that by a `rule`."""
    if any(agent_class.rule is None for agent_class in parameters.classes):
        return
    for name in ("beta", "opponent"):
        if getattr(parameters, name) != defaults[name]:
            raise ValueError(
                f"{name}: belongs to the paper's update, which "
                f"{parameters.classes[0].__name__} replaces, so it would have no effect"
            )


def _check_agent_parameters(parameters: "Parameters") -> None:
    """Refuse a name in `agent_parameters` that would reach no player."""
    if not parameters.agent_parameters:
        return
    classes = parameters.classes
    known = [name for each in classes for name in settable_names(each)]
    for name, value in parameters.agent_parameters:
        if name not in known:
            hint = checks.suggestion(name, known) if known else "These players have none."
            raise ValueError(f"agent_parameters: no player has a parameter {name!r}. {hint}")
        # A value in brackets, as in fermi(noise=1), wins over agent_parameters.
        takers = [each for each in classes if name in settable_names(each)]
        if all(name in dict(getattr(each, "__preset__", ())) for each in takers):
            raise ValueError(f"agent_parameters: every group has its own {name} already")
        _check_reads_through_the_class(parameters, name, value)


def _check_reads_through_the_class(parameters: "Parameters", name: str, value: float) -> None:
    """Refuse a new value that is read only as in `Coin.p`, and warn if it is so in some places.

    The value is given to each player, and the class keeps its own.
    """
    ignoring = [
        function.__qualname__
        for each in parameters.classes
        if player_class.own_parameters(each).get(name, value) != value
        and name not in arguments_of(each)
        and name not in dict(getattr(each, "__preset__", ()))
        for function, is_through_the_class in reads_of(each, name)
        if is_through_the_class
    ]
    if not ignoring:
        return
    message = (
        f"agent_parameters: {name} has no effect in {ignoring[0]}, which reads it from the class. "
        f"The value is given to each player, so read it as self.{name}."
    )
    reads = (read for each in parameters.classes for read in reads_of(each, name))
    if all(is_through_the_class for _, is_through_the_class in reads):
        raise ValueError(message)
    warnings.warn(message, stacklevel=2)


def reads_link_weights(parameters: "Parameters") -> bool:
    """Return whether the code of some class mentions `link_weight`."""
    functions = (function for each in parameters.classes for function in reachable_functions(each))
    return any("link_weight" in names_in(function.__code__) for function in functions)


def _warn_of_unused_weights(parameters: "Parameters") -> None:
    """Warn if the network's links differ in weight, and no class mentions `link_weight`."""
    network = parameters.network
    if not (isinstance(network, GivenGraph) and network.weights_digest):
        return
    if not reads_link_weights(parameters):
        warnings.warn(
            "network: its edge weights are ignored; every neighbour is equally likely. "
            "A class of your own can read them, with self.link_weight(other).",
            stacklevel=2,
        )

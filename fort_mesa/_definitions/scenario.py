"""Reads the model's parameters and its seed from a `Scenario` of Mesa 3.5 or later."""

import difflib
import warnings
from collections.abc import Collection, Mapping
from typing import Any

from fort_mesa._definitions.parameter_text import plain_value
from fort_mesa._definitions.parameters import DEFAULTS, FIELDS, read_parameter
from fort_mesa._definitions.payoff import PayoffMatrix, payoffs_by_letter
from fort_mesa._definitions.seeds import derive_seed, read_seed
from fort_mesa._reading.payoff_input import LETTERS, read_one_payoff
from fort_mesa._user_code.references import mentioned_in

_AGENT_PREFIX = "agent."
_LIKENESS_OF_A_TYPO = 0.85  # difflib's ratio between a scenario's name and a parameter's
_SMALLEST_DRAWN_ENTROPY = 2**64  # when it is given no seed, NumPy draws 128 bits


def with_scenario(
    arguments: Mapping[str, Any], scenario: object, model_class: type
) -> dict[str, Any]:
    """Return a model's arguments with the scenario's values in the place of defaults.

    As in a sweep, the scenario can also have single payoffs, and `agent.NAME` for a parameter of
    the players. A value that contradicts one of the model's own arguments is an error.
    """
    merged = dict(arguments)
    for name in FIELDS:
        if hasattr(scenario, name):
            merged[name] = _agreed_value(name, getattr(scenario, name), merged.get(name))

    if any(hasattr(scenario, letter) for letter in LETTERS):
        merged["payoff"] = _with_single_payoffs(merged, scenario, model_class)

    of_players = {
        name.removeprefix(_AGENT_PREFIX): getattr(scenario, name)
        for name in _names_in(scenario)
        if name.startswith(_AGENT_PREFIX)
    }
    if of_players:
        shared = read_parameter("agent_parameters", merged["agent_parameters"])
        merged["agent_parameters"] = dict(shared or ()) | of_players
    return merged


def warn_of_misspelt_names(scenario: object, used_by_the_model: Collection[str]) -> None:
    """Warn of each of the scenario's names that nothing reads and that resembles a parameter."""
    for name in _names_in(scenario):
        if name in FIELDS or name in used_by_the_model:
            continue
        similar = difflib.get_close_matches(name.lower(), FIELDS, n=1, cutoff=_LIKENESS_OF_A_TYPO)
        for parameter in similar:
            warnings.warn(
                f"the scenario's {name} has no effect. Did you mean {parameter!r}?", stacklevel=4
            )


def seed_of_model(rng: object, seed: object, scenario: object) -> int:
    """Return a model's seed, from its arguments or its scenario, which must not differ."""
    scenario_seed = getattr(scenario, "rng", None)
    if hasattr(scenario, "seed_sequence") or hasattr(scenario, "initial_rng_state"):
        # Mesa 4 has already made a generator of it. Drawing from that would give each model of
        # one scenario another seed.
        scenario_seed, was_given = _seed_behind(scenario_seed)
        if not was_given and (rng is not None or seed is not None):
            scenario_seed = None
    if scenario_seed is None:
        return read_seed(rng, seed)
    for given in (rng, seed):
        if given is not None and given is not scenario_seed and read_seed(given) != scenario_seed:
            raise ValueError("rng: differs from the scenario's. Give one or the other.")
    return read_seed(scenario_seed)


def _seed_behind(generator: Any) -> tuple[int, bool]:
    """Return the seed that stands for a NumPy generator, and whether anyone chose it.

    A whole number that the generator was made from is its own seed. A replication, which was
    spawned from another generator, gets one derived from both.
    """
    sequence = generator.bit_generator.seed_seq
    is_plain_number = isinstance(sequence.entropy, int) and not sequence.spawn_key
    if is_plain_number and sequence.entropy < _SMALLEST_DRAWN_ENTROPY:
        return sequence.entropy, True
    return derive_seed(*sequence.generate_state(4).tolist()), not is_plain_number


def _with_single_payoffs(
    arguments: Mapping[str, Any], scenario: object, model_class: type
) -> PayoffMatrix:
    """Return the model's game with the scenario's R, S, T and P put in.

    A letter that the user's own code may read is left to that code, for which T can just as well
    be a temperature.
    """
    read_by_user = mentioned_in(model_class)
    read_by_players = mentioned_in(read_parameter("agent_class", arguments["agent_class"]))
    if "scenario" in read_by_players:
        read_by_user |= read_by_players
    game: PayoffMatrix = read_parameter("payoff", arguments["payoff"])
    payoffs = payoffs_by_letter(game)
    for letter in LETTERS:
        value = getattr(scenario, letter, payoffs[letter])
        if letter not in read_by_user:
            payoffs[letter] = read_one_payoff(letter, value)
        elif value != payoffs[letter]:
            warnings.warn(
                f"the scenario's {letter} is left to your own code, which has that name in it, so "
                f"the payoff {letter} stays {payoffs[letter]:g}. To set it, give a whole payoff.",
                stacklevel=5,
            )
    return game if payoffs == payoffs_by_letter(game) else PayoffMatrix(payoffs)


def _agreed_value(name: str, in_scenario: object, argument: object) -> object:
    """Return a scenario's value for a parameter, unless the model's argument contradicts it."""
    value = read_parameter(name, in_scenario)
    if argument is not None:
        plain_argument = plain_value(read_parameter(name, argument), by_identity=True)
        if plain_argument not in (DEFAULTS[name], plain_value(value, by_identity=True)):
            raise ValueError(f"{name}: differs from the scenario's. Give one or the other.")
    return value


def _names_in(scenario: object) -> list[str]:
    """Return the names of a scenario's own values. It may be None, which has none."""
    return [name for name in getattr(scenario, "__dict__", ()) if isinstance(name, str)]

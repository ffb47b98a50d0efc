"""Turns the query of the page's address into the texts of its controls.

A link can use the controls' names, or those of the model's parameters.
"""

from collections.abc import Mapping

from fort_mesa._basics import checks
from fort_mesa._definitions.parameters import FIELDS, Parameters, read_parameter
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa._user_code.loading import nothing_loaded
from fort_mesa.dashboard._form import OF_RULE, Entries, Form, entries_of, text_of

_OF_THE_PAGE = ("lesson", "prediction")
_ENTRIES_OF = {
    "payoff": tuple(LETTERS),
    "beta": ("noise",),
    "rng": ("seed",),
    "population": ("agent_class", *LETTERS, "groups"),
    "network": ("network", "degree"),
}


def follow(link: Mapping[str, str], base: Entries, form: Form) -> tuple[Entries, list[str]]:
    """The entries, and what is wrong with each part of the link that they leave out."""
    own = {key: text for key, text in link.items() if key in base or key.startswith(OF_RULE)}
    entries, faults = dict(base) | own, []
    if base["agent_class"] != entries["agent_class"]:
        entries = {k: v for k, v in entries.items() if k in own or not k.startswith(OF_RULE)}
    for name in sorted(link.keys() - own.keys() - {*_OF_THE_PAGE}):  # payoff before population
        try:
            with nothing_loaded():
                found = _entries_for(name, link[name], entries, form)
            if clash := [key for key in found if key in own and own[key] != found[key]]:
                raise ValueError(f"{name}: conflicts with {clash[0]}")
            entries |= found
        except (TypeError, ValueError) as error:
            faults.append(str(error))
    if "n_agents" not in link and (size := form.size_of_network(entries)):
        entries["n_agents"] = str(size)
    return entries, faults + form.unused(entries)


def is_entry_of(key: str, parameter: str) -> bool:
    if parameter == "agent_parameters":
        return key.startswith(OF_RULE)
    return key in _ENTRIES_OF.get(parameter, (parameter,))


def _entries_for(name: str, text: str, entries: Entries, form: Form) -> dict[str, str]:
    if name == "rng":
        return {"seed": text}
    if name not in FIELDS:
        hint = checks.suggestion(name, [*FIELDS, "seed"])
        raise ValueError(f"{checks.shown(name)} is no parameter. {hint}".rstrip(". "))
    value = read_parameter(name, text)
    if name == "agent_parameters":
        return {OF_RULE + key: text_of(number) for key, number in value or ()}
    given = {name: value}
    if name == "population":  # its groups may leave the rule or the game to these
        given |= {"agent_class": form.rule(entries["agent_class"])}
        given |= {"payoff": read_parameter("payoff", [entries[each] for each in LETTERS])}
    found = entries_of(Parameters(**given), 0)
    return {key: found[key] for key in _ENTRIES_OF[name]}

"""Turns a link, which is the query of the page's address, into the texts of the controls.

A link can use the controls' keys (`?T=7`), or the names of the model's parameters
(`?payoff=M3071`).
"""

from collections.abc import Mapping

from fort_mesa._basics import checks
from fort_mesa._definitions.parameters import FIELDS, Parameters, read_parameter
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa._user_code.loading import loading_forbidden
from fort_mesa.dashboard._form import (
    RULE_PREFIX,
    ControlTexts,
    Form,
    read_payoff,
    rule_parameter_texts,
    texts_of,
)

# `Session` reads the first of these, and the browser the second.
_NOT_ABOUT_CONTROLS = {"lesson", "prediction"}
# Any other parameter has one control, whose key is its name. `agent_parameters` has many.
_CONTROLS_OF_PARAMETER = {
    "payoff": tuple(LETTERS),
    "beta": ("noise",),
    "rng": ("seed",),
    "population": ("agent_class", *LETTERS, "groups"),
    "network": ("network", "degree"),
}


def read_link(
    link: Mapping[str, str], base: ControlTexts, form: Form
) -> tuple[ControlTexts, list[str]]:
    """Return the controls' texts for a link, and a complaint for each part that cannot be used.

    A control that the link does not mention keeps its text from `base`.
    """
    by_key = {key: text for key, text in link.items() if key in base or key.startswith(RULE_PREFIX)}
    texts = dict(base) | by_key
    if texts["agent_class"] != base["agent_class"]:  # the other rule's parameters do not carry over
        texts = {
            key: text
            for key, text in texts.items()
            if key in by_key or not key.startswith(RULE_PREFIX)
        }

    complaints = []
    parameter_names = link.keys() - by_key.keys() - _NOT_ABOUT_CONTROLS
    for name in sorted(parameter_names):  # payoff comes before population, which may need it
        try:
            with loading_forbidden():  # a link must not make the server run a file
                new_texts = _texts_for_parameter(name, link[name], texts, form)
            for key, text in new_texts.items():
                if key in by_key and by_key[key] != text:
                    raise ValueError(f"{name}: conflicts with {key}")
            texts |= new_texts
        except (TypeError, ValueError) as error:
            complaints.append(str(error))

    if "n_agents" not in link:
        size = form.size_of_network(texts)
        if size:
            texts["n_agents"] = str(size)
    return texts, complaints + form.unknown_rule_parameters(texts)


def is_control_of(key: str, parameter: str) -> bool:
    """Return whether the control with this key sets that parameter of the model, or part of it."""
    if parameter == "agent_parameters":
        return key.startswith(RULE_PREFIX)
    return key in _CONTROLS_OF_PARAMETER.get(parameter, (parameter,))


def _texts_for_parameter(name: str, text: str, texts: ControlTexts, form: Form) -> dict[str, str]:
    """Return the texts of the controls that a link's `name=text` sets, for a model parameter.

    `texts` has those of all controls so far.
    """
    if name == "rng":
        return {"seed": text}
    if name not in FIELDS:
        hint = checks.suggestion(name, [*FIELDS, "seed"])
        raise ValueError(f"{checks.short_repr(name)} is no parameter. {hint}".rstrip(". "))
    value = read_parameter(name, text)
    if name == "agent_parameters":
        return rule_parameter_texts(value)
    arguments = {name: value}
    if name == "population":  # its groups may leave the rule or the game to these
        arguments["agent_class"] = form.read_rule(texts["agent_class"])
        arguments["payoff"] = read_payoff(texts)
    all_texts = texts_of(Parameters(**arguments), seed=0)
    return {key: all_texts[key] for key in _CONTROLS_OF_PARAMETER[name]}

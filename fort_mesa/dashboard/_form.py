"""Turns a setting into the texts of the page's controls, and those texts back into a setting.

Each control has a key. Most keys are names of the model's parameters. The others are R, S, T and
P, `degree`, `noise` (1/beta), `seed`, `groups` (a mixture's further groups, as JSON) and
`rule.<name>` for a parameter of a player class. The page calls a player class a rule.

The texts come from a visitor or a link. They can name only what is on the menus, so that nobody
can make the server read or run a file.
"""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from fort_mesa import rules
from fort_mesa._basics import checks
from fort_mesa._definitions import class_lookup, init_arguments, network, player_class, presets
from fort_mesa._definitions.lattice import LATTICES, SMALLEST_SIDE, Lattice
from fort_mesa._definitions.network_input import NAMES, read_network
from fort_mesa._definitions.parameters import FIELDS, Parameters, read_parameter
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._definitions.population import Entry, Population
from fort_mesa._definitions.seeds import read_seed
from fort_mesa._definitions.start_input import CENTRAL_C
from fort_mesa._reading.payoff_input import LETTERS, NAMED_GAMES
from fort_mesa._show.descriptions import parameter_tips

ControlTexts = Mapping[str, str]  # the text in each control, by the control's key
_MenuItem = TypeVar("_MenuItem")

RULE_PREFIX = "rule."
_WELL_MIXED = "well mixed"
_DEFAULT_DEGREE = "4"
_MOST_AGENTS = 100_000
_MOST_LINKS = 1_000_000
_LONGEST_LATTICE_SIDE = 2**15 - 2  # the browser gets each place as 16 bits, in half sites

# The parameters that have one control each, whose text goes to the model as it is.
_PASSED_AS_TYPED = (
    "n_agents",
    "antisocial_fraction",
    "antisocial_payoff",
    "mixing",
    "version",
    "opponent",
    "initial_cooperation",
    "activation",
    "engine",
)
# What settings.vue calls the control of each parameter, for messages.
_CONTROL_LABELS = {
    "n_agents": "Players",
    "antisocial_payoff": "Antisocial game",
    "agent_parameters": "Rule",
    "beta": "Misjudgement",
    "network": "Network",
    "opponent": "Opponent's c",
    "seed": "Seed",
}


class ModelRequest(NamedTuple):
    """The model that the controls ask for, once their texts have been checked."""

    arguments: dict[str, Any]  # for FortModel, with `rng`
    setting: Parameters  # what those arguments amount to


class RuleControl(NamedTuple):
    """The control for one parameter of a player class."""

    key: str  # "rule.<name>"
    name: str
    default: str
    tip: str  # from the class's docstring
    is_switch: bool  # a checkbox, and otherwise a text box
    is_advanced: bool  # under "More controls", as are the variants that all imitators share


class _GroupRow(NamedTuple):
    """The texts in one row of the controls for a mixture's further groups."""

    rule: str
    game: str
    share: str


class Form:
    """The page's menus, and the conversions between settings and texts that depend on them."""

    def __init__(self, settings: Sequence[Parameters]) -> None:
        """Fill the menus with the built-in rules and networks, and any others in `settings`."""
        # A built-in rule stays a name until it is chosen.
        self._rules: dict[str, str | type] = {name: name for name in class_lookup.NAMES}
        self._networks: dict[str, str | network.Network | None] = {_WELL_MIXED: None}
        self._networks |= {name: name for name in NAMES}
        for setting in settings:
            for group in setting.named_groups:
                base_class, _ = presets.origin(group.player_class)
                self._rules[class_lookup.class_name(base_class)] = base_class
            if setting.network and not _is_built_in_network(str(setting.network)):
                self._networks[str(setting.network)] = setting.network

    def menus(self) -> dict[str, object]:
        """Return the options of each menu by its control's key, with None for a text box.

        `games` has the payoffs of each named game, and `with_degree` the networks that take one.
        `lattices` and `starts` have the names of the lattices and of the starts that need one.
        """
        menus: dict[str, object] = {
            "agent_class": list(self._rules),
            "network": list(self._networks),
            "with_degree": [
                name for name, options in network.FAMILIES.items() if "degree" in options
            ],
            "lattices": list(LATTICES),
            "starts": list(CENTRAL_C),
            "games": {name: _payoff_texts(PayoffMatrix(name)) for name in NAMED_GAMES},
        }
        return menus | {name: FIELDS[name].metadata.get("options") for name in _PASSED_AS_TYPED}

    def rule_controls(self, texts: ControlTexts) -> list[RuleControl]:
        """Return a control for each parameter of the rules that the groups have.

        A number that a rule's methods assign is probably the player's memory and no parameter.
        It gets a control only if it is documented, or has been given a value.
        """
        rule_names = [texts["agent_class"], *(row.rule for row in _group_rows(texts))]
        controls = {}
        for rule_name in rule_names:
            rule_class = self.read_rule(rule_name)
            memory = player_class.assigned_by_methods(rule_class)
            memory -= init_arguments.arguments_of(rule_class).keys()
            tips = inherited_tips(rule_class)
            is_imitator = issubclass(rule_class, rules.Imitator)
            variants = player_class.own_parameters(rules.Imitator) if is_imitator else {}
            set_in_brackets = dict(getattr(rule_class, "__preset__", ()))
            for name, default in init_arguments.defaults_of(rule_class).items():
                key = RULE_PREFIX + name
                is_wanted = name not in memory or name in tips or texts.get(key)
                if is_wanted and name not in set_in_brackets:
                    controls[name] = RuleControl(
                        key,
                        name,
                        as_text(default),
                        tips.get(name, ""),
                        is_switch=isinstance(getattr(rule_class, name, None), bool),
                        is_advanced=name in variants,
                    )
        return list(controls.values())

    def unknown_rule_parameters(self, texts: ControlTexts) -> list[str]:
        """Return a complaint for each filled-in `rule.<name>` that no chosen rule has."""
        filled = {key for key, text in texts.items() if key.startswith(RULE_PREFIX) and text}
        try:
            known = {control.key for control in self.rule_controls(texts)}
        except (TypeError, ValueError):  # `read` says why
            return []
        unknown = [key.removeprefix(RULE_PREFIX) for key in filled - known]
        return [f"the rule has no {checks.short_repr(name)}" for name in unknown]

    def size_of_network(self, texts: ControlTexts) -> int | None:
        """Return the number of players that the chosen network requires, if it requires one."""
        name = texts["network"]
        chosen = name if _is_built_in_network(name) else self._networks.get(name, "")
        try:
            return read_network(chosen).size
        except (TypeError, ValueError):  # well mixed, or `read` says why
            return None

    def checked_texts(
        self, setting: Parameters, given: Mapping[str, object], seed: int
    ) -> dict[str, str]:
        """Return the texts that show a setting, after checking that they read back as it.

        A setting that the controls cannot express raises ValueError, so that the page never
        shows another in its place. `given` has the arguments that `setting` was read from.
        """
        texts = texts_of(setting, seed)
        given_network = given.get("network")
        if isinstance(given_network, str) and given_network in NAMES:
            texts["network"] = given_network  # with no size, it can take any number of players
        read_back = self.read(texts).setting
        if setting.overridden_matrix_method or _mixture_of(read_back) != _mixture_of(setting):
            what = setting.overridden_matrix_method or "this mixture of classes and parameters"
            raise ValueError(f"the page's controls cannot express {what}")
        return texts

    def read(self, texts: ControlTexts) -> ModelRequest:
        """Return the model that the texts ask for, or raise ValueError or TypeError."""
        arguments: dict[str, Any] = {name: texts[name] for name in _PASSED_AS_TYPED}
        n_agents = read_parameter("n_agents", texts["n_agents"])
        if n_agents > _MOST_AGENTS:
            raise ValueError(f"n_agents: the page draws up to {_MOST_AGENTS:,}")
        rule_parameters = {
            control.name: texts[control.key]
            for control in self.rule_controls(texts)
            if texts.get(control.key, "").strip()
        }
        arguments["payoff"] = read_payoff(texts)
        arguments["agent_class"] = self.read_rule(texts["agent_class"])
        arguments["agent_parameters"] = rule_parameters or None
        arguments["network"] = self._read_network(texts, n_agents)
        arguments["beta"] = _beta_from_noise(texts["noise"])
        rows = _group_rows(texts)
        if rows:
            self._rewrite_as_population(arguments, rows)
        setting = Parameters.read(arguments)
        arguments["rng"] = read_seed(seed=texts["seed"])
        return ModelRequest(arguments, setting)

    def read_rule(self, text: str) -> type[PlayerBase]:
        """Return the class on the menu that a text such as "fermi" or "fermi(noise=2)" names."""
        name, numbers = presets.split(text)
        base_class = class_lookup.read_class(_from_menu("Rule", self._rules, name))
        return presets.with_numbers(base_class, numbers)

    def _read_network(self, texts: ControlTexts, n_agents: int) -> object:
        """Return the model's `network` argument, refusing a network too large for the page."""
        name = texts["network"]
        if not _is_built_in_network(name):
            return _from_menu("Network", self._networks, name)
        if name in LATTICES:
            _check_players_fill_lattice(name, n_agents)
        if "degree" in network.FAMILIES.get(name, {}):
            with checks.prefix_errors("Degree"):
                degree = checks.number(texts["degree"])
            name += f":degree={checks.number_text(degree)}"
        chosen = read_parameter("network", name)
        stores_links = isinstance(chosen, network.Family) and not chosen.is_complete(n_agents)
        if stores_links and chosen.edges(n_agents) > _MOST_LINKS:
            raise ValueError(f"network: the page takes up to {_MOST_LINKS:,} links")
        if isinstance(chosen, Lattice) and chosen.shape:
            _check_page_can_draw(chosen)
        return chosen

    def _rewrite_as_population(self, arguments: dict[str, Any], rows: list[_GroupRow]) -> None:
        """Replace the arguments for the main and antisocial groups by one `population`.

        The model takes one or the other. The population also has a group for each of `rows`,
        and the main group gets the share that the others leave.
        """
        main_class = arguments.pop("agent_class")
        main_game = arguments.pop("payoff")
        antisocial_game = read_parameter("antisocial_payoff", arguments.pop("antisocial_payoff"))
        d = read_parameter("antisocial_fraction", arguments.pop("antisocial_fraction"))
        others = []
        if d:
            others.append(Entry(main_class, antisocial_game, d))
        with checks.prefix_errors("Other groups"):
            for row in rows:
                rule_class = self.read_rule(row.rule)
                share = checks.share(row.share)
                others.append(Entry(rule_class, PayoffMatrix(row.game), share))
            # Rounded, so that shares which add up to 1 leave exactly 0.
            main_share = round(1 - math.fsum(other.share for other in others), 12)
            if main_share < 0:
                raise ValueError("their shares and d add up to more than 1")
        arguments["population"] = Population((Entry(main_class, main_game, main_share), *others))


def texts_of(setting: Parameters, seed: int) -> dict[str, str]:
    """Return the text of each control for a setting. A mixture's first group is the main one."""
    plain_values = setting.plain(by_identity=True)
    if setting.population:
        main_group, *other_groups = setting.groups
        main_class = main_group.player_class
        main_game = main_group.payoff
    else:
        other_groups = []
        main_class = setting.agent_class
        main_game = setting.payoff
    rows = [
        _GroupRow(
            rule=class_lookup.class_name(group.player_class),
            game=str(group.payoff),
            share=as_text(float(group.share)),
        )
        for group in other_groups
    ]

    texts = {name: as_text(plain_values[name]) for name in _PASSED_AS_TYPED}
    texts |= _payoff_texts(main_game)
    texts |= rule_parameter_texts(setting.agent_parameters)
    texts["agent_class"] = class_lookup.class_name(main_class)
    texts["network"] = str(setting.network or _WELL_MIXED)
    texts["degree"] = _DEFAULT_DEGREE  # a network that has a degree carries it in its own text
    texts["noise"] = _noise_from_beta(setting.beta)
    texts["groups"] = json.dumps([row._asdict() for row in rows], separators=(",", ":"))
    texts["seed"] = str(seed)
    return texts


def inherited_tips(rule_class: type) -> dict[str, str]:
    """Return what the docstrings of a player class and of its ancestors say of each attribute."""
    tips: dict[str, str] = {}
    for ancestor in player_class.users_ancestors(rule_class):
        tips = parameter_tips(ancestor) | tips
    return tips


def rule_parameter_texts(agent_parameters: Sequence[tuple[str, float]] | None) -> dict[str, str]:
    """Return the texts of the `rule.<name>` controls for a value of `agent_parameters`."""
    return {RULE_PREFIX + name: as_text(value) for name, value in agent_parameters or ()}


def read_payoff(texts: ControlTexts) -> PayoffMatrix:
    """Return the game that is typed in the payoff table."""
    game: PayoffMatrix = read_parameter("payoff", [texts[letter] for letter in LETTERS])
    return game


def as_text(value: object) -> str:
    """Return a value as a control shows it. None leaves the control empty."""
    if value is None:
        return ""
    return checks.number_text(value) if isinstance(value, float) else str(value)


def message_for_visitor(error: Exception) -> str:
    """Return an error's message, with the control's label in the place of the parameter's name.

    The package's checks name the parameter only in their text, as "<name>: <complaint>". A
    payoff's letter follows "payoff: ", and is its control's label already.
    """
    name, colon, complaint = str(error).removeprefix("payoff: ").partition(":")
    return _CONTROL_LABELS.get(name, name) + colon + complaint


def _is_built_in_network(text: str) -> bool:
    """Return whether a text, such as "moore" or "moore:5x8", names one of the package's own."""
    return text.partition(":")[0] in NAMES


def _check_players_fill_lattice(name: str, n_agents: int) -> None:
    """Raise ValueError, with a number to try, if this many players fill no lattice."""
    try:
        Lattice(name).fitted(n_agents)
    except ValueError:  # its advice is a size, which the page has no control for
        side = max(math.isqrt(n_agents), SMALLEST_SIDE)
        if name == "hexagonal":
            side = max(side // 2 * 2, SMALLEST_SIDE + 1)
        square = side**2
        raise ValueError(f"n_agents: {n_agents} fill no lattice. Try {square}.") from None


def _check_page_can_draw(lattice: Lattice) -> None:
    """Raise ValueError if a lattice is too large for the page, however few its players are."""
    if lattice.n_sites > _MOST_AGENTS:
        raise ValueError(f"network: the page draws up to {_MOST_AGENTS:,} sites")
    if lattice.most_links > _MOST_LINKS:
        raise ValueError(f"network: the page takes up to {_MOST_LINKS:,} links")
    if lattice.is_hexagonal and max(lattice.shape) > _LONGEST_LATTICE_SIDE:
        raise ValueError(f"network: the page draws sides of up to {_LONGEST_LATTICE_SIDE:,}")


def _mixture_of(setting: Parameters) -> tuple[object, ...]:
    """Return a setting's groups and rule parameters, in a form for comparing two settings."""
    groups = [
        (class_lookup.class_address(group.player_class), group.payoff, round(float(group.share), 9))
        for group in setting.groups
    ]
    return groups, setting.agent_parameters


def _from_menu(label: str, menu: Mapping[str, _MenuItem], name: str) -> _MenuItem:
    """Return the menu's item of this name, or raise ValueError under the control's label."""
    if name not in menu:
        raise ValueError(f"{label}: {checks.short_repr(name)} is not on the menu")
    return menu[name]


def _group_rows(texts: ControlTexts) -> list[_GroupRow]:
    """Return the rows of a mixture's further groups, read from the JSON under `groups`."""
    try:
        return [
            _GroupRow(str(row["rule"]), str(row["game"]), str(row["share"]))
            for row in json.loads(texts["groups"])
        ]
    except (ValueError, TypeError, KeyError):
        raise ValueError("Other groups: the link is damaged. Choose a lesson.") from None


def _beta_from_noise(text: str) -> float | None:
    """Return beta, which is 1/noise, for the text of the `noise` control. No noise gives None."""
    if text.strip() == "inf":
        return 0.0
    with checks.prefix_errors("beta"):
        noise = checks.number(text.strip() or "0")
        if noise < 0:
            raise ValueError(f"must be 0 or more, not {noise:g}")
    if not noise:
        return None
    return float(f"{1 / noise:.15g}")  # rounded, or a beta of 49 would not survive 1/(1/beta)


def _noise_from_beta(beta: float | None) -> str:
    """Return the text of the `noise` control, which shows 1/beta."""
    if beta is None:
        return "0"
    return as_text(1 / beta) if beta else "inf"


def _payoff_texts(game: PayoffMatrix) -> dict[str, str]:
    """Return the texts of the payoff table's four controls."""
    return {letter: checks.number_text(getattr(game, letter)) for letter in LETTERS}

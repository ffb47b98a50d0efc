"""The settings in the sidebar, and the presets."""

from functools import partial
from typing import Any

import solara

from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._reading.payoff_input import LETTERS, NAMED_GAMES
from fort_mesa.dashboard._session import PRESETS, Session

_OWN_GAME = "own payoffs"


@solara.component
def Settings(session: Session) -> None:
    entries = session.entries.value

    def change(name: str, value: Any) -> None:
        session.change(**{name: "" if value is None else str(value)})

    def text(label: str, name: str) -> None:
        is_faulty = session.problem.value.removeprefix("payoff: ").startswith(f"{name}:")
        solara.InputText(label, entries[name], partial(change, name), error=is_faulty)

    def menu(label: str, name: str, options: Any = None) -> None:
        options = list(options or FIELDS[name].metadata["options"])
        solara.Select(label, options, entries[name], partial(change, name))

    typed = "".join(entries[letter] for letter in LETTERS)
    game = next((name for name, digits in NAMED_GAMES.items() if digits == typed), _OWN_GAME)
    with solara.Div(classes=["fm-settings"]):
        games = [*NAMED_GAMES, *[_OWN_GAME] * (game == _OWN_GAME)]
        solara.Select("Game", games, game, session.choose_game)
        with solara.Div(classes=["fm-payoffs"]):
            for letter in LETTERS:
                text(letter, letter)
        text("Agents", "n_agents")
        text("Start (mean c)", "initial_cooperation")
        text("Antisocial fraction d", "antisocial_fraction")
        text("Antisocial matrix", "antisocial_payoff")
        menu("Mixing", "mixing")
        menu("Version", "version")
        menu("Rule", "agent_class", session.rules)
        text("Rule's parameters", "agent_parameters")
        menu("Opponent's c", "opponent")
        menu("Activation", "activation")
        menu("Network", "network", session.networks)
        text("Noise (beta)", "beta")
        text("Seed", "seed")


@solara.component
def Presets(session: Session) -> None:
    with solara.Div(classes=["fm-presets"]):
        for name in PRESETS:
            choose = partial(session.choose_preset, name)
            solara.Button(name, choose, outlined=True, small=True, color="primary")

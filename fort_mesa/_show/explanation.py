"""The model in plain words, for the command line, the dashboard and the report."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from fort_mesa._definitions import player_class, rule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix, scale_of
from fort_mesa.theory import _deterministic
from fort_mesa.theory._mean_field import MeanField, Switches, switches

RULE = (
    "Players meet in pairs, and each either cooperates (C) or defects (D). "
    "A player's aspiration is what it would earn against someone who plays as it does, "
    "or the average of the four payoffs if that is more. "
    "A payoff below the aspiration disappoints, and the player switches move."
)
_VERBS = {True: "cooperates", False: "defects"}
_MOST_GROUPS = 4


class Outcome(NamedTuple):
    own_move: bool
    other_move: bool
    letter: str
    payoff: float
    aspiration: float
    switches: float  # the probability

    @property
    def verdict(self) -> str:
        return {0: "keeps", 1: "switches"}.get(self.switches, f"{self.switches:.0%} switch")  # type: ignore[call-overload, no-any-return]


def outcomes(game: PayoffMatrix, beta: float | None) -> list[Outcome]:
    """For a player who is sure of its move, in the order R, S, T, P."""
    payoffs, found = scale_of(game).payoffs, []
    for k, (letter, chance) in enumerate(zip("RSTP", switches(game, beta), strict=True)):
        own, other = k < 2, k % 2 == 0
        aspiration = rule.aspiration(*payoffs, float(own))
        found.append(Outcome(own, other, letter, payoffs[k], aspiration, chance))
    return found


def aspirations(game: PayoffMatrix) -> str:
    as_c, as_d = (rule.aspiration(*scale_of(game).payoffs, c) for c in (1.0, 0.0))
    return (
        f"The average payoff is {game.mu:.4g}. Among their own kind cooperators earn {game.R:.4g} "
        f"and defectors {game.P:.4g}. So a cooperator aspires to {as_c:.4g}, "
        f"and a defector to {as_d:.4g}."
    )


def balance(parameters: Parameters) -> list[str]:
    """Why the population settles where it does."""
    if not _deterministic.applies(parameters):
        if all(map(player_class.is_papers_player, parameters.classes)):
            return []
        return ["These players have a rule of their own, in the place of the paper's."]
    groups, field = parameters.groups, MeanField.of(parameters)
    if parameters.beta is not None:
        words = [
            "With noise any outcome can disappoint: the further below the aspiration the likelier, "
            "and a tie half of the time."
        ]
    elif len(groups) == 1:
        words = [_who_switches(switches(groups[0].payoff, None))]
    else:
        words = [
            f"With {group.payoff}, a{_who_switches(switches(group.payoff, None))[1:]}"
            for group in groups[:_MOST_GROUPS]
        ]
    words.append(_where_it_settles(field, parameters))
    if parameters.version == "stochastic":
        differs = _deterministic.caveat(parameters)
        words.append(
            "That is for players who are sure of their move. A stochastic player cooperates with a "
            "probability c of its own, which sets its aspiration, and only shifts c"
            + (", so the balance can lie elsewhere." if differs else ". Here the mean is the same.")
        )
    if _deterministic.is_on_a_network(parameters):
        words.append(
            "That is for random meetings. On a network the same neighbours meet again and again, "
            "and their moves come to depend on each other, which moves the balance."
        )
    return words


def few_players(n: int, facts: Mapping[str, Any]) -> list[str]:
    words = [f"Among {n} players chance matters. These results are exact for --activation pairs."]
    ends = {0: "all D", n: "all C"}
    if (time := facts["log10_absorption_time"]) < math.inf:
        listed = (
            f"{ends.get(k, f'{k} cooperators')} with probability {p:.6g}"
            for k, p in facts["absorption"].items()
        )
        steps = f"{10**time:.4g}" if time < 300 else f"10^{time:.0f}"
        words.append(f"The run ends at {', or '.join(listed)}, after {steps} steps on average.")
    else:
        words.append(
            f"In the long run c is {facts['mean']:.6g} on average, give or take {facts['std']:.3g}."
        )
    for move in "CD":
        if found := facts.get(f"fixation_of_{move}"):
            time = f", in {found['time']:.4g} steps" if found["probability"] else ""
            words.append(
                f"A single {move} takes over with probability {found['probability']:.6g}{time}."
            )
    return words + [f"By blind copying it would be {1 / n:.6g}."] * ("fixation_of_C" in facts)


def _who_switches(a: Switches) -> str:
    def clause(name: str, against_c: float, against_d: float) -> str:
        when = {
            (0, 0): "is never disappointed",
            (1, 0): "switches after meeting a cooperator",
            (0, 1): "switches after meeting a defector",
            (1, 1): "switches after every game",
        }
        return f"{name} {when[int(against_c), int(against_d)]}"

    return f"{clause('A cooperator', a.CC, a.CD)}, and {clause('a defector', a.DC, a.DD)}."


def _where_it_settles(field: MeanField, parameters: Parameters) -> str:
    c = field.equilibrium()
    attractor = next(p for p in field.fixed_points() if p.stability != "unstable")
    if not any(any(a) for _, a in field.groups):
        return f"Nobody ever switches, so the share of cooperators stays at its start, {c:.3g}."
    if attractor.stability == "neutral":
        return (
            "Switches in the two directions always match, so the share of cooperators stays at "
            f"its start, {c:.3g}."
        )
    if c != attractor.c:
        return (
            f"Everyone {_VERBS[c == 1]} from the start, so nobody is ever disappointed. From any "
            f"other start the share of cooperators would go to {attractor.c:.3g}."
        )
    if c in (0, 1):
        toward, away = ("C", "D") if c else ("D", "C")
        return f"Switches to {toward} outnumber those to {away}, until everyone {_VERBS[c == 1]}."
    if len(parameters.groups) > 1 or parameters.beta is not None:
        return f"As many switch to C as to D when the share of cooperators is {c:.3g}."
    a = field.groups[0][1]
    to_d = {(1, 0): "c²", (0, 1): "c(1 − c)", (1, 1): "c"}[int(a.CC), int(a.CD)]
    to_c = {(1, 0): "c(1 − c)", (0, 1): "(1 − c)²", (1, 1): "1 − c"}[int(a.DC), int(a.DD)]
    return (
        f"If a share c of the players cooperate and all play once, {to_d} of them go from C to D, "
        f"and {to_c} from D to C. The two flows match at c = {c:.3g}."
    )

"""Explains the model in plain words, for the command line, the dashboard and the report."""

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
_MOST_GROUPS_EXPLAINED = 4
_LARGEST_POWER_OF_TEN = 300  # a float cannot hold much more

# The letter of each payoff, with the player's own move and its opponent's. True is C.
_MOVES_BY_LETTER = {"R": (True, True), "S": (True, False), "T": (False, True), "P": (False, False)}

# The keys of these say whether a player switches after meeting C, and after meeting D.
_WHEN_IT_SWITCHES = {
    (0, 0): "is never disappointed",
    (1, 0): "switches after meeting a cooperator",
    (0, 1): "switches after meeting a defector",
    (1, 1): "switches after every game",
}
_FLOW_FROM_C_TO_D = {(1, 0): "c²", (0, 1): "c(1 − c)", (1, 1): "c"}
_FLOW_FROM_D_TO_C = {(1, 0): "c(1 − c)", (0, 1): "(1 − c)²", (1, 1): "1 − c"}


class JudgedOutcome(NamedTuple):
    """One of a game's four outcomes, as the paper's player judges it. A move is True for C."""

    own_move: bool
    other_move: bool
    letter: str  # R, S, T or P
    payoff: float
    aspiration: float  # of a player who always makes `own_move`
    switches: float  # the probability that the player then changes its move

    @property
    def verdict(self) -> str:
        """What the player does with its move: "keeps", "switches", or with noise "30% switch"."""
        if self.switches == 0:
            return "keeps"
        if self.switches == 1:
            return "switches"
        return f"{self.switches:.0%} switch"


def judge_outcomes(game: PayoffMatrix, beta: float | None) -> list[JudgedOutcome]:
    """Return how a player who is sure of its move judges R, S, T and P, in that order."""
    payoffs = scale_of(game).payoffs
    judged = []
    for letter, payoff, chance in zip(_MOVES_BY_LETTER, payoffs, switches(game, beta), strict=True):
        own_move, other_move = _MOVES_BY_LETTER[letter]
        aspiration = rule.aspiration(*payoffs, float(own_move))
        judged.append(JudgedOutcome(own_move, other_move, letter, payoff, aspiration, chance))
    return judged


def explain_aspirations(game: PayoffMatrix) -> str:
    """Return a paragraph that works out what a cooperator and a defector aspire to in a game."""
    payoffs = scale_of(game).payoffs
    as_cooperator = rule.aspiration(*payoffs, 1.0)
    as_defector = rule.aspiration(*payoffs, 0.0)
    return (
        f"The average payoff is {game.mu:.4g}. Among their own kind cooperators earn {game.R:.4g} "
        f"and defectors {game.P:.4g}. So a cooperator aspires to {as_cooperator:.4g}, "
        f"and a defector to {as_defector:.4g}."
    )


def explain_equilibrium(parameters: Parameters) -> list[str]:
    """Return sentences that explain why the population settles where it does.

    They follow the flux equation, and end with any reason why it may not hold. Where it does not
    apply at all, they say at most that the players have another rule.
    """
    if not _deterministic.applies(parameters):
        if all(map(player_class.is_papers_player, parameters.classes)):
            return []
        return ["These players have a rule of their own, in the place of the paper's."]
    return [*_who_switches(parameters), _where_it_settles(parameters), *_caveats(parameters)]


def _who_switches(parameters: Parameters) -> list[str]:
    """Return a sentence for each group on which outcomes make it switch, or one on noise."""
    if parameters.beta is not None:
        return [
            "With noise any outcome can disappoint: the further below the aspiration the likelier, "
            "and a tie half of the time."
        ]
    groups = parameters.groups
    sentences = []
    for group in groups[:_MOST_GROUPS_EXPLAINED]:
        chances = switches(group.payoff, None)
        cooperator = _WHEN_IT_SWITCHES[_cooperators_key(chances)]
        defector = _WHEN_IT_SWITCHES[_defectors_key(chances)]
        opening = "A" if len(groups) == 1 else f"With {group.payoff}, a"
        sentences.append(f"{opening} cooperator {cooperator}, and a defector {defector}.")
    return sentences


def _cooperators_key(chances: Switches) -> tuple[int, int]:
    """Return whether a cooperator switches after meeting C and after meeting D, without noise."""
    return int(chances.CC), int(chances.CD)


def _defectors_key(chances: Switches) -> tuple[int, int]:
    """Return whether a defector switches after meeting C and after meeting D, without noise."""
    return int(chances.DC), int(chances.DD)


def _where_it_settles(parameters: Parameters) -> str:
    """Return a sentence or two that give the flux equation's equilibrium, and its cause."""
    mean_field = MeanField.of(parameters)
    c = mean_field.equilibrium()
    attractor = next(point for point in mean_field.fixed_points() if point.stability != "unstable")
    chances_by_group = [chances for _, chances in mean_field.groups]
    verb = "cooperates" if c == 1 else "defects"  # for when everyone does the same

    if not any(any(chances) for chances in chances_by_group):
        return f"Nobody ever switches, so the share of cooperators stays at its start, {c:.3g}."
    if attractor.stability == "neutral":
        return (
            "Switches in the two directions always match, so the share of cooperators stays at "
            f"its start, {c:.3g}."
        )
    if c != attractor.c:  # it starts on an unstable fixed point
        return (
            f"Everyone {verb} from the start, so nobody is ever disappointed. From any "
            f"other start the share of cooperators would go to {attractor.c:.3g}."
        )
    if c in (0, 1):
        toward, away = ("C", "D") if c == 1 else ("D", "C")
        return f"Switches to {toward} outnumber those to {away}, until everyone {verb}."
    if len(parameters.groups) > 1 or parameters.beta is not None:
        return f"As many switch to C as to D when the share of cooperators is {c:.3g}."
    to_d = _FLOW_FROM_C_TO_D[_cooperators_key(chances_by_group[0])]
    to_c = _FLOW_FROM_D_TO_C[_defectors_key(chances_by_group[0])]
    return (
        f"If a share c of the players cooperate and all play once, {to_d} of them go from C to D, "
        f"and {to_c} from D to C. The two flows match at c = {c:.3g}."
    )


def _caveats(parameters: Parameters) -> list[str]:
    """Return what the stochastic version or a network changes about the flux equation's answer."""
    caveats = []
    if parameters.version == "stochastic":
        if _deterministic.caveat(parameters):
            ending = ", so the balance can lie elsewhere."
        else:
            ending = ". Here the mean is the same."
        caveats.append(
            "That is for players who are sure of their move. A stochastic player cooperates with a "
            f"probability c of its own, which sets its aspiration, and only shifts c{ending}"
        )
    if _deterministic.is_on_a_network(parameters):
        caveats.append(
            "That is for random meetings. On a network the same neighbours meet again and again, "
            "and their moves come to depend on each other, which moves the balance."
        )
    return caveats


def explain_small_population(n_agents: int, facts: Mapping[str, Any]) -> list[str]:
    """Return sentences that give the exact results for a small population.

    `facts` has those results as `fort-mesa theory` gathers them: how the run ends, or else its
    long-run mean and spread, and perhaps the chance that a single C or D takes over.
    """
    sentences = [
        f"Among {n_agents} players chance matters. These results are exact for --activation pairs."
    ]
    if facts["log10_absorption_time"] < math.inf:
        sentences.append(_how_the_run_ends(n_agents, facts))
    else:
        sentences.append(
            f"In the long run c is {facts['mean']:.6g} on average, give or take {facts['std']:.3g}."
        )
    for move in "CD":
        fixation = facts.get(f"fixation_of_{move}")
        if fixation:
            chance = fixation["probability"]
            duration = f", in {fixation['time']:.4g} steps" if chance else ""
            sentences.append(f"A single {move} takes over with probability {chance:.6g}{duration}.")
    if "fixation_of_C" in facts:
        sentences.append(f"By blind copying it would be {1 / n_agents:.6g}.")
    return sentences


def _how_the_run_ends(n_agents: int, facts: Mapping[str, Any]) -> str:
    """Return a sentence with the chance of each absorbing state, and the mean time to reach one."""
    state_names = {0: "all D", n_agents: "all C"}
    endings = []
    for cooperators, chance in facts["absorption"].items():
        name = state_names.get(cooperators, f"{cooperators} cooperators")
        endings.append(f"{name} with probability {chance:.6g}")
    exponent = facts["log10_absorption_time"]
    steps = f"{10**exponent:.4g}" if exponent < _LARGEST_POWER_OF_TEN else f"10^{exponent:.0f}"
    return f"The run ends at {', or '.join(endings)}, after {steps} steps on average."

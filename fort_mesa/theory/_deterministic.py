"""Where the flux equation of the paper's deterministic player holds, and what it is elsewhere."""

from fort_mesa._definitions import player_class, rule, situation
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix, scale_of

WELL_MIXED_REFERENCE = "well-mixed mean-field reference"
REFERENCE = "deterministic reference"


def applies(parameters: Parameters) -> bool:
    """Whether it is at least a reference."""
    is_papers = all(map(player_class.is_papers_player, parameters.classes))
    return is_papers and not (situation.obstacle(parameters) or parameters.own_matrix)


def is_exact(parameters: Parameters) -> bool:
    return applies(parameters) and not caveat(parameters)


def is_on_a_network(parameters: Parameters) -> bool:
    return parameters.network is not None and not parameters.network.is_complete(
        parameters.n_agents
    )


def caveat(parameters: Parameters) -> str:
    """For a setting that it applies to: what it is there, unless it is exact."""
    if is_on_a_network(parameters):
        return WELL_MIXED_REFERENCE
    if parameters.variant == rule.DETERMINISTIC or (
        parameters.variant == rule.KNOWN
        and all(
            _judges_alike_at_every_c(each.payoff, parameters.beta) for each in parameters.groups
        )
    ):
        return ""
    return REFERENCE


def _judges_alike_at_every_c(payoff: PayoffMatrix, beta: float | None) -> bool:
    """If so, the stochastic update is linear in c and its mean is the deterministic one."""
    *payoffs, tie, sharpness = scale_of(payoff).game(beta)
    unit = PayoffMatrix(payoffs)
    # A payoff's verdict is monotone in the aspiration, which lies between these two.
    lowest, highest = unit.mu, max(unit.mu, unit.epsilon_max)
    return highest - lowest <= tie or all(
        rule.discontent(each, lowest, tie, sharpness)
        == rule.discontent(each, highest, tie, sharpness)
        for each in payoffs
    )

"""Tells where the flux equation of the paper's deterministic player (`_mean_field.py`) holds.

Where it does not, it may still serve as a *reference*: an approximation that is labelled as one.
"""

from fort_mesa._definitions import observed_setting, player_class, rule
from fort_mesa._definitions.network import weights_of
from fort_mesa._definitions.parameter_checks import reads_link_weights
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix, scale_of

# The labels of the equation's number, on a network and in the stochastic version.
WELL_MIXED_REFERENCE = "well-mixed mean-field reference"
REFERENCE = "deterministic reference"


def applies(parameters: Parameters) -> bool:
    """Return whether the flux equation is at least a reference for this setting."""
    is_papers = all(map(player_class.is_papers_player, parameters.classes))
    return is_papers and not (
        observed_setting.obstacle(parameters) or parameters.overridden_matrix_method
    )


def is_exact(parameters: Parameters) -> bool:
    """Return whether the flux equation is a prediction for this setting."""
    return applies(parameters) and not caveat(parameters)


def is_on_a_network(parameters: Parameters) -> bool:
    """Return whether the players are not well mixed. On a complete graph they are.

    That is, unless its links have weights and some class looks at them.
    """
    network = parameters.network
    if network is None:
        return False
    if not network.is_complete(parameters.n_agents):
        return True
    return reads_link_weights(parameters) and bool((weights_of(network) != 1).any())


def caveat(parameters: Parameters) -> str:
    """Return the label of the reference that the flux equation is here, or "" if it is exact.

    The setting must be one to which the equation applies.
    """
    if is_on_a_network(parameters):
        return WELL_MIXED_REFERENCE
    if parameters.variant == rule.DETERMINISTIC:
        return ""
    if parameters.variant == rule.KNOWN and all(
        _judges_alike_at_every_c(group.payoff, parameters.beta) for group in parameters.groups
    ):
        return ""
    return REFERENCE


def _judges_alike_at_every_c(matrix: PayoffMatrix, beta: float | None) -> bool:
    """Return whether each payoff is as likely to disappoint a player, whatever the player's c.

    If so, the stochastic update is linear in c, and its mean follows the deterministic equation.
    """
    *payoffs, tie, rescaled_beta = scale_of(matrix).game(beta)
    rescaled = PayoffMatrix(payoffs)
    # Disappointment is monotone in the aspiration, which lies between these two.
    lowest, highest = rescaled.mu, max(rescaled.mu, rescaled.epsilon_max)
    return highest - lowest <= tie or all(
        rule.discontent(payoff, lowest, tie, rescaled_beta)
        == rule.discontent(payoff, highest, tie, rescaled_beta)
        for payoff in payoffs
    )

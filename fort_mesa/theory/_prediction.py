"""What the theory can, and cannot, say about a setting."""

from typing import NamedTuple

from fort_mesa._definitions import player_class, rule, situation
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix, scale_of
from fort_mesa.theory._mean_field import MeanField


class Prediction(NamedTuple):
    """The theory's word on a setting.

    Attributes:
        c_eq: The predicted equilibrium, or None where there is no prediction.
        reference: The equilibrium of the nearest setting that has a theory, or None.
            It is given only when ``c_eq`` is not, and is no prediction.
        label: What the number is, in a few words.
        reason: Why there is no prediction, or an empty string.
    """

    c_eq: float | None
    reference: float | None
    label: str
    reason: str


def number_of(prediction: Prediction) -> float | None:
    """The prediction, or else the reference."""
    return prediction.reference if prediction.c_eq is None else prediction.c_eq


def predict(parameters: Parameters) -> Prediction:
    if reason := situation.obstacle(parameters):
        return Prediction(None, None, "no prediction", reason)
    for each in parameters.classes:
        if not player_class.is_papers_player(each):
            reason = f"The theory covers only the paper's player, not {each.__name__}."
            return Prediction(None, None, "no prediction", reason)
    value = MeanField.of(parameters).equilibrium()
    if parameters.network and not parameters.network.is_complete(parameters.n_agents):
        reason = "On a network neighbours are correlated, which the mean field leaves out."
        return Prediction(None, value, "well-mixed mean-field reference", reason)
    if parameters.variant == rule.INFERRED:
        reason = "The stochastic version with an inferred opponent has no mean-field theory."
    elif parameters.variant == rule.KNOWN and not all(
        _judges_alike_at_every_c(group.payoff, parameters.beta) for group in parameters.groups
    ):
        reason = "In this game a stochastic player's verdict on a payoff depends on its own c."
    else:
        return Prediction(value, None, "mean-field theory", "")
    return Prediction(None, value, "deterministic reference", reason)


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

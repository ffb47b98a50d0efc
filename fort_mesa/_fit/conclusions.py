"""Puts the result of a fit into words, and into a command that simulates the people.

`pooled` has the switch rates of all treatments together, as `rates.rate_tables` returns them.
`mean_loss` has each model's held-out loss per decision under its name, the best first.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache

import pandas as pd

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.command import command_to_run
from fort_mesa._fit.cooperation_levels import opening_share
from fort_mesa._fit.decisions import FIXED, OUTCOMES, Decisions
from fort_mesa._fit.ranking import Ranking
from fort_mesa._fit.standard_models import BASELINES, COIN, PAPER_WITH_BETA, PAPER_WITH_ERRORS
from fort_mesa._fit.user_models import UserModel

_NOTICEABLE_LEAD = 0.005  # in nats per decision
_DECISIONS_TO_TRUST_A_TIE = 2 / _NOTICEABLE_LEAD
_PAPERS_MODELS = [PAPER_WITH_BETA, PAPER_WITH_ERRORS]
_OUTCOME_IN_WORDS = {
    "CC": "mutual cooperation",
    "CD": "cooperating with a defector",
    "DC": "defecting against a cooperator",
    "DD": "mutual defection",
}


def verdict(ranking: Ranking, pooled: pd.Series) -> str:
    """Return a paragraph on how well the paper's rule, in its better form, predicts the people."""
    if ranking.held_out_by is None:
        return "These decisions cannot tell any models apart, since nothing can be held out."
    mean_loss = ranking.table.set_index("model")["held_out"]
    papers_model = mean_loss[_PAPERS_MODELS].idxmin()
    sentences = [_compare_with_baselines(ranking, mean_loss, papers_model)]
    if ranking.held_out_by == "treatment":
        sentences.append("Each treatment was held out, so this tests transfer between treatments.")
        sentences.extend(_describe_failures_to_transfer(ranking))
    else:
        sentences.append(f"Each {ranking.held_out_by} was held out, and predicted from the others.")
    best_model = mean_loss.index[0]
    if _beats_held_out(ranking, best_model, papers_model):
        sentences.append(_describe_best_model(ranking, mean_loss))
        sentences.append(_describe_largest_miss(pooled))
    return " ".join(sentences)


def _beats(ranking: Ranking, losses: Array, rival_losses: Array) -> bool:
    """Return whether the clusters' losses are below a rival's, significantly and noticeably."""
    lead = ranking.lead(losses, rival_losses)
    return lead.low > 0 and lead.mean >= _NOTICEABLE_LEAD


def _beats_held_out(ranking: Ranking, name: str, rival: str) -> bool:
    return _beats(ranking, ranking.held_out_losses[name], ranking.held_out_losses[rival])


def _beats_all_baselines(ranking: Ranking, name: str, losses_of: Callable[[str], Array]) -> bool:
    return all(_beats(ranking, losses_of(name), losses_of(baseline)) for baseline in BASELINES)


def _compare_with_baselines(ranking: Ranking, mean_loss: pd.Series, papers_model: str) -> str:
    """Return the finding on the paper's rule against the baselines, with the figures for one."""
    losses = ranking.held_out_losses
    baselines = mean_loss[list(BASELINES)].sort_values().index  # the best first
    not_beaten = [name for name in baselines if not _beats_held_out(ranking, papers_model, name)]
    as_good = [
        name
        for name in baselines
        if ranking.lead(losses[papers_model], losses[name]).mean < _NOTICEABLE_LEAD
    ]

    opening = "The paper's rule predicts these decisions"
    if COIN in as_good:
        rival = COIN
        finding = f"{opening} no better than a coin"
    elif as_good:
        rival = as_good[0]
        if COIN in not_beaten:
            finding = f'{opening} no better than "{rival}"'
        else:
            finding = f'{opening} better than a coin, but no better than "{rival}"'
    elif not_beaten:
        rival = not_beaten[0]
        finding = f'These decisions cannot tell whether the paper\'s rule is better than "{rival}"'
    else:
        rival = baselines[0]
        finding = f"{opening} better than every simple baseline"

    figures, may_lead_noticeably = _describe_lead(ranking, mean_loss, papers_model, rival)
    text = f"{finding}: {figures}."
    if as_good and may_lead_noticeably:
        text += " These decisions cannot tell the two apart."
    return text


def _describe_lead(
    ranking: Ranking, mean_loss: pd.Series, name: str, rival: str
) -> tuple[str, bool]:
    """Return a model's lead over a rival in words, and whether it might truly be noticeable."""
    exact = ranking.lead(ranking.held_out_losses[name], ranking.held_out_losses[rival])
    lead, low, high = (round(number, 3) + 0.0 for number in exact)  # adding 0.0 turns -0.0 into 0.0
    if low == high == 0:  # as when the model's best fit is the coin itself
        are_too_few = int(ranking.cluster_sizes.sum()) < _DECISIONS_TO_TRUST_A_TIE
        return f"both have a log-loss of {mean_loss[name]:.3f}", are_too_few
    units = "matches" if ranking.clustered_by == "match" else f"{ranking.clustered_by}s"
    figures = (
        f"its log-loss is {mean_loss[name]:.3f}, against {mean_loss[rival]:.3f}, "
        f"a lead of {lead:.3f} (95% interval {low:.3f} to {high:.3f}, "
        f"over {len(ranking.cluster_sizes):,} {units})"
    )
    return figures, high >= _NOTICEABLE_LEAD


def _describe_failures_to_transfer(ranking: Ranking) -> Iterator[str]:
    """Yield a sentence for each rule that predicts well within treatments, but not across them.

    The rules are the paper's, which has two models, and the user's, which have one each.
    """
    losses_across = ranking.held_out_losses.__getitem__
    losses_within = cache(ranking.losses_within_treatments)  # each call fits the model again
    users_rules = [[name] for name, model in ranking.models.items() if isinstance(model, UserModel)]
    for models_of_rule in (_PAPERS_MODELS, *users_rules):
        if any(_beats_all_baselines(ranking, name, losses_across) for name in models_of_rule):
            continue
        best = min(models_of_rule, key=lambda name: losses_within(name).sum())
        fits_within = _beats_all_baselines(ranking, best, losses_within)
        if fits_within and _beats(ranking, losses_within(best), losses_across(best)):
            mean_loss_within = losses_within(best).sum() / ranking.cluster_sizes.sum()
            yield (
                f'"{best}" fits each treatment, but does not transfer: fitted to each on its own '
                f"it beats every simple baseline, at {mean_loss_within:.3f}."
            )


def _describe_best_model(ranking: Ranking, mean_loss: pd.Series) -> str:
    """Return a sentence that names the best model, and those that it does not clearly beat."""
    best, *others = mean_loss.index
    text = f'The best model is "{best}", at {mean_loss[best]:.3f}'
    close_rivals = [f'"{name}"' for name in others if not _beats_held_out(ranking, best, name)]
    if close_rivals:
        text += f", but it has no clear lead over {', '.join(close_rivals)}"
    return f"{text}."


def _describe_largest_miss(pooled: pd.Series) -> str:
    """Return a sentence on the outcome after which the rule's and people's rates differ most."""
    observed = [outcome for outcome in OUTCOMES if pooled[f"{outcome}_n"]]
    worst = max(observed, key=lambda outcome: abs(pooled[outcome] - pooled[f"{outcome}_rule"]))
    return (
        f"The rule is furthest off after {_OUTCOME_IN_WORDS[worst]}, where it switches "
        f"{pooled[f'{worst}_rule']:.0%} of the time and the players {pooled[worst]:.0%}."
    )


def describe_reading(decisions: Decisions) -> str:
    """Return a paragraph on how the table was read: the columns used, and the rows that count."""
    used = ", ".join(
        role if heading == role else f"{role}={heading}"
        for role, heading in decisions.columns.items()
    )
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in decisions.left_out.items())
    sentences = [
        f"Columns used: {used}.",
        f"{len(decisions.counted):,} decisions count.",
        f"Rows that do not: {reasons}.",
        *decisions.remarks,
    ]
    return " ".join(sentences)


def simulation_command(decisions: Decisions, pooled: pd.Series) -> str:
    """Return the command that runs memory-one players with people's rates, in the commonest game.

    After an outcome that never came about, the players toss a coin.
    """
    assignments = []
    for outcome in OUTCOMES:
        switch_rate = 0.5 if math.isnan(pooled[outcome]) else pooled[outcome]
        chance_of_c = 1 - switch_rate if outcome.startswith("C") else switch_rate
        assignments.append(f"p_{outcome.lower()}={chance_of_c:.4g}")
    commonest_game = decisions.games[decisions.rows["game"].mode()[0]]
    options = {
        "agent_class": "memory-one",
        "agent_parameters": ",".join(assignments),
        "payoff": str(commonest_game),
        "initial_cooperation": f"{opening_share(decisions.rows):.3g}",
    }
    if pooled["partners"] == FIXED:
        options["network"] = "pairs"
    return command_to_run(options)

"""What a fit shows, in words, and as a command that simulates the people."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.command import command_to_run
from fort_mesa._fit import cooperation_levels as levels
from fort_mesa._fit.decisions import FIXED, OUTCOMES, Decisions
from fort_mesa._fit.standard_models import BASELINES, COIN, FLIPPED, NOISY
from fort_mesa._fit.user_models import RuleModel
from fort_mesa._fit.ranking import Ranking

_NOTICEABLE = 0.005  # nats a decision
_IN_WORDS = {
    "CC": "mutual cooperation",
    "CD": "cooperating with a defector",
    "DC": "defecting against a cooperator",
    "DD": "mutual defection",
}


def verdict(ranking: Ranking, pooled: Any) -> str:
    if ranking.unit is None:
        return "These decisions cannot tell any models apart, since nothing can be held out."
    loss = ranking.table.set_index("model")["held_out"]
    paper = loss[[NOISY, FLIPPED]].idxmin()
    sentences = [_against_baselines(ranking, loss, paper)]
    if ranking.unit == "treatment":
        sentences += ["Each treatment was held out, so this tests transfer between treatments."]
        sentences += _failures_to_transfer(ranking)
    else:
        sentences += [f"Each {ranking.unit} was held out, and predicted from the others."]
    if _beats(ranking, *(ranking.held_out[each] for each in (loss.index[0], paper))):
        gaps = {o: abs(pooled[o] - pooled[f"{o}_rule"]) for o in OUTCOMES if pooled[f"{o}_n"]}
        worst = max(gaps, key=gaps.__getitem__)
        sentences += [
            _the_best(ranking, loss),
            f"The rule is furthest off after {_IN_WORDS[worst]}, where it switches "
            f"{pooled[f'{worst}_rule']:.0%} of the time and the players {pooled[worst]:.0%}.",
        ]
    return " ".join(sentences)


def _beats(ranking: Ranking, own: Array, rivals: Array) -> bool:
    lead, low, _ = ranking.lead(own, rivals)
    return low > 0 and lead >= _NOTICEABLE


def _beats_baselines(ranking: Ranking, name: str, losses: Callable[[str], Array]) -> bool:
    return all(_beats(ranking, losses(name), losses(each)) for each in BASELINES)


def _against_baselines(ranking: Ranking, loss: Any, paper: str) -> str:
    own, by_loss = ranking.held_out[paper], loss[list(BASELINES)].sort_values().index
    leads = {each: ranking.lead(own, ranking.held_out[each]) for each in by_loss}
    unbeaten = [each for each in by_loss if not _beats(ranking, own, ranking.held_out[each])]
    as_good = [each for each in by_loss if leads[each][0] < _NOTICEABLE]
    finding = "The paper's rule predicts these decisions "
    if COIN in as_good:
        rival, finding = COIN, finding + "no better than a coin"
    elif as_good:
        rival = as_good[0]
        finding += "better than a coin, but " * (COIN not in unbeaten) + f'no better than "{rival}"'
    elif unbeaten:
        rival = unbeaten[0]
        finding = f'These decisions cannot tell whether the paper\'s rule is better than "{rival}"'
    else:
        rival, finding = by_loss[0], finding + "better than every simple baseline"
    lead, low, high = (round(each, 3) + 0.0 for each in leads[rival])
    units = f"{ranking.clustered_by}{'es' if ranking.clustered_by == 'match' else 's'}"
    if low == high == 0:  # as when its best fit is the coin itself
        figures = f"both have a log-loss of {loss[paper]:.3f}"
        is_open = int(ranking.sizes.sum()) < 2 / _NOTICEABLE
    else:
        figures = (
            f"its log-loss is {loss[paper]:.3f}, against {loss[rival]:.3f}, a lead of {lead:.3f} "
            f"(95% interval {low:.3f} to {high:.3f}, over {len(ranking.sizes):,} {units})"
        )
        is_open = high >= _NOTICEABLE
    doubt = " These decisions cannot tell the two apart." if is_open and as_good else ""
    return f"{finding}: {figures}.{doubt}"


def _failures_to_transfer(ranking: Ranking) -> Iterator[str]:
    across, within = ranking.held_out.__getitem__, cache(ranking.within_treatments)
    users = [name for name, model in ranking.models.items() if isinstance(model, RuleModel)]
    for forms in ([NOISY, FLIPPED], *([name] for name in users)):
        if any(_beats_baselines(ranking, name, across) for name in forms):
            continue
        name = min(forms, key=lambda each: within(each).sum())
        loss = within(name).sum() / ranking.sizes.sum()
        if _beats_baselines(ranking, name, within) and _beats(ranking, within(name), across(name)):
            yield (
                f'"{name}" fits each treatment, but does not transfer: fitted to each on its own '
                f"it beats every simple baseline, at {loss:.3f}."
            )


def _the_best(ranking: Ranking, loss: Any) -> str:
    best, *others = loss.index
    own = ranking.held_out[best]
    close = [f'"{each}"' for each in others if not _beats(ranking, own, ranking.held_out[each])]
    doubt = f", but it has no clear lead over {', '.join(close)}" * bool(close)
    return f'The best model is "{best}", at {loss[best]:.3f}{doubt}.'


def reading(decisions: Decisions) -> str:
    used = ", ".join(
        role if name == role else f"{role}={name}" for role, name in decisions.columns.items()
    )
    reasons = ", ".join(f"{n:,} {reason}" for reason, n in decisions.left_out.items())
    counts = f"{len(decisions.counted):,} decisions count. Rows that do not: {reasons}."
    return f"Columns used: {used}. {counts} {decisions.remark}".strip()


def run_command(decisions: Decisions, pooled: Any) -> str:
    """After an outcome that never came about, the players toss a coin."""
    rates = (0.5 if math.isnan(pooled[name]) else pooled[name] for name in OUTCOMES)
    chances = (
        1 - rate if name[0] == "C" else rate for name, rate in zip(OUTCOMES, rates, strict=True)
    )
    rows = decisions.rows
    options = {
        "agent_class": "memory-one",
        "agent_parameters": ",".join(
            f"p_{name.lower()}={chance:.4g}" for name, chance in zip(OUTCOMES, chances, strict=True)
        ),
        "payoff": str(decisions.games[rows["game"].mode()[0]]),
        "initial_cooperation": f"{levels.opening_share(rows):.3g}",
    }
    options |= {"network": "pairs"} if pooled["partners"] == FIXED else {}
    return command_to_run(options)

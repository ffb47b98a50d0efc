"""What a fit shows, in words, and as a command that simulates the people."""

import math
from typing import Any

from fort_mesa._definitions.command import command_to_run
from fort_mesa._fit import levels, models
from fort_mesa._fit.decisions import FIXED, OUTCOMES, Decisions

_NOTICEABLE = 0.005  # nats a decision
_IN_WORDS = {
    "CC": "mutual cooperation",
    "CD": "cooperating with a defector",
    "DC": "defecting against a cooperator",
    "DD": "mutual defection",
}


def verdict(ranked: Any, pooled: Any) -> str:
    scores = ranked.set_index("model")
    loss = scores["log_loss" if scores["held_out"].isna().any() else "held_out"]
    paper, simple = (
        loss[[models.NOISY, models.FLIPPED]].min(),
        loss[list(models.BASELINES)].idxmin(),
    )
    if paper > loss[models.COIN] - _NOTICEABLE:
        finding, rival = "no better than a coin", models.COIN
    elif paper > loss[simple] - _NOTICEABLE:
        finding, rival = f'better than a coin, but no better than "{simple}"', simple
    else:
        finding, rival = "better than every simple baseline", simple
    sentences = [
        f"The paper's rule predicts these decisions {finding}: "
        f"its log-loss is {paper:.3f}, against {loss[rival]:.3f}."
    ]
    if loss.min() < paper - _NOTICEABLE:
        gaps = {o: abs(pooled[o] - pooled[f"{o}_rule"]) for o in OUTCOMES if pooled[f"{o}_n"]}
        worst = max(gaps, key=gaps.__getitem__)
        sentences += [
            f'The best model is "{loss.idxmin()}", at {loss.min():.3f}.',
            f"The rule is furthest off after {_IN_WORDS[worst]}, where it switches "
            f"{pooled[f'{worst}_rule']:.0%} of the time and the players {pooled[worst]:.0%}.",
        ]
    return " ".join(sentences)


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

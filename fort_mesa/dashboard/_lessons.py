"""The dashboard's lessons: ready-made settings, each with a question that its run answers."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple


class Lesson(NamedTuple):
    """An entry of the dashboard's menu of lessons.

    Attributes:
        question: Its title.
        notice: What to look for.
        attempt: What to try next.
        setting: The model parameters that it opens with.
        varies: The parameters that may be changed without leaving the lesson, besides the seed.
        game_by_game: Whether it opens at the speed "one game at a time".
    """

    question: str
    notice: str
    attempt: str
    setting: Mapping[str, Any]
    varies: Collection[str] = ()
    game_by_game: bool = False


# Nowak and May's spatial prisoner's dilemma, which two lessons share.
_NOWAK_AND_MAY = {
    "payoff": "1,0,1.85,0",
    "network": "moore",
    "agent_class": "imitate-best",
    "agent_parameters": "self_play=1",
}
LESSONS = (
    Lesson(
        question="Can defectors learn to cooperate? (Fig. 1)",
        notice="Everyone starts by defecting, and two defectors disappoint each other. "
        "Press Step to see one game at a time.",
        attempt="Raise the speed and the number of players. Then start from all C.",
        setting={"initial_cooperation": 0, "n_agents": 20},
        varies=("initial_cooperation", "n_agents"),
        game_by_game=True,
    ),
    Lesson(
        question="Can more than half cooperate? (Fig. 2, M2901)",
        notice="Here a defector switches after every game, "
        "and a cooperator only after meeting its like.",
        attempt="Lower S to 4 while it plays. Which outcome stops disappointing?",
        setting={"payoff": "M2901", "initial_cooperation": 0.1},
        varies=("payoff",),
    ),
    Lesson(
        question="Does the start matter? (Fig. 2, M2091)",
        notice="Nine in ten cooperate at first, and most of them give it up.",
        attempt="Play from other starts, and compare with the earlier runs in grey.",
        setting={"payoff": "M2091", "initial_cooperation": 0.9},
        varies=("initial_cooperation",),
    ),
    Lesson(
        question="What do antisocial players cost? (Fig. 3)",
        notice="They end up defecting for good, while half of the others still cooperate.",
        attempt="Slide d while it plays.",
        setting={"antisocial_fraction": 0.3},
        varies=("antisocial_fraction",),
    ),
    Lesson(
        question="What if everyone is antisocial now and then? (Table 1)",
        notice="Each player draws its payoffs anew for every game.",
        attempt="Set Mixing to fixed, and compare the prediction.",
        setting={"antisocial_fraction": 0.3, "mixing": "redrawn"},
        varies=("mixing", "antisocial_fraction"),
    ),
    Lesson(
        question="What if players only shift their odds? (stochastic table)",
        notice="Each cooperates with a probability c. "
        "The bars beside the curve show how c is spread.",
        attempt="Set Opponent's c to known.",
        setting={"payoff": "1,16,1,0", "version": "stochastic"},
        varies=("opponent",),
    ),
    Lesson(
        question="Can neighbours protect cooperators? (Nowak and May)",
        notice="Each copies its richest neighbour. Cooperators survive in clusters.",
        attempt="Lower T to 1.7, or raise it above 2, while it plays.",
        setting=_NOWAK_AND_MAY | {"n_agents": 10_000, "initial_cooperation": 0.9},
        varies=("payoff",),
    ),
    Lesson(
        question="What can a single defector do? (Nowak and May)",
        notice="Everyone cooperates, so there is nothing else to copy.",
        attempt="Click a player in the middle, flip it, and press Play.",
        setting=_NOWAK_AND_MAY | {"n_agents": 49**2, "initial_cooperation": 1},
        varies=("payoff",),
    ),
    Lesson(
        question="Where does imitation lead? (replicator dynamics)",
        notice="Players tend to copy those who earn more. In chicken that ends where C and D "
        "earn the same, with a third cooperating.",
        attempt="Play from a low start. Then choose the prisoner's dilemma.",
        setting={
            "payoff": "chicken",
            "agent_class": "fermi",
            "agent_parameters": "noise=1000",
            "initial_cooperation": 0.9,
        },
        varies=("payoff", "initial_cooperation"),
    ),
    Lesson(
        question="Does entanglement help? (quantum players)",
        notice="The two moves of a game are entangled, and well over half cooperate.",
        attempt="Set entanglement to 0, which is the paper's game, and then to 1.57.",
        setting={
            "agent_class": "quantum",
            "agent_parameters": "entanglement=0.6",
            "initial_cooperation": 0,
        },
        varies=("agent_parameters",),
    ),
)

"""Settings that answer a question."""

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


_NOWAK_AND_MAY = {
    "payoff": "1,0,1.85,0",
    "network": "moore",
    "agent_class": "imitate-best",
    "agent_parameters": "self_play=1",
}
LESSONS = (
    Lesson(
        "Can defectors learn to cooperate? (Fig. 1)",
        "Everyone starts by defecting, and two defectors disappoint each other. "
        "Press Step to see one game at a time.",
        "Raise the speed and the number of players. Then start from all C.",
        {"initial_cooperation": 0, "n_agents": 20},
        ("initial_cooperation", "n_agents"),
        game_by_game=True,
    ),
    Lesson(
        "Can more than half cooperate? (Fig. 2, M2901)",
        "Here a defector switches after every game, and a cooperator only after meeting its like.",
        "Lower S to 4 while it plays. Which outcome stops disappointing?",
        {"payoff": "M2901", "initial_cooperation": 0.1},
        ("payoff",),
    ),
    Lesson(
        "Does the start matter? (Fig. 2, M2091)",
        "Nine in ten cooperate at first, and most of them give it up.",
        "Play from other starts, and compare with the earlier runs in grey.",
        {"payoff": "M2091", "initial_cooperation": 0.9},
        ("initial_cooperation",),
    ),
    Lesson(
        "What do antisocial players cost? (Fig. 3)",
        "They end up defecting for good, while half of the others still cooperate.",
        "Slide d while it plays.",
        {"antisocial_fraction": 0.3},
        ("antisocial_fraction",),
    ),
    Lesson(
        "What if everyone is antisocial now and then? (Table 1)",
        "Each player draws its payoffs anew for every game.",
        "Set Mixing to fixed, and compare the prediction.",
        {"antisocial_fraction": 0.3, "mixing": "redrawn"},
        ("mixing", "antisocial_fraction"),
    ),
    Lesson(
        "What if players only shift their odds? (stochastic table)",
        "Each cooperates with a probability c. The bars beside the curve show how c is spread.",
        "Set Opponent's c to known.",
        {"payoff": "1,16,1,0", "version": "stochastic"},
        ("opponent",),
    ),
    Lesson(
        "Can neighbours protect cooperators? (Nowak and May)",
        "Each copies its richest neighbour. Cooperators survive in clusters.",
        "Lower T to 1.7, or raise it above 2, while it plays.",
        _NOWAK_AND_MAY | {"n_agents": 10_000, "initial_cooperation": 0.9},
        ("payoff",),
    ),
    Lesson(
        "What can a single defector do? (Nowak and May)",
        "Everyone cooperates, so there is nothing else to copy.",
        "Click a player in the middle, flip it, and press Play.",
        _NOWAK_AND_MAY | {"n_agents": 49**2, "initial_cooperation": 1},
        ("payoff",),
    ),
    Lesson(
        "Where does imitation lead? (replicator dynamics)",
        "Players tend to copy those who earn more. In chicken that ends where C and D earn the "
        "same, with a third cooperating.",
        "Play from a low start. Then choose the prisoner's dilemma.",
        {
            "payoff": "chicken",
            "agent_class": "fermi",
            "agent_parameters": "noise=1000",
            "initial_cooperation": 0.9,
        },
        ("payoff", "initial_cooperation"),
    ),
    Lesson(
        "Does entanglement help? (quantum players)",
        "The two moves of a game are entangled, and well over half cooperate.",
        "Set entanglement to 0, which is the paper's game, and then to 1.57.",
        {
            "agent_class": "quantum",
            "agent_parameters": "entanglement=0.6",
            "initial_cooperation": 0,
        },
        ("agent_parameters",),
    ),
)

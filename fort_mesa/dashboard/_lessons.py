"""Settings that answer a question."""

from typing import Any, NamedTuple


class Lesson(NamedTuple):
    question: str
    notice: str
    attempt: str
    setting: dict[str, Any]


LESSONS = (
    Lesson(
        "Can defectors learn to cooperate? (Fig. 1)",
        "Everyone starts by defecting, and two defectors disappoint each other.",
        "Set the speed to one game at a time. Then start from all C.",
        {"initial_cooperation": 0},
    ),
    Lesson(
        "Can more than half cooperate? (Fig. 2, M2901)",
        "Here a defector switches after every game, and a cooperator only after meeting its like.",
        "Change T while it plays, and see which outcomes start to disappoint.",
        {"payoff": "M2901", "initial_cooperation": 0.1},
    ),
    Lesson(
        "Does the start matter? (Fig. 2, M2091)",
        "Nine in ten cooperate at first, and most of them give it up.",
        "Move the start anywhere, and compare where the curve ends.",
        {"payoff": "M2091", "initial_cooperation": 0.9},
    ),
    Lesson(
        "What do antisocial players cost? (Fig. 3)",
        "They end up defecting for good, while half of the others still cooperate.",
        "Slide d while it plays.",
        {"antisocial_fraction": 0.3},
    ),
    Lesson(
        "What if everyone is antisocial now and then? (Table 1)",
        "Each player draws its payoffs anew for every game.",
        "Set Mixing to fixed, and compare the prediction.",
        {"antisocial_fraction": 0.3, "mixing": "redrawn"},
    ),
    Lesson(
        "What if players only shift their odds? (stochastic table)",
        "Each cooperates with a probability c. The bars beside the curve show how c is spread.",
        "Let them know their opponent's c.",
        {"payoff": "1,16,1,0", "version": "stochastic"},
    ),
    Lesson(
        "Can neighbours protect cooperators? (Nowak and May)",
        "Each copies its richest neighbour. Cooperators survive in clusters.",
        "Lower T to 1.7, or raise it above 2, while it plays.",
        {
            "payoff": "1,0,1.85,0",
            "n_agents": 10_000,
            "network": "moore",
            "agent_class": "imitate-best",
            "agent_parameters": "self_play=1",
            "initial_cooperation": 0.9,
        },
    ),
)

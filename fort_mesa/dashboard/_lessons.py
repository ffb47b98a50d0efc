"""The dashboard's lessons: ready-made settings, each with a question that its run answers."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from fort_mesa._user_code.loading import run_file


class Lesson(NamedTuple):
    """An entry of the dashboard's menu of lessons.

    Attributes:
        question: Its title.
        notice: What to look for. It is always shown, so it should not give the answer away.
        attempt: What to try next.
        setting: The model parameters that it opens with.
        varies: The parameters that may be changed without leaving the lesson, besides the seed.
        game_by_game: Whether it opens at the speed "one game at a time".
        expect: The answer, which is shown under "What to expect" and hidden with the prediction.
        changes: Whether it opens with the players who have just switched in lighter colours.
    """

    question: str
    notice: str
    attempt: str
    setting: Mapping[str, Any]
    varies: Collection[str] = ()
    game_by_game: bool = False
    expect: str = ""
    changes: bool = False


# Not by `load_module`, which would announce this file of ours as if a user had named it.
_MIGRANT = run_file(str(Path(__file__).with_name("_migrant.py"))).Migrant
# Nowak and May's spatial prisoner's dilemma, which three lessons share.
_NOWAK_AND_MAY = {
    "payoff": "1,0,1.85,0",
    "network": "moore",
    "agent_class": "imitate-best",
    "agent_parameters": "self_play=1",
}
# Links name a lesson by its number, so a new one goes at the end.
LESSONS = (
    Lesson(
        question="Can defectors learn to cooperate? (Fig. 1)",
        notice="Everyone starts by defecting, and two defectors disappoint each other. "
        "Press Step to see one game at a time.",
        attempt="Raise the speed and the number of players. Then start from all C.",
        setting={"initial_cooperation": 0, "n_agents": 20},
        varies=("initial_cooperation", "n_agents"),
        game_by_game=True,
        expect="About half learn to cooperate. But sooner or later a group of 20 all cooperate at "
        "once, by chance. Then nobody is disappointed, and they stay trapped at 1, far from the "
        "prediction. Among 1000 players that practically never happens.",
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
        notice="Nine in ten cooperate at first.",
        attempt="Play from other starts, and compare with the earlier runs in grey.",
        setting={"payoff": "M2091", "initial_cooperation": 0.9},
        varies=("initial_cooperation",),
        expect="Most of them give it up, and other starts lead to the same level.",
    ),
    Lesson(
        question="What do antisocial players cost? (Fig. 3)",
        notice="The players with a dot are paid by another game. Each group has its own curve.",
        attempt="Slide d while it plays.",
        setting={"antisocial_fraction": 0.3},
        varies=("antisocial_fraction",),
        expect="The antisocial players end up defecting for good, while half of the others still "
        "cooperate.",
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
        expect="Players who must guess their opponent's c settle at a mean near 0.55.",
    ),
    Lesson(
        question="Can neighbours protect cooperators? (Nowak and May)",
        notice="Each copies its richest neighbour. Watch where the cooperators are.",
        attempt="Lower T to 1.7, or raise it above 2, while it plays.",
        setting=_NOWAK_AND_MAY | {"n_agents": 10_000, "initial_cooperation": 0.9},
        varies=("payoff",),
        expect="Cooperators survive in clusters, where they earn enough from each other to be "
        "copied. At T = 1.85 clusters keep growing and breaking up, and about a third cooperate. "
        "At 1.7 most cooperate, and above 2 the defectors take over.",
    ),
    Lesson(
        question="What can a single defector do? (Nowak and May)",
        notice="Everyone cooperates, so there is nothing else to copy.",
        attempt="Click a player in the middle, flip it, and press Play.",
        setting=_NOWAK_AND_MAY | {"n_agents": 49**2, "initial_cooperation": 1},
        varies=("payoff",),
        expect="A lone defector exploits eight neighbours and earns more than anyone, so all "
        "eight copy it. At T = 1.85 the patch keeps growing at its corners, but cooperators grow "
        "back into its sides, and neither kind wins.",
    ),
    Lesson(
        question="Where does imitation lead? (replicator dynamics)",
        notice="Players tend to copy those who earn more, and the game is chicken.",
        attempt="Play from a low start. Then choose the prisoner's dilemma.",
        setting={
            "payoff": "chicken",
            "agent_class": "fermi",
            "agent_parameters": "noise=1000",
            "initial_cooperation": 0.9,
        },
        varies=("payoff", "initial_cooperation"),
        expect="In chicken the rarer move earns more, so imitation ends where C and D earn the "
        "same, with a third cooperating. In the prisoner's dilemma D always earns more, and "
        "cooperation dies out.",
    ),
    Lesson(
        question="Does entanglement help? (quantum players)",
        notice="The two moves of a game are entangled, so they are no longer independent.",
        attempt="Set entanglement to 0, which is the paper's game, and then to 1.57.",
        setting={
            "agent_class": "quantum",
            "agent_parameters": "entanglement=0.6",
            "initial_cooperation": 0,
        },
        varies=("agent_parameters",),
        expect="At an entanglement of 0.6 about 73% cooperate, against half in the paper's game. "
        "Entanglement can change the moves that two players meant to make, and with them who is "
        "disappointed.",
    ),
    Lesson(
        question="What pattern grows from one defector? (the kaleidoscope)",
        notice="One defector sits among cooperators, and nothing is left to chance. "
        "The light colours mark those who have just switched.",
        attempt="Pause, choose Paint D under the picture, and add a defector off the centre.",
        setting=_NOWAK_AND_MAY
        | {"network": "moore:99x99,edges=open", "initial_cooperation": "central-defector"},
        varies=("payoff", "initial_cooperation"),
        expect="The start and the rule look the same from all four sides, so every picture does "
        "too. The pattern reaches the edges at step 49, and then keeps changing, with about a "
        "third cooperating. A defector off the centre breaks the symmetry.",
        changes=True,
    ),
    Lesson(
        question="Does moving help cooperators? (Vainstein, Silva and Arenzon)",
        notice="Each copies its richest neighbour. The dark sites are empty, but nobody moves yet.",
        attempt="Play 200 steps. Then set mobility to 0.1, and compare with the run in grey.",
        setting={
            "payoff": "1,0,1.4,0",
            "network": "von-neumann:50x50,density=0.7",
            "agent_class": _MIGRANT,
            "agent_parameters": "mobility=0",
        },
        varies=("agent_parameters", "payoff"),
        expect="Without moving, the picture soon all but freezes, with about a fifth cooperating. "
        "With a mobility of 0.1, cooperation first falls and then climbs to about twice that, "
        "since empty sites no longer stop a cluster of cooperators from growing.",
    ),
)

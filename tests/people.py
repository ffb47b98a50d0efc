"""Simulated experiments, played out without the package."""

import numpy as np
import pandas as pd

GAMES = {"mild": (3, 0, 5, 1), "harsh": (4, -2, 9, 2.5)}


def switching(rates, spread=0.0):
    """Players who switch at these rates after CC, CD, DC and DD. `spread` varies the sessions."""

    def for_session(random):
        sums = 1 / spread**2 if spread else None
        own = random.beta(*(sums * np.array([rates, 1 - np.array(rates)]))) if sums else rates
        return lambda c, move, other, game: abs(move - np.take(own, 3 - 2 * move - other))

    return for_session


def experiment(players, seed=1, games=GAMES, rematched=False, **size):
    """`players(random)` gives a session's function from c, two moves and a game to the next c."""
    size = {"sessions": 3, "subjects": 6, "matches": 3, "periods": 6} | size
    random, rows, n = np.random.default_rng(seed), [], size["subjects"]
    for treatment, game in games.items():
        for session in range(size["sessions"]):
            next_c = players(random)
            for match in range(1, size["matches"] + 1):
                c = np.full(n, 0.5)
                for period in range(1, size["periods"] + 1):
                    if period == 1 or rematched:
                        seats = random.permutation(n)
                        partner = seats[np.argsort(seats) ^ 1]
                    move = (random.random(n) < c).astype(int)
                    c = next_c(c, move, move[partner], game)
                    when = (treatment, f"{treatment} {session + 1}", match, period)
                    rows += [
                        (*when, k + 1, partner[k] + 1, "DC"[move[k]], "DC"[move[partner[k]]], *game)
                        for k in range(n)
                    ]
    names = "treatment session match period subject partner move other_move R S T P"
    return pd.DataFrame(rows, columns=names.split())

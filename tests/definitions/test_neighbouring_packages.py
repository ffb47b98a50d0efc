import axelrod
import nashpy
import numpy as np
import pytest

from fort_mesa import PayoffMatrix, Player, ensemble


def test_an_axelrod_game_keeps_each_payoffs_meaning():
    game, C, D = axelrod.Game(r=4, s=-1, t=7, p=2), axelrod.Action.C, axelrod.Action.D
    for own, other in [(C, C), (C, D), (D, C), (D, D)]:
        assert PayoffMatrix(game).received(own == C, other == C) == game.score((own, other))[0]
    assert PayoffMatrix(axelrod.Game()) == PayoffMatrix("M3051")


def test_a_nashpy_game():
    rows = np.array([[3, 0], [5, 1]])
    assert PayoffMatrix(nashpy.Game(rows, rows.T)) == PayoffMatrix("M3051")


@pytest.mark.parametrize(
    "game",
    [
        nashpy.Game([[3, 0], [5, 1]]),
        nashpy.Game(np.eye(3), np.eye(3)),
        axelrod.AsymmetricGame(np.eye(2), 2 * np.eye(2)),
    ],
)
def test_other_games_are_refused(game):
    with pytest.raises(ValueError, match="symmetric 2×2"):
        PayoffMatrix(game)


def test_jupyter_shows_tables_with_users_text_escaped():
    assert "<th>playing D</th><td>T = 5</td><td>P = 1</td>" in PayoffMatrix("M3051")._repr_html_()
    runs = ensemble(steps=2, runs=2, agent_class=type("<b>", (Player,), {}))
    assert f"{runs.c_eq:.4f}" in runs._repr_html_()
    assert "&lt;b&gt;" in runs._repr_html_()

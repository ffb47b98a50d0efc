"""A Q-learner whose state is the last game's two moves.

Run: fort-mesa run --agent-class examples/q_learner.py:QLearner --network pairs
"""

from fort_mesa import Player


class QLearner(Player, compiled=True):
    """Keeps an estimate of each move's worth in each state, and mostly plays the better one."""

    rate, discount, exploration = 0.1, 0.9, 0.05

    def __init__(self, model):
        super().__init__(model)
        self.values = [[30.0, 30.0] for _ in range(4)]  # hopeful, so that it tries everything
        self.state = 0

    def update(self, own_move, other_move):
        next_state = 2 * own_move + other_move
        ahead = self.values[next_state]
        worth = self.payoff.received(own_move, other_move) + self.discount * max(ahead)
        self.values[self.state][own_move] += self.rate * (worth - self.values[self.state][own_move])
        self.state = next_state
        self.c = 1 - self.exploration if ahead[True] > ahead[False] else self.exploration

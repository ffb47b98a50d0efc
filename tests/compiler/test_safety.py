"""Compiled code stays inside its arrays, can be stopped, and leaves others' Numba code alone."""

import numba
import numpy as np
import pytest

from fort_mesa import Player
from fort_mesa._engine import machine
from fort_mesa._engine.compiler.runtime import new_run
from tests.players import on_both_engines


def test_the_tests_run_with_bounds_checks():
    @numba.njit
    def read(array, k):
        run = new_run()
        machine.point_at(run.numbers, array)
        return machine.float_in(run.numbers, k)

    assert read(np.arange(3.0), 2) == 2
    for outside in (-1, 3):
        with pytest.raises(IndexError):
            read(np.arange(3.0), outside)


@pytest.mark.exhaustive
def test_a_built_in_method_can_be_a_stage():
    class Mine(Player, compiled=True, stages=("meet", "rest")):
        meet = Player.step

        def rest(self):
            self.c *= 0.99

    assert on_both_engines(10, 200, agent_class=Mine, version="stochastic").cooperation < 0.9


FLOAT_OF_A_BOOL = """
import numba

def numbas_float_of_true():
    try:
        return numba.njit(lambda move: float(move))(True)
    except numba.TypingError:
        return "refused"

print(numbas_float_of_true())
from fort_mesa import FortModel

FortModel(2, agent_class="pavlov", engine="compiled").step()  # whose rule has float(a != b)
print(numbas_float_of_true())
"""


@pytest.mark.same_on_every_mesa
def test_numbas_float_is_left_as_it_was(python):
    before, after = python("-c", FLOAT_OF_A_BOOL).stdout.split()
    assert after == before


@pytest.mark.same_on_every_mesa
@pytest.mark.exhaustive
def test_a_rule_and_its_helpers_can_use_float_in_every_way():
    def as_c(move):
        return float(move)

    class Mine(Player):
        @staticmethod
        def rule(c, own_move, other_move):
            parts = np.zeros(2, dtype=float)
            parts[0] = float(own_move) + as_c(other_move)
            parts[1] = min(float("inf"), float(c)) if isinstance(c, float) else 0.0
            return (parts[0] + parts[1]) / float(3)

    assert 0 < on_both_engines(2, agent_class=Mine).cooperation < 1


ENDLESS = """
import _thread, threading
from fort_mesa import FortModel, Player, ensemble

class Endless(Player, compiled=True):
    rounds = 1

    def step(self):
        for _ in range(self.rounds):
            while self.random.random() < 1 - 1 / self.rounds:
                pass

FortModel(2, agent_class=Endless).step()  # compiles
Endless.rounds = 10**7
for job in (FortModel(2, agent_class=Endless).step, lambda: ensemble(agent_class=Endless)):
    threading.Timer(1, _thread.interrupt_main).start()
    try:
        job()
    except KeyboardInterrupt:
        print("stopped")
"""


@pytest.mark.same_on_every_mesa
@pytest.mark.exhaustive
def test_ctrl_c_ends_a_compiled_loop_in_any_thread(python):
    assert python("-c", ENDLESS).stdout.split() == ["stopped"] * 2

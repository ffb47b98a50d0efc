"""Compiled code stays inside its arrays, and can be stopped."""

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


def test_a_built_in_method_can_be_a_stage():
    class Mine(Player, compiled=True, stages=("meet", "rest")):
        meet = Player.step

        def rest(self):
            self.c *= 0.99

    assert on_both_engines(10, 200, agent_class=Mine, version="stochastic").cooperation < 0.9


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

"""Whatever compiles gives the run that Python gives."""

import math

import networkx as nx
import pytest

from fort_mesa import FortModel, PayoffMatrix, Player, ensemble, theory
from fort_mesa.rules import BushMosteller, Fermi, ImitateBest
from tests.players import everything_about, on_both_engines
from tests.reference import series, stepped

ANTISOCIAL = PayoffMatrix("M1053")
TABLE = ((0.25, 1), (0.5, 0))
LONERS = nx.from_dict_of_lists(
    {0: [1, 2, 3], 1: [2], 3: [4], 5: [], **{k: [0] for k in range(6, 16)}}
)


class Papers(Player, compiled=True):
    def step(self):
        super().step()

    def choose_partner(self):
        return Player.choose_partner(self)

    def choose_move(self):
        return super().choose_move()

    def aspiration(self):
        return super().aspiration()

    def update(self, own_move, other_move):
        super().update(own_move, other_move=other_move)


@pytest.mark.parametrize(
    "given",
    [
        {"payoff": "0.3,0,0.5,0.1", "antisocial_fraction": 0.3},
        {"payoff": [1e12 + x for x in (1, 16, 1, 0)], "version": "stochastic", "network": "moore"},
        {"version": "stochastic", "opponent": "known", "beta": 1, "activation": "pairs"}
        | {"mixing": "redrawn", "antisocial_fraction": 0.5},
    ],
)
@pytest.mark.exhaustive
def test_the_papers_methods_compiled_give_the_tuned_kernels_run(given):
    translated = on_both_engines(20, agent_class=Papers, **given)
    tuned = stepped(FortModel(16, rng=1, **given), 20)
    assert translated.agents.get("c") == tuned.agents.get("c")
    assert list(series(translated)["Mean payoff"][1:]) == list(series(tuned)["Mean payoff"][1:])


def test_a_compiled_class_with_nothing_of_its_own_is_the_papers_player():
    class Plain(Player, compiled=True):
        pass

    assert theory.predict(agent_class=Plain).c_eq == 0.5
    runs, usual = (ensemble(runs=2, rng=1, agent_class=each) for each in (Plain, Player))
    assert (runs.cooperation == usual.cooperation).all()


def logistic(x, steepness=2.0):
    return 1 / (1 + math.exp(-steepness * x))


class Remembering(Player, compiled=True):
    usual, games, betrayed = 0.0, 0, False
    standing: float = 0
    __secret = 0.5

    def __init__(self, model):
        super().__init__(model)
        self.usual = self.payoff.mu + self.unique_id / 10

    @property
    def experience(self):
        return min(self.games, 10) / 10

    @staticmethod
    def blend(old, new, *, share):
        return old + share * (new - old)

    def aspiration(self):
        return self.usual * self.experience + self.model.cooperation

    def choose_move(self):
        return not self.betrayed and super().choose_move() and self.partner.standing > -2

    def update(self, own_move, other_move):
        super().update(own_move, other_move)
        received = self.payoff.received(own_move, other_move)
        self.usual = self.blend(self.usual, received, share=self.__secret)
        self.games += 1
        self.betrayed = own_move > other_move
        self.partner.standing += logistic(self.partner.c) if other_move else -TABLE[own_move][0]
        self.__secret = TABLE[self.games % 2][0] ** 2


class Heir(Remembering):
    games = 3

    def update(self, own_move, other_move):
        super().update(own_move or self.games % 3 == 0, other_move)


@pytest.mark.exhaustive
def test_memory_hooks_helpers_and_inheritance():
    population = {Remembering: 0.5, Heir: 0.5}
    model = on_both_engines(population=population, version="stochastic", beta=2)
    assert sum(model.agents.get("games")) == 2 * 16 * 6 + 8 * 3
    types = [set(map(type, model.agents.get(name))) for name in ("standing", "games", "betrayed")]
    assert types == [{float}, {int}, {bool}]


class Looking(Player, compiled=True):
    seen, count = 0.0, 0

    def step(self):
        around = self.neighbors
        if not around:
            return
        best = None
        for other in around:
            if best is None or other.total_payoff() > best.total_payoff():
                best = other
        worst = min(around, key=Player.total_payoff)
        tied = max(around, key=lambda other: (other.c, -other.seen + self.seen))

        def distance(other):
            return abs(other.c - best.c)

        near = [other for other in around if distance(other) < 0.3 and other is not worst]
        self.seen = sum(o.c * 0.1 for o in around) / len(around) + max(map_c(near), default=0.0)
        self.count += sum(1 for a in around for b in a.neighbors if b in around and b.c > a.c)
        self.count += any(o.c > 0.9 for o in near) + all([o.c < 0.9 for o in around])  # noqa: C419
        for k, (a, b) in enumerate(zip(near, reversed(around), strict=False)):
            self.seen += k * (a.c - b.c)
        self.c, tied.c = (worst.c + around[-1].c) / 2, self.c
        self.play(min(around, key=distance))
        self.play(self.choose_partner())
        self.seen += self.model.cooperation + self.play_neighbors(self_play=self.count % 2)

    def update(self, own_move, other_move):
        self.c = (self.c + other_move + self.model.cooperation) / 3


def map_c(players):
    found = []
    for each in players:
        found.append(each.c)
    if found:
        found[0] *= 2
    return found


@pytest.mark.parametrize("network", [None, "moore", LONERS])
@pytest.mark.exhaustive
def test_neighbours_totals_and_extra_games(network):
    model = on_both_engines(agent_class=Looking, version="stochastic", network=network)
    assert len(set(model.agents.get("seen"))) > 10


class Drawing(Player, compiled=True):
    x, k = 0.0, 0

    def step(self):
        random = self.random
        self.x += random.random() + random.uniform(-1, 3) + random.gauss(1, sigma=2)
        self.x += random.expovariate(2) + random.choice((0.5, 1, 4))
        self.k += random.randrange(5) + random.randint(-3, 4) + random.randrange(2, 1000)
        (first,) = random.choices(self.neighbors)
        weighted = random.choices(self.neighbors, weights=(o.c + 0.1 for o in self.neighbors), k=3)
        self.c = (first.c + weighted[2].c + random.choice(self.neighbors).c) / 3
        while (other := self.choose_partner()).c < 0.2:
            other.c += 0.05
        self.k += self.choose_move()

    def update(self, own_move, other_move):
        pass


@pytest.mark.parametrize("network", [None, "von-neumann"])
@pytest.mark.exhaustive
def test_random_numbers_are_pythons(network):
    given = {"agent_class": Drawing, "version": "stochastic", "network": network}
    model = on_both_engines(21, n_agents=15 if network is None else 16, **given)
    runs = ensemble(steps=21, runs=1, rng=1, n_agents=len(model.agents), **given)
    assert list(runs.cooperation[0]) == list(series(model)["Cooperation"])
    assert math.isnan(runs.mean_payoff)  # no game was played


class Evolving(Player, compiled=True):
    def update(self, own_move, other_move):
        super().update(own_move, other_move)
        game, other = self.payoff, self.partner.payoff
        if game != other and game.epsilon(0.3) + game.tolerance < other.epsilon_max - other.S:
            self.payoff = other
        if self.random.random() < 0.05:
            self.payoff = ANTISOCIAL if game.R > 2 else DEFINED_LATER
        elif self.random.random() < 0.05:
            self.partner.payoff = "M3051"


DEFINED_LATER = PayoffMatrix("M2091")


@pytest.mark.parametrize("mixing", ["fixed", "redrawn"])
@pytest.mark.exhaustive
def test_matrices_evolve_among_other_classes(mixing):
    population = {Evolving: 0.4, (Evolving, "M2901"): 0.2, BushMosteller: 0.2, "M7267": 0.2}
    given = {"population": population, "mixing": mixing, "version": "stochastic", "n_agents": 30}
    compiled, python = (
        stepped(FortModel(rng=1, engine=each, **given), 10) for each in ("compiled", "python")
    )
    assert everything_about(compiled)[0] == everything_about(python)[0]
    assert series(compiled).sort_index(axis=1).equals(series(python).sort_index(axis=1))
    assert "Cooperation Evolving@M1053" in series(compiled)
    runs = ensemble(steps=10, runs=1, rng=1, **given)
    column = series(python)["Cooperation Evolving@M2901"]
    assert list(runs.by_group["Evolving@M2901"][0]) == pytest.approx(list(column), nan_ok=True)


class Copycat(Player, compiled=True, stages=("look", "adopt")):
    wanted = 0.0

    def look(self):
        self.wanted = self.neighbors[0].c

    def adopt(self):
        self.c = self.wanted


def test_everyone_ends_a_stage_before_the_next_begins():
    given = {"network": "pairs", "initial_cooperation": [1, 0, 0, 1], "agent_class": Copycat}
    assert on_both_engines(3, 4, **given).agents.get("c") == [0, 1, 1, 0]


@pytest.mark.exhaustive
def test_stages_mix_with_turns():
    population = {ImitateBest: 0.4, Fermi: 0.3, Player: 0.3}
    model = on_both_engines(8, 36, population=population, network="moore", payoff="1,0,1.2,0")
    assert series(model)["Cooperation"].nunique() > 3


def test_stages_need_no_compiler_and_may_include_the_step():
    class Twice(Player, stages=("step", "advance")):
        turns = 0

        def advance(self):
            self.turns += 1

    model = stepped(FortModel(10, "M3501", agent_class=Twice, initial_cooperation=0), 9)
    assert (model.cooperation, set(model.agents.get("turns"))) == (1, {9})


@pytest.mark.parametrize("network", [None, LONERS])
def test_total_payoff_is_the_sum_over_the_neighbours(network):
    model = FortModel(16, antisocial_fraction=0.5, version="stochastic", network=network, rng=1)
    for edit in (lambda: None, model.step, lambda: model.agents.select(at_most=3).set("c", 0.9)):
        edit()
        for player in model.agents:
            expected = sum(
                player.payoff.received(own, other) * abs(1 - own - player.c) * abs(1 - other - o.c)
                for o in player.neighbors
                for own in (0, 1)
                for other in (0, 1)
            )
            assert player.total_payoff() == pytest.approx(expected)
            assert player not in player.neighbors
    assert len(player.neighbors) == (1 if network else 15)


class Officer(Player, compiled=True):
    fine = 1.5


class Citizen(Player, compiled=True):
    paid, place = 0.0, 0
    WEIGHTS = (1, 0.5)

    def step(self):
        officers = [other for other in self.neighbors if isinstance(other, Officer)]
        self.paid += sum(each.fine for each in officers) * self.WEIGHTS[self.place]
        best: list[Player] = []
        for other in self.neighbors:
            if not best or other.c > best[0].c:
                best = [other]
            elif other.c == best[0].c:
                best.append(other)
        counts, unused = [0] * 2, []
        counts[int(self.random.choice(best).c)] += len(best) + len(unused)
        self.place = counts.index(max(counts))


@pytest.mark.exhaustive
def test_code_that_looks_out_for_a_class_runs_without_it():
    model = on_both_engines(2, 4, population={Officer: 0.5, Citizen: 0.5}, initial_cooperation=1)
    for officer in list(model.agents_by_type[Officer]):
        officer.remove()
    assert stepped(model, 2).agents.get("paid") == [4.5, 4.5]

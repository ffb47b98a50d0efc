import networkx as nx
import numpy as np
import pytest

from fort_mesa import FortModel, ensemble
from fort_mesa.rules import AlwaysC, AlwaysD, BushMosteller, Informed, Pavlov, QLearning
from tests.players import on_both_engines
from tests.reference import stepped


def run(runs=10, **given):
    return ensemble(steps=200, runs=runs, rng=1, **given)


def test_pavlov_is_the_papers_player_in_the_prisoners_dilemma():
    assert (run(agent_class=Pavlov).cooperation == run().cooperation).all()


def test_pavlov_goes_by_rank_and_not_by_the_mean():
    # R = 2 is below mu = 3, but second highest.
    assert run(agent_class=Pavlov, payoff="M2091").c_eq == pytest.approx(0.5, abs=0.005)


def test_informed_player_settles_where_its_estimate_meets_a_payoff():
    # In M7267 it leaves T = 6 only while epsilon(c) > 6, and always leaves S: c falls to there.
    root = (1 - (1 / 3) ** 0.5) / 2  # of 7 − 6c + 6c² = 6
    found = run(agent_class=Informed, payoff="M7267", initial_cooperation=0.5).c_eq
    assert found == pytest.approx(root, abs=0.005)


def test_unconditional_players_never_waver():
    assert FortModel(10, agent_class=AlwaysD).cooperation == 0
    runs = run(population={AlwaysC: 0.2, AlwaysD: 0.3, "M7267": 0.5})
    assert (runs.by_group["always-c@M3051"] == 1).all()
    assert (runs.by_group["always-d@M3051"] == 0).all()
    assert runs.c_eq == pytest.approx(0.4, abs=0.005)  # M7267 copies the move it sees


def test_bush_mosteller_finds_the_published_self_correcting_equilibrium():
    # Izquierdo and Izquierdo (2008), doi:10.5772/5282, Fig. 3: T, R, P, S = 4, 3, 1, 0 gives 0.37.
    given = {"version": "stochastic", "initial_cooperation": 0.5, "agent_parameters": "rate=0.05"}
    assert run(agent_class=BushMosteller, payoff="M3041", **given).c_eq == pytest.approx(
        0.37, abs=0.01
    )


def paired(games, **given):
    """Mean c after so many games between fixed partners, who meet twice a step."""
    given |= {"network": "pairs", "version": "stochastic", "initial_cooperation": 0.5}
    runs = ensemble(steps=max(games) // 2, runs=2, rng=1, n_agents=20_000, **given)
    return [runs.cooperation[:, each // 2].mean() for each in games]


@pytest.mark.exhaustive
def test_macy_and_flache_lock_in_unless_they_habituate():
    given = {"agent_class": "macy-flache", "payoff": "M3041"}
    assert paired([100, 250, 500], **given) == pytest.approx([0.679, 0.873, 0.972], abs=0.008)
    habituating = paired([500], agent_parameters="habituation=0.2", **given)
    assert habituating == pytest.approx([0.367], abs=0.008)


@pytest.mark.exhaustive
def test_memory_one_players_follow_the_chain_of_a_pair():
    p = {"p_cc": 0.9, "p_cd": 0.2, "p_dc": 0.6, "p_dd": 0.05}
    own = np.array(list(p.values()))
    other = own[[0, 2, 1, 3]]
    chain = np.stack(
        [own * other, own * (1 - other), (1 - own) * other, (1 - own) * (1 - other)], 1
    )
    expected = [np.linalg.matrix_power(chain, k).mean(axis=0) @ own for k in (1, 39)]
    found = paired([2, 40], agent_class="memory-one", agent_parameters=p)
    assert found == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(("b", "c_eq"), [(1.0, 0.63), (1.02, 0.40), (1.03, 0.24), (1.04, 0)])
@pytest.mark.exhaustive
def test_fermi_on_a_lattice_has_the_independent_values(b, c_eq):
    given = {"network": "von-neumann:100x100", "activation": "pairs", "agent_class": "fermi"}
    runs = ensemble(steps=4000, runs=2, rng=1, payoff=(1, 0, b, 0), **given)
    assert runs.c_eq == pytest.approx(c_eq, abs=0.03)


@pytest.mark.parametrize(("b", "c_eq"), [(1.4, 0.521), (1.8, 0.123), (1.9, 0)])
@pytest.mark.exhaustive
def test_fermi_with_self_play_has_the_independent_values(b, c_eq):
    given = {"network": "von-neumann:80x80", "activation": "pairs", "payoff": (1, 0, b, 0)}
    runs = ensemble(steps=2000, runs=2, rng=1, agent_class="fermi(self_play=true)", **given)
    assert runs.c_eq == pytest.approx(c_eq, abs=0.02)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_fermi_survives_the_huge_totals_of_a_well_mixed_population(noise):
    assert run(2, agent_class="fermi", agent_parameters={"noise": noise}).c_eq == 0


@pytest.mark.exhaustive
def test_death_birth_on_a_ring_has_the_exact_fixation_probability():
    given = {"network": nx.cycle_graph(10), "initial_cooperation": 0.1, "activation": "pairs"}
    runs = ensemble(
        steps=100, runs=12_000, rng=1, payoff="3,-1,4,0", agent_class="death-birth", **given
    )
    assert runs.cooperation[:, -1].mean() == pytest.approx(0.1288709, abs=0.009)  # neutral: 0.1


@pytest.mark.parametrize(("n", "mean"), [(6, 0.359895), (20, 0.307418)])
@pytest.mark.exhaustive
def test_moran_has_the_exact_stationary_mean(n, mean):
    given = {"n_agents": n, "activation": "pairs", "agent_parameters": "mutation=0.05"}
    runs = ensemble(steps=400_000 // n, runs=8, rng=1, agent_class="moran", **given)
    assert runs.c_eq == pytest.approx(mean, abs=0.005)


def test_a_negative_fitness_is_refused():
    with pytest.raises(ValueError, match=r"selection=0\.9 gives a negative fitness"):
        run(
            payoff="3,-1,4,0",
            n_agents=4,
            initial_cooperation=0.25,
            agent_class="death-birth",
            agent_parameters="selection=0.9",
        )


@pytest.mark.exhaustive
def test_q_learners_learn_what_each_move_is_worth():
    population = {"q-learning": 0.02, "always-c": 0.49, "always-d": 0.49}
    given = {
        "population": population,
        "agent_parameters": "discount=0.5, rate=0.02, exploration=0.4",
    }
    learners = stepped(FortModel(rng=1, **given), 3000).agents_by_type[QLearning]
    q = 0.49 + 0.02 * 0.2
    worth_d = (5 * q + 1 - q) / (1 - 0.5)
    assert learners.agg("value_d", np.mean) == pytest.approx(worth_d, abs=0.15)
    assert learners.agg("value_c", np.mean) == pytest.approx(3 * q + 0.5 * worth_d, abs=0.15)
    assert set(learners.get("c")) == {0.2}


@pytest.mark.parametrize("name", ["fermi", "death-birth", "moran", "macy-flache", "q-learning"])
@pytest.mark.exhaustive
def test_the_library_runs_alike_in_python(name):
    model = on_both_engines(
        agent_class=name, network="von-neumann", activation="pairs", payoff="1,0,1.02,0"
    )
    assert model.mean_payoff >= 0

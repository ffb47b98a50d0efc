"""What works with any Mesa model works with this one."""

import pickle

import mesa
import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

from fort_mesa import FortModel, PayoffMatrix, Player, ensemble
from fort_mesa._definitions.parameters import FIELDS
from fort_mesa.rules import BushMosteller
from tests.reference import HAS_BATCH_RUN, needs_batch_run, series, stepped

has_scenarios = pytest.mark.skipif(mesa.__version__ < "3.5", reason="scenarios came with Mesa 3.5")


class Forwarding(FortModel):
    def __init__(self, **parameters):
        super().__init__(**parameters)


def test_parameters_can_be_read_and_passed_on():
    given = {"population": "M2091:0.5, bush-mosteller:0.5", "agent_parameters": {"rate": 0.25}}
    model = FortModel(network="moore:4x3", rng=1, **given)
    assert (model.n_agents, model.payoff, model.agent_class) == (12, PayoffMatrix("M3051"), Player)
    assert (model.network, model.beta, model.agent_parameters) == (
        "moore:4x3",
        None,
        {"rate": 0.25},
    )
    twin = FortModel(rng=1, **{name: getattr(model, name) for name in FIELDS})
    assert series(stepped(twin, 3)).equals(series(stepped(model, 3)))


def test_agenttype_reporters():
    population = {BushMosteller: 0.25, Player: 0.75}
    model = FortModel(8, population=population, agenttype_reporters={BushMosteller: "c,rate"})
    twin = stepped(pickle.loads(pickle.dumps(model)), 2)
    table = twin.datacollector.get_agenttype_vars_dataframe(BushMosteller)
    assert (table.shape, set(table["rate"])) == ((6, 2), {0.5})


@pytest.mark.parametrize("way", ["step", "parent's step", "own collector"])
@needs_batch_run
def test_a_burn_in_leaves_each_row_at_its_step(way):
    class Warm(FortModel):
        def __init__(self, **parameters):
            super().__init__(
                20, model_reporters={"Clock": "steps"}, agent_reporters="c", **parameters
            )
            for _ in range(3):
                FortModel.step(self) if way == "parent's step" else self.step()
            if way == "own collector":
                self.datacollector = mesa.DataCollector(
                    {"Clock": "steps", "Cooperation": "cooperation"}
                )

    rows = mesa.batch_run(
        Warm, {"rng": 1}, max_steps=6, data_collection_period=1, display_progress=False
    )
    known = [row for row in rows if row["Clock"] == row["Clock"]]
    assert {row["Step"] - row["Clock"] for row in known} == {0}
    assert known[0]["Step"] == (3 if way == "own collector" else 0)
    if way != "own collector":
        assert np.mean([row["c"] for row in rows[:20]]) == rows[0]["Cooperation"]


@pytest.mark.parametrize("labels", [list("dbeac"), [3, 0, 4, 1, 2], [5, 4, 3, 2, 1], range(5)])
@pytest.mark.parametrize("way", ["renderer", "component"])
@pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore::PendingDeprecationWarning", "ignore:.*early return"
)
def test_mesa_draws_each_player_on_its_node(labels, way):
    from mesa.visualization import SpaceRenderer, draw_space
    from mesa.visualization.components import AgentPortrayalStyle

    graph = nx.path_graph(labels)
    nx.set_node_attributes(graph, {label: k for k, label in enumerate(labels)}, "place")
    model = pickle.loads(pickle.dumps(stepped(FortModel(network=graph), 1)))
    model = pickle.loads(pickle.dumps((model, model.grid)))[0]
    assert [player.cell.coordinate for player in model.agents] == list(labels)
    assert dict(model.grid.G.nodes(data=True)) == dict(graph.nodes(data=True))

    def portrayal(player):
        assert model.grid.G.nodes[player.cell.coordinate]["place"] == player.unique_id - 1
        return AgentPortrayalStyle()

    ax = Figure().subplots()
    if way == "renderer":
        renderer = SpaceRenderer(model)
        renderer.backend_renderer.initialize_canvas(ax)
        renderer.draw_agents(agent_portrayal=portrayal)
    else:
        draw_space(model.grid, portrayal, ax=ax)
    drawn = np.array(ax.collections[0].get_offsets())
    layout = nx.spring_layout(graph, seed=0) if HAS_BATCH_RUN else nx.circular_layout(graph)
    assert drawn == pytest.approx(np.array(list(layout.values())))


@has_scenarios
def test_a_scenario_gives_parameters_and_the_seed():
    from mesa.experimental.scenarios import Scenario

    class Crowded(Scenario):
        n_agents: int = 30
        mood: str = "calm"

    model = Forwarding(scenario=Crowded(rng=5), payoff="M2091")
    assert model.scenario.mood == "calm"
    assert not HAS_BATCH_RUN or model.scenario.model is model
    assert series(stepped(model, 3)).equals(series(stepped(FortModel(30, "M2091", rng=5), 3)))
    assert Forwarding(scenario=Scenario(), rng=7).seed == 7
    for conflict in ({"n_agents": 40}, {"rng": 6}):
        with pytest.raises(ValueError, match="differs from the scenario's"):
            Forwarding(scenario=Crowded(rng=5), **conflict)


@pytest.mark.parametrize(("d", "empty"), [(0, "M1053"), (0.0, "M1053"), (1, "M3051")])
def test_a_group_keeps_its_column_at_either_end_of_a_slider(d, empty):
    assert series(FortModel(antisocial_fraction=d))[f"Cooperation {empty}"].isna().all()
    assert "Cooperation M1053" not in series(FortModel())


@pytest.mark.parametrize(
    "game",
    [
        {("C", "C"): 3, ("C", "D"): 0, ("D", "C"): 5, ("D", "D"): 1},
        {"DD": (1, 1), "DC": (5, 0), "CD": (0, 5), "CC": (3, 3)},
        [[(3, 3), (0, 5)], [(5, 0), (1, 1)]],
        np.array([[(3, 3), (0, 5)], [(5, 0), (1, 1)]]),
        (np.array([[3, 0], [5, 1]]), np.array([[3, 5], [0, 1]])),
    ],
)
def test_games_as_mesa_and_textbooks_write_them(game):
    assert PayoffMatrix(game) == PayoffMatrix("M3051")


def test_an_asymmetric_bimatrix_is_refused():
    with pytest.raises(ValueError, match="symmetric"):
        PayoffMatrix([[(3, 3), (0, 4)], [(5, 0), (1, 1)]])


@pytest.mark.parametrize("game", [(3, 0, 5, 1), (0.3, 0, 0.5, 0.1), (30, 0, 50, 10), (-1, 0, 1, 2)])
@needs_batch_run
def test_batch_run_with_a_bare_tuple_is_told_to_write_text(game):
    with pytest.raises(ValueError, match=r'batch_run.*"3,0,5,1"'):
        mesa.batch_run(FortModel, {"payoff": game}, display_progress=False)


def test_player_by_name_and_by_default_are_one_class():
    runs = ensemble(
        steps=2, runs=1, population={"M2901": 0.5, (Player, "M1053"): 0.25, "player": 0.25}
    )
    assert list(runs.by_group) == ["M2901", "M1053", "M3051"]

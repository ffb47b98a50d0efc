"""What is given under a label goes where that label says."""

import mesa
import networkx as nx
import pandas as pd
import pytest

from fort_mesa import FortModel, ensemble, sweep

STAR = nx.Graph([("hub", "ann"), ("hub", "bob"), ("hub", "cy")])
ONLY_THE_HUB = {"ann": 0, "bob": 0, "cy": 0, "hub": 1}


def start_by_node(network, start):
    model = FortModel(network=network, initial_cooperation=start)
    return {player.cell.coordinate: player.c for player in model.agents}


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_a_start_is_placed_by_the_nodes_labels(form):
    assert start_by_node(STAR, form(ONLY_THE_HUB)) == ONLY_THE_HUB
    shuffled = nx.Graph([(2, 0), (0, 1)])
    assert start_by_node(shuffled, form({0: 1, 1: 0, 2: 0})) == {0: 1, 1: 0, 2: 0}
    by_site = {(row, column): row == 2 for column in range(4) for row in range(3)}
    assert start_by_node("moore:3x4", form(by_site)) == by_site


def test_studies_place_it_too():
    given = {"network": STAR, "agent_class": "imitate-best", "engine": "python", "runs": 1}
    given["payoff"] = "1,1,0,0"  # whoever has the most links as a cooperator wins
    start = pd.Series(ONLY_THE_HUB)
    assert ensemble(initial_cooperation=start, steps=2, **given).c_eq == 1
    table = sweep({}, initial_cooperation=start, steps=2, progress=False, **given)
    assert table["initial_cooperation"][0] == "1,0,0,0"


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ({"hub": 1, "ann": 0, "bob": 0, "dee": 0}, "'dee' is no node's label"),
        ({"hub": 1}, "no value for the nodes.*ann"),
        (pd.Series([1, 0, 0, 0, 1], [*STAR, "cy"]), "twice"),
        (pd.Series([1, 0, 0, 0], [4, 5, 6, 7]), "4 is no node's label"),
    ],
)
def test_labels_that_do_not_match_are_refused(start, words):
    with pytest.raises(ValueError, match=f"initial_cooperation: .*{words}"):
        FortModel(network=STAR, initial_cooperation=start)


def test_a_series_without_labels_for_the_nodes_goes_by_position():
    assert start_by_node(STAR, pd.Series([1, 0, 0, 0])) == ONLY_THE_HUB
    model = FortModel(3, initial_cooperation=pd.Series([1, 0, 0], list("cba")))
    assert model.agents.get("c") == [1, 0, 0]


def test_well_mixed_is_a_name_for_no_network():
    assert FortModel(4, network="Well-mixed").grid is None


def test_a_player_is_not_moved_behind_its_back():
    model = FortModel(network="moore:3x3")
    player = next(iter(model.agents))
    for move in (player.cell.remove_agent, model.grid[1, 1].add_agent):
        with pytest.raises(TypeError, match=r"set player\.cell"):
            move(player)
    assert [cell for cell in model.grid if player in cell.agents] == [player.cell]
    bystander = mesa.discrete_space.CellAgent(model)
    bystander.cell = model.grid[1, 1]
    assert bystander in model.grid[1, 1].agents

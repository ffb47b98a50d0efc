"""Pictures of the players. Where it matters what a reader sees, the tests read the pixels."""

import base64
import gc
import io
import itertools
import json
import re
import warnings

import networkx as nx
import numpy as np
import pytest
from matplotlib.animation import writers
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image, ImageSequence

from fort_mesa import FortModel, ensemble, plots
from fort_mesa._cli.movie import frame_steps
from fort_mesa._definitions.parameters import Parameters
from fort_mesa.plots import _colouring, _style
from tests.reference import stepped

D, C = _style.DEFECT_TO_COOPERATE([0.0, 1.0], bytes=True)[:, :3].tolist()


@pytest.fixture
def ax():
    return Figure().subplots()


def colours_at(ax, points):
    """Return the red, green and blue that are seen at these (x, y)."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    x, y = ax.transData.transform(points).astype(int).T
    return np.asarray(canvas.buffer_rgba())[::-1][y, x, :3].tolist()


def rgb(colour):
    return [round(255 * part) for part in to_rgb(colour)]


def legend_of(owner):
    return [text.get_text() for text in owner.get_texts()]


def filmed(steps=3, **options):
    setting = {"network": "moore:5x6", "snapshots": range(steps + 1)} | options
    return ensemble(steps=steps, runs=2, rng=1, **setting)


@pytest.mark.parametrize("network", [None, "moore", "barabasi-albert"])
def test_population_shows_every_player(ax, network):
    model = FortModel(60, version="stochastic", antisocial_fraction=0.3, network=network, rng=1)
    plots.population(model, ax)
    values = [each.get_array() for each in (*ax.images, *ax.collections)]
    shown = np.concatenate([each.compressed() for each in values if each is not None])
    assert sorted(shown) == sorted(model.agents.get("c"))


def test_each_site_shows_its_player_its_mark_or_that_it_is_empty(ax):
    model = FortModel(network="moore:4x6,density=0.5", antisocial_fraction=0.25, rng=1)
    plots.population(model, ax)
    sites = list(np.ndindex(4, 6))
    rims = dict.fromkeys(sites, rgb(_colouring.EMPTY))
    rims |= {player.cell.coordinate: C if player.c else D for player in model.agents}
    antisocial = [each.cell.coordinate for each in model.agents if str(each.payoff) == "M1053"]
    centres = rims | {site: [0, 0, 0] for site in antisocial}
    assert len(antisocial) == 3
    assert colours_at(ax, [(x + 0.35, y) for y, x in sites]) == list(rims.values())
    assert colours_at(ax, [(x, y) for y, x in sites]) == list(centres.values())
    assert legend_of(ax.get_legend()) == ["antisocial", "empty"]


def test_a_plain_lattice_has_no_legend_even_after_one_that_had(ax):
    plots.population(FortModel(network="moore:4x6,density=0.5"), ax)
    assert plots.population(FortModel(network="moore:4x6"), ax).get_legend() is None


def test_marks_too_small_to_see_are_left_out_and_that_is_said(ax):
    plots.population(FortModel(network="moore:201x200", antisocial_fraction=0.1), ax)
    assert not ax.collections
    assert "too many to mark" in ax.get_xlabel()


def test_the_layers_of_a_cube_lie_apart_and_the_gaps_are_no_empty_sites(ax):
    c = np.arange(36).reshape(3, 3, 4) / 36
    plots.population(
        FortModel(network="moore:3x3x4", version="stochastic", initial_cooperation=c), ax
    )
    assert np.array_equal([image.get_array() for image in ax.images], c)
    assert colours_at(ax, [(0, 0), (4, 1), (1, 3)]) == [D, [255] * 3, [255] * 3]


def test_hexagons_share_a_side_exactly_if_their_players_are_neighbours(ax):
    model = FortModel(network="hexagonal:4x5,edges=open,density=0.8", version="stochastic", rng=1)
    hexagons = plots.population(model, ax).collections[0]
    corners = {
        c: set(map(tuple, path.vertices.round(6)))
        for c, path in zip(hexagons.get_array().tolist(), hexagons.get_paths(), strict=True)
    }
    for player in model.agents:
        touching = [each for each in model.agents if len(corners[each.c] & corners[player.c]) == 2]
        assert touching == list(player.neighbors)


@pytest.mark.parametrize("periodic", [False, True])
def test_a_grid_graph_has_its_true_shape_in_any_order_of_its_nodes(ax, periodic):
    grid = nx.grid_2d_graph(range(-2, 3), range(8), periodic=periodic)
    grid.remove_node((0, 5))
    graph = nx.Graph(sorted(grid.edges, key=lambda edge: (edge[1][1] % 3, edge)))
    start = {(row, column): float(row < 0 and column < 3) for row, column in graph}
    plots.population(FortModel(network=graph, initial_cooperation=start), ax)
    expected = np.zeros((5, 8))
    expected[:2, :3] = 1
    expected[2, 5] = -1
    assert np.array_equal(ax.images[0].get_array().filled(-1), expected)


@pytest.mark.parametrize(
    ("edit", "link"), [("add_edge", ((0, 0), (2, 2))), ("remove_edge", ((1, 1), (1, 2)))]
)
def test_a_graph_that_only_has_a_grids_labels_is_drawn_with_its_links(ax, edit, link):
    graph = nx.grid_2d_graph(5, 5)
    getattr(graph, edit)(*link)
    plots.population(FortModel(network=graph), ax)
    assert not ax.images
    assert len(ax.collections[0].get_segments()) == graph.size()


def test_nodes_are_drawn_at_their_own_positions(ax):
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, {"a": (10, 5), "b": (14, 5), "c": (14, 7)}, "pos")
    plots.population(FortModel(network=graph, initial_cooperation=[1, 0, 1]), ax)
    assert colours_at(ax, [(-1, -0.5), (1, -0.5), (1, 0.5)]) == [C, D, C]


@pytest.mark.parametrize(
    ("network", "reason"), [(None, "well mixed"), ("pairs", "too large to draw")]
)
def test_players_without_a_map_are_sorted_along_a_bar_for_each_group(ax, network, reason):
    plots.population(FortModel(4000, antisocial_fraction=0.25, network=network, rng=1), ax)
    bars = [image.get_array() for image in ax.images]
    assert [bar.shape for bar in bars] == [(1, 3000), (1, 1000)]
    assert all((np.diff(bar) >= 0).all() for bar in bars)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["M3051", "M1053"]
    assert re.search(f"{reason}\n.*not a map", ax.get_xlabel())


@pytest.mark.parametrize("clears", [False, True])
def test_drawing_again_adds_nothing_and_shrinks_nothing(ax, clears):
    model = FortModel(network="moore:5x5", antisocial_fraction=0.2, rng=1)
    plots.population(model, ax)
    first = ax.get_position().bounds, len(ax.get_children())
    model.step()
    if clears:
        ax.clear()
    gc.collect()
    plots.population(model, ax)
    assert (ax.get_position().bounds, len(ax.get_children())) == first
    assert len(ax.figure.axes) == 2


def test_an_ensembles_population_is_its_first_runs_last_snapshot(ax):
    runs = filmed(snapshots=[0, 2])
    replayed = stepped(FortModel(network="moore:5x6", rng=runs.seeds[0]), 2)
    image = plots.population(runs, ax).images[0].get_array()
    assert all(image[player.cell.coordinate] == player.c for player in replayed.agents)
    assert "step 2 " in ax.get_xlabel()


@pytest.mark.parametrize("plot", [plots.population, plots.snapshots, plots.animation])
def test_an_ensemble_without_snapshots_is_told_how_to_keep_some(plot):
    with pytest.raises(ValueError, match=r"ensemble\(snapshots=\[0, 3\]\)"):
        plot(filmed(snapshots=None))


def test_snapshots_show_the_chosen_steps_or_a_dozen():
    runs = filmed(steps=22)
    assert [ax.get_title() for ax in plots.snapshots(runs)] == [
        f"step {k}" for k in range(0, 23, 2)
    ]
    for ax, step in zip(plots.snapshots(runs, steps=[5, 1]), [5, 1], strict=True):
        assert np.array_equal(ax.images[0].get_array(), runs.snapshots[step][0])


def test_snapshots_follow_a_graph_that_loses_players_and_links():
    class Dwindling(FortModel):
        def step(self):
            super().step()
            next(iter(self.agents)).remove()
            self.grid.remove_connection(self.grid[4], self.grid[5])

    runs = filmed(steps=1, network=nx.cycle_graph(8), model_class=Dwindling)
    first, last = plots.snapshots(runs, changes=True)
    assert [len(ax.collections[0].get_segments()) for ax in (first, last)] == [8, 7]
    first_nodes, last_nodes = first.collections[1], last.collections[1]
    assert np.array_equal(first_nodes.get_offsets(), last_nodes.get_offsets())
    assert colours_at(last, last_nodes.get_offsets()[:1]) == [rgb(_colouring.EMPTY)]
    assert first.get_xlabel() == "7 to 8 players"
    assert plots.snapshots(filmed(steps=1))[0].get_xlabel() == "30 players"


def test_rows_of_snapshots_share_a_figure_and_its_legend():
    figure = Figure(layout="constrained")
    top, bottom = figure.subplots(2, 2)
    plots.snapshots(filmed(steps=1, antisocial_fraction=0.2), top)
    assert plots.snapshots(filmed(steps=1, network="moore:5x6,density=0.9"), bottom) == list(bottom)
    assert list(map(legend_of, figure.legends)) == [["antisocial", "empty"]]


@pytest.mark.parametrize(
    ("options", "error", "advice"),
    [
        ({"steps": [7]}, ValueError, "no snapshot of step 7"),
        ({"steps": []}, ValueError, "empty"),
        ({"steps": 3}, TypeError, "must be a list"),
        ({"axes": [0, 1]}, TypeError, "write steps="),
        ({"axes": Figure().subplots(2)}, ValueError, "4 snapshots need as many axes"),
    ],
)
def test_snapshots_refuse_what_they_cannot_draw(options, error, advice):
    with pytest.raises(error, match=advice):
        plots.snapshots(filmed(), **options)


def test_a_model_is_sent_to_population():
    with pytest.raises(TypeError, match=r"plots\.population"):
        plots.animation(FortModel())


def test_four_colours_compare_with_the_step_before_and_match_their_legend(ax):
    setting = {"network": "moore:8x8", "version": "stochastic"}
    plots.snapshots(filmed(steps=4, snapshots=[0, 4], **setting), ax, steps=[4], changes=True)
    model = stepped(FortModel(rng=1, **setting), 3)
    was_c = [player.c > 0.5 for player in model.agents]
    model.step()
    labels = [
        f"{'stayed' if (player.c > 0.5) == was else 'became'} {'C' if player.c > 0.5 else 'D'}"
        for player, was in zip(model.agents, was_c, strict=True)
    ]
    key = {
        each.get_label(): rgb(each.get_facecolor()) for each in ax.figure.legends[0].legend_handles
    }
    assert set(labels) == set(key)
    seen = colours_at(ax, [player.cell.coordinate[::-1] for player in model.agents])
    assert seen == [key[label] for label in labels]


@pytest.mark.exhaustive
def test_the_kaleidoscopes_four_colours_have_the_counts_of_a_direct_calculation():
    runs = ensemble(
        payoff="1,0,1.85,0",
        network="moore:99x99,edges=open",
        initial_cooperation="central-defector",
        agent_class="imitate-best",
        agent_parameters={"self_play": True},
        steps=217,
        runs=1,
        snapshots=[1, 30, 217],
    )
    images = [ax.images[0].get_array() for ax in plots.snapshots(runs, changes=True)]
    # Stayed D, became D, became C and stayed C.
    assert [np.bincount(image.astype(int).ravel()).tolist() for image in images] == [
        [1, 8, 0, 9792],
        [1433, 1004, 280, 7084],
        [4637, 1244, 1464, 2456],
    ]


@pytest.mark.parametrize(
    "sight",
    [
        np.eye(3),
        # Viénot, Brettel and Mollon's (1999) protanope and deuteranope, on linear RGB.
        [[0.112, 0.888, 0], [0.112, 0.888, 0], [0.004, -0.004, 1]],
        [[0.293, 0.707, 0], [0.293, 0.707, 0], [-0.022, 0.022, 1]],
    ],
)
def test_the_colour_blind_can_tell_the_four_colours_and_empty_sites_apart(sight):
    def seen(colour):
        return (sight @ np.array(to_rgb(colour)) ** 2.2).clip(0, 1) ** (1 / 2.2)

    pairs = [*itertools.combinations([*_colouring.CHANGES.values(), _colouring.EMPTY], 2)]
    pairs += [(_style.DEFECT_TO_COOPERATE(c), _colouring.EMPTY) for c in np.linspace(0, 1, 21)]
    assert min(np.linalg.norm(seen(one) - seen(other)) for one, other in pairs) > 0.35


def test_a_gif_shows_each_snapshot_in_turn(tmp_path):
    runs = filmed()
    ax = Figure().subplots()
    plots.animation(runs, ax).save(tmp_path / "a.GIF")
    x, y = ax.transData.transform([site[::-1] for site in np.ndindex(5, 6)]).astype(int).T
    with Image.open(tmp_path / "a.GIF") as gif:
        frames = [np.asarray(each.convert("RGB"))[::-1] for each in ImageSequence.Iterator(gif)]
    are_blue = [(frame[y, x, 2] > frame[y, x, 0]).reshape(5, 6) for frame in frames]
    assert np.array_equal(are_blue, [runs.snapshots[step][0] for step in range(4)])


def test_a_notebook_gets_the_whole_movie():
    html = plots.animation(filmed(steps=2, network="watts-strogatz", n_agents=12))._repr_html_()
    gif = base64.b64decode(re.search('data:image/gif;base64,(.*?)"', html)[1])
    assert Image.open(io.BytesIO(gif)).n_frames == 3


def test_a_movie_that_is_never_saved_gives_no_warning():
    runs = filmed()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plots.animation(runs)
        gc.collect()
    assert not caught


def test_a_format_that_needs_a_missing_program_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(writers, "is_available", lambda name: name == "pillow")
    with pytest.raises(ValueError, match=r"needs ffmpeg.*\.gif"):
        plots.animation(filmed()).save(tmp_path / "a.mp4")


@pytest.mark.exhaustive
def test_the_command_saves_a_movie_and_reports_the_same(cli, tmp_path):
    command = "run --network moore:5x5 --steps 3 --runs 3 --seed 1 --json"
    plain = cli(command)
    with_movie = cli(f"{command} --movie new/a.gif --changes")
    assert (json.loads(with_movie.out), with_movie.err) == (json.loads(plain.out), plain.err)
    with Image.open(tmp_path / "new" / "a.gif") as gif:
        assert gif.n_frames == 4


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--movie a.mp4", "must end in .gif"),
        ("--movie folder.gif", "is a folder"),
        ("--movie file/a.gif", "its folder cannot be made"),
        ("--changes", "--movie run.gif"),
    ],
)
def test_the_command_refuses_a_bad_movie_before_it_runs(cli, tmp_path, options, reason):
    (tmp_path / "folder.gif").mkdir()
    (tmp_path / "file").touch()
    printed = cli(f"run {options}", fails=True)
    assert reason in printed.err
    assert not printed.out


@pytest.mark.parametrize(
    ("network", "steps", "frames"),
    [("moore:9x9", 250, 251), ("moore:9x9", 10**6, 251), ("moore:1000x1000", 190, 20)],
)
def test_the_commands_movie_has_few_enough_frames_from_start_to_end(network, steps, frames):
    shown = frame_steps(Parameters.read({"network": network}), steps)
    assert (shown[0], shown[-1], len(shown)) == (0, steps, frames)

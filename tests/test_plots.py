import numpy as np
import pytest
from matplotlib.figure import Figure

from fort_mesa import FortModel, ensemble, plots, read_results, sweep, theory
from tests.reference import redrawn_equilibrium, series, stepped


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()


def line(ax, label):
    return next(each for each in ax.lines if each.get_label().startswith(label)).get_xydata().T


def texts(ax):
    return [each.get_text() for each in ax.texts]


def test_cooperation(ax):
    model = stepped(FortModel(antisocial_fraction=0.4, rng=1), 30)
    assert plots.cooperation(model, ax) is ax
    assert list(line(ax, "simulation")[1]) == list(series(model)["Cooperation"])
    assert list(line(ax, "M1053")[1]) == list(series(model)["Cooperation M1053"])
    assert line(ax, "mean-field curve")[1][[0, -1]] == pytest.approx([0.5, 0.3])
    assert line(ax, "predicted equilibrium 0.3000")[1][0] == 0.3


def test_a_reference_is_labelled_as_one(ax):
    plots.cooperation(ensemble(steps=50, runs=2, network="von-neumann"), ax)
    assert ax.get_legend_handles_labels()[1] == [
        "simulation",
        "pair approximation 0.6000 (no prediction)",
    ]


def test_flux(ax):
    plots.flux(FortModel(initial_cooperation=0.2), ax)
    c, flux = max((each.get_xydata() for each in ax.lines), key=len).T
    assert flux == pytest.approx((1 - c) * (1 - 2 * c))
    marks = [line(ax, label).ravel() for label in ("stable", "unstable", "now")]
    assert np.array(marks) == pytest.approx(np.array([[0.5, 0], [1, 0], [0.2, 0.48]]))


def test_payoff_table(ax):
    plots.payoff_table({"payoff": "M2901"}, ax)
    assert texts(ax) == [
        "M2901",
        "R = 2\nswitches",
        "S = 9\nkeeps",
        "T = 0\nswitches",
        "P = 1\nswitches",
    ]


def test_antisocial_curve(ax):
    plots.antisocial_curve({}, ax)
    d, fixed = line(ax, "fixed")
    assert fixed == pytest.approx((1 - d) / 2)
    assert line(ax, "redrawn")[1] == pytest.approx([redrawn_equilibrium(each) for each in d])


def test_histogram(ax):
    shares = plots.histogram(FortModel(initial_cooperation=0.3), ax).patches[0].get_data().values
    assert (shares[0], shares[-1]) == (0.7, 0.3)


def test_phase_diagram_has_each_games_value_and_name_in_its_place(ax):
    plots.phase_diagram({}, ax, x_range=(0, 10), y_range=(-5, 10))
    image = ax.images[0].get_array()
    for T, S in [(5, 0), (9.5, 1.5), (0.5, 4), (1.2, -4), (1.5, 9)]:
        assert image[int((S + 5) * 10), int(T * 15)] == theory.equilibrium((3, S, T, 1))
    T, S = ax.texts[texts(ax).index("chicken")].get_position()
    assert T > 3 > S > 1
    dotted = next(each for each in ax.collections if each.hatches == [".."]).get_paths()[0]
    assert dotted.contains_point((0.5, -4))  # M(3,-4,0.5,1) conserves c
    assert not dotted.contains_point((5, 0))


@pytest.mark.exhaustive
def test_the_phase_command_simulates_beside_the_theory(cli, tmp_path):
    cli("phase --beta 1 --x R --y P --x-range 0 4 --simulate --cells 3 --seed 1 --out runs.csv")
    table = read_results("runs.csv")
    assert (table["R"].nunique(), table["P"].nunique(), table["R"].max() < 4) == (3, 3, True)
    assert list(table["c_eq"]) == pytest.approx(list(table["theory"]), abs=0.01)
    assert (tmp_path / "phase.png").exists()
    assert "different payoffs" in cli("phase --x S", fails=True).err


def test_sweep_as_a_line(ax):
    plots.sweep(table := sweep({"beta": [2, 0, 1]}, steps=10, rng=1), ax)
    assert line(ax, "simulation")[1] == pytest.approx(table.groupby("beta")["c_eq"].mean())


def test_sweep_as_a_heat_map(ax):
    plots.sweep(table := sweep({"S": [4, 0], "T": [0, 5, 20]}, steps=10, rng=1), ax)
    expected = table.pivot_table("c_eq", index="T", columns="S").to_numpy()
    assert (ax.get_xlabel(), ax.images[0].get_array().data) == ("S", pytest.approx(expected))


def test_labels_are_not_read_as_mathematics(ax):
    plots.sweep(sweep({"label": [r"$\nope$", "b"]}, steps=2, rng=1), ax)
    assert ax.get_yticklabels()[0].get_text() == r"\$\nope\$"


def test_the_stochastic_phase_diagram_has_the_stochastic_values(ax, monkeypatch):
    monkeypatch.setattr("fort_mesa.plots._phase._SOLVED_CELLS", 2)
    setting = {"payoff": "1,16,1,0", "version": "stochastic"}
    plots.phase_diagram(setting, ax, x_range=(0.999, 1.001), y_range=(15.99, 16.01))
    assert ax.images[0].get_array()[0, 1] == pytest.approx(
        0.5505, abs=0.002
    )  # deterministic: 0.618


def test_a_heat_map_that_is_drawn_again_keeps_its_one_colour_bar(ax):
    for _ in range(2):
        ax.clear()
        plots.phase_diagram({}, ax)
    assert len(ax.figure.axes) == 2

"""The model in Mesa's own visualization. Run: solara run visualization/mesa_app.py"""

from fort_mesa import FortModel
from fort_mesa.dashboard import TheoryPlot  # before Mesa's, whose false alarm it silences

# isort: split
from mesa.visualization import Slider, SolaraViz, make_plot_component


def choice(label, *values):
    return {"type": "Select", "label": label, "value": values[0], "values": list(values)}


model_params = {
    "payoff": choice("Game", "prisoner's dilemma", "chicken", "stag hunt", "M2901", "M2091"),
    "antisocial_fraction": Slider("Antisocial share d", 0.3, 0, 1, 0.05),
    "version": choice("Version", "deterministic", "stochastic"),
    "initial_cooperation": Slider("Cooperation at the start", 0.9, 0, 1, 0.05),
    "rng": 1,
}

page = SolaraViz(
    FortModel(antisocial_fraction=0.3, initial_cooperation=0.9, rng=1),
    components=[TheoryPlot, make_plot_component(["Cooperation", "Mean payoff"])],
    model_params=model_params,
    name="Fort and Viola's adaptive players",
)

"""The model in Mesa's own visualization. Run: solara run visualization/mesa_app.py"""

from fort_mesa import FortModel
from fort_mesa.dashboard import TheoryPlot  # before Mesa's, whose false alarm it silences

# isort: split
from mesa.visualization import Slider, SolaraViz, make_plot_component, make_space_component
from mesa.visualization.components import AgentPortrayalStyle


def choice(label, *values):
    return {"type": "Select", "label": label, "value": values[0], "values": list(values)}


def portray(player):
    """Draw a cooperator as a blue square, and a defector as an orange one."""
    return AgentPortrayalStyle(
        color="#0072b2" if player.c > 0.5 else "#e69f00", marker="s", size=60
    )


def label_lattice(ax):
    ax.set(title="Cooperators are blue, and defectors orange", xticks=[], yticks=[])


model_params = {
    "network": choice("Lattice", "von-neumann:30x30", "moore:30x30"),
    "payoff": choice("Game", "prisoner's dilemma", "chicken", "stag hunt", "M2901", "M2091"),
    "antisocial_fraction": Slider("Antisocial share d", 0.3, 0, 1, 0.05),
    "version": choice("Version", "deterministic", "stochastic"),
    "initial_cooperation": Slider("Cooperation at the start", 0.9, 0, 1, 0.05),
    "rng": 1,
}

page = SolaraViz(
    FortModel(network="von-neumann:30x30", antisocial_fraction=0.3, initial_cooperation=0.9, rng=1),
    components=[
        make_space_component(portray, post_process=label_lattice, draw_grid=False),
        TheoryPlot,
        make_plot_component(["Cooperation", "Mean payoff"]),
    ],
    model_params=model_params,
    name="Fort and Viola's adaptive players",
)

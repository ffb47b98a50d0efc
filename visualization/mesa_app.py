"""The model in Mesa's own dashboard, the plain way. Run: solara run visualization/mesa_app.py"""

from mesa.visualization import Slider, SolaraViz, SpaceRenderer, make_plot_component
from mesa.visualization.components import AgentPortrayalStyle

from fort_mesa import FortModel


class OnALattice(FortModel):
    def __init__(self, **parameters):
        super().__init__(network="moore:20x20", **parameters)


def portrayal(player):
    return AgentPortrayalStyle(color="tab:blue" if player.c else "tab:orange", marker="s", size=120)


model = OnALattice(antisocial_fraction=0.3, rng=1)
renderer = SpaceRenderer(model, backend="matplotlib")
renderer.draw_agents(portrayal)  # from Mesa 3.4: renderer.setup_agents(portrayal).draw_agents()

page = SolaraViz(
    model,
    renderer,
    components=[make_plot_component(["Cooperation", "Cooperation M1053"])],
    model_params={"antisocial_fraction": Slider("Antisocial fraction", 0.3, 0, 1, 0.1), "rng": 1},
    name="Fort and Viola's players",
)

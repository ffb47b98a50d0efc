"""Stops Solara from contacting its makers' servers, and evens out its versions."""

import warnings

import ipyvue
import solara.checks
import solara.server.settings

solara.server.settings.telemetry.mixpanel_enable = False
solara.server.settings.theme.show_banner = False  # it lies on top of the page's text
# These self-tests load a page from solara.dev, and have no setting.
solara.checks.should_perform_solara_check = lambda: False
solara.checks.should_perform_jupyter_check = lambda: False
warnings.filterwarnings("ignore", "Cookies with samesite=none")  # it falls back by itself
warnings.filterwarnings("ignore", ".*ComponentsView.*early return")  # as Mesa's is imported

if not ipyvue.__version__.startswith("1."):
    # SolaraViz lays its plots out with this. Its script needs Vue 2, and leaves them blank in 3.
    solara.GridDraggable = lambda items, **_: solara.GridFixed(columns=2, children=items)

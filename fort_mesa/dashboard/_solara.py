"""Configures Solara, for the whole process, when this module is imported.

It stops Solara from contacting its makers' servers, silences two harmless warnings, and makes
Mesa's SolaraViz work under Vue 3 as it does under Vue 2.
"""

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
warnings.filterwarnings("ignore", ".*ComponentsView.*early return")  # on importing SolaraViz

if not ipyvue.__version__.startswith("1."):  # ipyvue 1 has Vue 2
    # SolaraViz lays its plots out with this. Its script needs Vue 2, and leaves them blank in 3.
    solara.GridDraggable = lambda items, **_: solara.GridFixed(columns=2, children=items)

"""Stops Solara from contacting its makers' servers, and silences two false alarms."""

import warnings

import solara.checks
import solara.server.settings

solara.server.settings.telemetry.mixpanel_enable = False
solara.server.settings.theme.show_banner = False  # it lies on top of the page's text
# These self-tests load a page from solara.dev, and have no setting.
solara.checks.should_perform_solara_check = lambda: False
solara.checks.should_perform_jupyter_check = lambda: False
warnings.filterwarnings("ignore", "Cookies with samesite=none")  # it falls back by itself
warnings.filterwarnings("ignore", ".*ComponentsView.*early return")  # as Mesa's is imported

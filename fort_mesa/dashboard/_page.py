"""The page: Mesa's SolaraViz, with our settings and plots."""

from functools import partial
from pathlib import Path
from typing import Any

import solara

from fort_mesa._mesa.recorder import COOPERATION
from fort_mesa._show import wording
from fort_mesa._show.explanation import RULE, balance
from fort_mesa._show.series import Series, parameters_of
from fort_mesa.dashboard._controls import Presets, Settings
from fort_mesa.dashboard._panels import Panels
from fort_mesa.dashboard._quiet import SolaraViz, update_counter
from fort_mesa.dashboard._session import LiveModel, Session
from fort_mesa.theory._deterministic import is_exact
from fort_mesa.theory._prediction import predict

_STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
_OPENING = {"initial_cooperation": 0.1}


@solara.component
def Dashboard(**parameters: Any) -> None:
    """The dashboard, as a Solara component for an app or a notebook.

    Args:
        **parameters: Any model parameters, and ``rng``, to start from. A class given as
            ``agent_class`` joins the menu of rules.
    """
    session = solara.use_memo(lambda: Session(_OPENING | parameters), [])
    with solara.Div(classes=["fm-page"]):
        solara.Title("fort-mesa")
        solara.Style(_STYLE)
        SolaraViz(
            session.model,
            components=[(Board, 0)],
            model_params={"session": session},
            name="Fort and Viola's adaptive players",
            play_interval=31,
        )
        with solara.Sidebar():
            Settings(session)


@solara.component
def Board(model: LiveModel) -> None:
    update_counter.get()  # Mesa bumps it after each step
    session = model.session
    session.drawn.clear()
    solara.use_effect(session.drawn.set, [object()])  # after every drawing
    panels = solara.use_memo(lambda: Panels(model), [model])
    parameters, series = parameters_of(model), model.datacollector.model_vars[COOPERATION]
    steps = len(series) - 1
    c_eq, reference, label, reason = predict(parameters, None if is_exact(parameters) else 200)
    what = "equilibrium" if is_exact(parameters) else "mean of steps 100–200"
    verdict = "no prediction" if c_eq is None else f"predicted {what} {c_eq:.3f}"
    verdict += "" if reference is None else f" ({label} {reference:.3f})"
    with solara.Div(classes=["fm-board"]):
        Presets(session)
        if session.problem.value:
            solara.Error(f"{session.problem.value}\nThe plots show the last setting that worked.")
        elif model.failure:
            solara.Error(model.failure)
        with solara.Column(gap="0"):
            status = f"Step {steps} · mean cooperation {series[steps]:.3f} · {verdict}"
            solara.Text(status, classes=["fm-status"])
            solara.Text(f"{wording.setting(parameters)}. {reason}", classes=["fm-setting"])
            solara.Text(" ".join([RULE, *balance(parameters)]), classes=["fm-why"])
        with solara.Div(classes=["fm-plots"]):
            for name, (columns, png) in panels.images().items():
                with solara.Div(classes=[f"fm-{name}-plot", f"fm-span-{columns}"]).key(name):
                    solara.Image(png)
        Replay(model, steps)


@solara.component
def Replay(model: LiveModel, steps: int) -> None:
    # Kept from frame to frame: a new function would cancel a download under way.
    as_csv = solara.use_memo(lambda: partial(_csv, model), [model])
    command = wording.replay_command(parameters_of(model), max(steps, 1), 1, model.seed)
    with solara.Div(classes=["fm-replay"]):
        with solara.FileDownload(as_csv, "fort-mesa-series.csv", mime_type="text/csv"):
            solara.Button("Download CSV", outlined=True, small=True, color="primary")
        CopyButton(text=command)
        solara.Text(command, classes=["fm-command"])


@solara.component_vue("copy_button.vue")
def CopyButton(text: str, done: bool = False) -> None: ...


def _csv(model: LiveModel) -> str:
    return Series.of(model).to_csv()

"""The page. Mesa's SolaraViz holds it, and the browser draws it from data."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import solara

from fort_mesa._definitions.parameters import Parameters
from fort_mesa._mesa.referee import Played
from fort_mesa._show.series import Series
from fort_mesa.dashboard import _scene
from fort_mesa.dashboard._quiet import SolaraViz
from fort_mesa.dashboard._seating import Seating
from fort_mesa.dashboard._session import Session
from fort_mesa.dashboard._theory_plots import theory_plots
from fort_mesa.theory._prediction import obstacle

_STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
_OPENING = {"initial_cooperation": 0.1}
Data = dict[str, Any]


class Screen:
    """Answers the browser. Each answer has a number, so that even an unchanged one arrives."""

    def __init__(self, session: Session) -> None:
        self.session, self.menus = session, _scene.menus(session)
        self._seating, self._story = Seating(session.model), _scene.story(session)
        self._answers = self._advances = 0
        self.form = solara.reactive(_scene.form(session))
        self.stage = solara.reactive(self._stage())

    def change(self, request: Data) -> None:
        self.session.change(request["entries"], request["restart"])
        self._show_new_setting()
        self.form.value = _scene.form(self.session) | {"answer": self._answers}

    def reset(self, _: object = None) -> None:
        self.session.reset()
        self._show_new_setting()

    def advance(self, steps: int) -> None:
        """With 0, one step is played, and its games are sent too."""
        games = None if steps else self.session.watch_a_step()
        self.session.advance(steps)
        self._advances += 1
        if self.session.steps > self._story["end"]:
            self._story = _scene.story(self.session)
        self.stage.value = self._stage(games)

    def as_csv(self) -> str:
        return Series.of(self.session.model).to_csv()

    def _show_new_setting(self) -> None:
        if self._seating.model is not self.session.model:
            self._seating = Seating(self.session.model)
        self._story = _scene.story(self.session)
        self.stage.value = self._stage()

    def _stage(self, games: list[Played] | None = None) -> Data:
        self._answers += 1
        counts = {"answer": self._answers, "advances": self._advances}
        frame = _scene.frame(self.session, games) | counts
        return {"frame": frame, "seating": self._seating.now(), "story": self._story}


_SCREEN: Any = solara.create_context(None)  # SolaraViz hands its components only the first model


@solara.component
def Dashboard(**parameters: Any) -> None:
    """The dashboard, as a Solara component for an app or a notebook.

    Args:
        **parameters: Any model parameters, and ``rng``, to start from. A class given as
            ``agent_class`` joins the menu of rules.
    """
    screen = solara.use_memo(lambda: Screen(Session(_OPENING | parameters)), [])
    _SCREEN.provide(screen)
    with solara.Div(classes=["fm-page"]):
        solara.Title("fort-mesa")
        solara.Style(_STYLE)
        name = "Fort and Viola's adaptive players"
        SolaraViz(screen.session.model, components=[(Board, 0)], name=name)


@solara.component
def Board(model: object) -> None:
    screen = solara.use_context(_SCREEN)
    with solara.Div(classes=["fm-board"]):
        Settings(form=screen.form.value, menus=screen.menus, event_change=screen.change)
        LiveStage(screen)
        Extras(screen, screen.session.setting)


@solara.component
def LiveStage(screen: Screen) -> None:
    Stage(**screen.stage.value, event_advance=screen.advance, event_reset=screen.reset)


@solara.component
def Extras(screen: Screen, setting: Parameters) -> None:
    is_open, set_open = solara.use_state(False)
    has_plots = not obstacle(setting)
    is_shown = is_open and has_plots
    plots = solara.use_memo(lambda: theory_plots(setting) if is_shown else [], [is_shown, setting])
    with solara.Div(classes=["fm-extras"]):
        with solara.FileDownload(screen.as_csv, "fort-mesa-series.csv", mime_type="text/csv"):
            _button("Download CSV", "The curves so far, with the theory")
        if has_plots:
            label = f"{'Hide' if is_open else 'Show'} the theory's plots"
            _button(label, "Flows, and other values of d, T and S", lambda: set_open(not is_open))
        with solara.Div(classes=["fm-theory-plots"]):
            for png in plots:
                solara.Image(png)


def _button(label: str, tip: str, on_click: Callable[[], None] | None = None) -> None:
    solara.Button(label, on_click, outlined=True, small=True, attributes={"title": tip})


@solara.component_vue("settings.vue")
def Settings(form: Data, menus: Data, event_change: Callable[[Data], None]) -> None: ...


@solara.component_vue("stage.vue")
def Stage(
    frame: Data,
    seating: Data,
    story: Data,
    event_advance: Callable[[int], None],
    event_reset: Callable[[object], None],
) -> None: ...

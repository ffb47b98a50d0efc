"""The page. The browser draws it from data."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import ipyvue
import solara
import traitlets

from fort_mesa._definitions.parameters import Parameters
from fort_mesa._mesa.scheduler import Played
from fort_mesa._show.series import Series
from fort_mesa.dashboard import _page_data, _solara  # noqa: F401
from fort_mesa.dashboard._lessons import LESSONS, Lesson
from fort_mesa.dashboard._positions import Seating
from fort_mesa.dashboard._session import Session
from fort_mesa.dashboard._theory_plots import theory_plots
from fort_mesa.theory._prediction import obstacle

_STYLE, _STAGE = (Path(__file__).with_name(n).read_text("utf-8") for n in ("page.css", "run_view.vue"))
_OPENING = {"initial_cooperation": 0.1}
Data = dict[str, Any]


class Stage(ipyvue.VueTemplate):  # type: ignore[misc]
    """A plain widget, since rendering a component would take longer than the rest of a frame.

    Each answer to the browser has a number, so that even an unchanged one arrives.
    """

    template = traitlets.Unicode(_STAGE).tag(sync=True)
    frame = traitlets.Dict().tag(sync=True)
    seating = traitlets.Dict().tag(sync=True)
    story = traitlets.Dict().tag(sync=True)

    def __init__(self, session: Session) -> None:
        self._session, self._seats = session, Seating(session.model)
        self._answers = self._advances = 0
        self._chosen: int | None = None
        super().__init__()
        self.show_anew()

    def vue_advance(self, steps: int) -> None:
        """With 0, one step is played, and its games are sent too."""
        games = None if steps else self._session.watch_a_step()
        self._session.advance(steps)
        self._advances += 1
        self._show(games, is_new=self._session.steps > self.story["end"])

    def vue_reset(self, _: object = None) -> None:
        self._session.reset()
        self.show_anew()

    def vue_choose(self, slot: int | None) -> None:
        self._chosen = slot
        self._show()

    def vue_flip(self, slot: int) -> None:
        self._session.flip(slot)
        self.show_anew()

    def show_anew(self) -> None:
        if self._seats.model is not self._session.model:
            self._seats, self._chosen = Seating(self._session.model), None
        self._show(is_new=True)

    def _show(self, games: list[Played] | None = None, is_new: bool = False) -> None:
        self._answers += 1
        counts = {"answer": self._answers, "advances": self._advances}
        with self.hold_sync():
            if is_new:
                self.story = _page_data.story(self._session)
            self.seating = self._seats.now(self._session.group_names)
            self.frame = _page_data.frame(self._session, games, self._chosen) | counts


class Screen:
    """One tab's session, with all that shows it."""

    def __init__(self, session: Session) -> None:
        self.session, self.menus, self.stage = session, _page_data.menus(session), Stage(session)
        self.form = solara.reactive(_page_data.form(session) | {"answer": 0})

    def change(self, request: Data) -> None:
        if "link" in request:
            self.session.follow(request["link"])
        else:
            self.session.change(request["entries"])
        self.stage.show_anew()
        answer = {"answer": self.form.value["answer"] + 1, "fills": "link" in request}
        self.form.value = _page_data.form(self.session) | answer

    def as_csv(self) -> str:
        return Series.of(self.session.model).to_csv()


@solara.component
def Dashboard(*, lessons: Sequence[Lesson] | None = None, **parameters: Any) -> None:
    """The dashboard, as a Solara component for an app or a notebook.

    Args:
        lessons: Your own, in the place of the usual ones.
        **parameters: Any model parameters, and ``rng``, to start from. A class given as
            ``agent_class``, here or in a lesson, joins the menu of rules.
    """
    taught = LESSONS if lessons is None else lessons
    screen = solara.use_memo(lambda: Screen(Session(_OPENING | parameters, taught)), [])
    with solara.Div(classes=["fm-page"]):
        solara.Title("fort-mesa")
        solara.Style(_STYLE)
        settings = Settings(form=screen.form.value, menus=screen.menus, event_change=screen.change)
        extras = Extras(screen, screen.session.setting)
        solara.Div(classes=["fm-board"], children=[settings, screen.stage, extras])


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

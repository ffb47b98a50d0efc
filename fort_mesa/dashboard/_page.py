"""Puts the dashboard's page together, and answers the browser's requests.

The page has the panel of controls (settings.vue), the view of the run (run_view.vue) and a few
buttons beneath. The browser draws the first two from the data of `_page_data` and `_positions`.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import ipyvue
import solara
import traitlets

from fort_mesa._definitions.parameters import Parameters
from fort_mesa._mesa.totals import PlayedGame
from fort_mesa._show.series import Series
from fort_mesa.dashboard import (
    _page_data,
    _solara,  # noqa: F401 (importing it configures Solara)
)
from fort_mesa.dashboard._lessons import Lesson
from fort_mesa.dashboard._positions import PlayerPositions
from fort_mesa.dashboard._session import Session
from fort_mesa.dashboard._theory_plots import theory_plots
from fort_mesa.theory._prediction import obstacle

_PAGE_CSS = Path(__file__).with_name("page.css").read_text("utf-8")
_RUN_VIEW_TEMPLATE = Path(__file__).with_name("run_view.vue").read_text("utf-8")
_OPENING_PARAMETERS = {"initial_cooperation": 0.1}
JsonObject = dict[str, Any]


class RunView(ipyvue.VueTemplate):  # type: ignore[misc]
    """The server's half of run_view.vue, which shows the players, the curves and Play.

    Assigning to `frame`, `positions` or `overview` sends it to the browser, and the browser's
    call of `advance(...)` arrives at `vue_advance`, and so on. This is a plain widget, since
    rendering a Solara component would take longer than the rest of a frame.
    """

    template = traitlets.Unicode(_RUN_VIEW_TEMPLATE).tag(sync=True)
    frame = traitlets.Dict().tag(sync=True)
    positions = traitlets.Dict().tag(sync=True)
    overview = traitlets.Dict().tag(sync=True)

    def __init__(self, session: Session) -> None:
        self._session = session
        self._player_positions = PlayerPositions(session.run.model)
        self._selected_slot: int | None = None
        self._frames_sent = 0  # numbers the frames, so that even an unchanged one is sent
        self._advances_done = 0  # tells the browser that its `advance` has been answered
        super().__init__()
        self.refresh()

    def vue_advance(self, steps: int) -> None:
        """Take steps and send a frame. With 0, one step is taken, and its games are sent too."""
        run = self._session.run
        games = None
        if steps:
            run.advance(steps)
        else:
            games = run.watch_a_step()
        self._advances_done += 1
        has_outgrown_axis = run.steps > self.overview["axis_end"]
        self._send_frame(games, with_overview=has_outgrown_axis)

    def vue_reset(self, _: object = None) -> None:
        """Go back to step 0."""
        self._session.reset()
        self.refresh()

    def vue_select_player(self, slot: int | None) -> None:
        """Show the numbers of the player in this slot from now on, or with None nobody's."""
        self._selected_slot = slot
        self._send_frame()

    def vue_flip(self, slot: int) -> None:
        """Turn the c of the player in this slot into 1 − c."""
        self._session.run.flip(slot)
        self.refresh()

    def vue_paint(self, stroke: JsonObject) -> None:
        """Give the players in the stroke's `slots` its `c`."""
        self._session.run.paint(stroke["slots"], stroke["c"])
        self.refresh()

    def refresh(self) -> None:
        """Send everything again, after the run has been changed or replaced."""
        model = self._session.run.model
        if self._player_positions.model is not model:
            self._player_positions = PlayerPositions(model)
            self._selected_slot = None
        self._send_frame(with_overview=True)

    def _send_frame(
        self, games: list[PlayedGame] | None = None, *, with_overview: bool = False
    ) -> None:
        """Send the run's current state to the browser, in one message."""
        run = self._session.run
        self._frames_sent += 1
        counts = {"number": self._frames_sent, "advances_done": self._advances_done}
        with self.hold_sync():
            if with_overview:
                self.overview = _page_data.overview(self._session)
            self.positions = self._player_positions.current(run.legend_names)
            self.frame = _page_data.frame(run, games, self._selected_slot) | counts


class Tab:
    """All that the server keeps for one browser tab: its session, and what displays it."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.menus = _page_data.menus(session)
        self.run_view = RunView(session)
        # Each answer has a number, so that even an unchanged one is sent.
        self.form_state = solara.reactive(_page_data.form_state(session) | {"number": 0})

    def change(self, request: JsonObject) -> None:
        """Answer settings.vue, whose request has either a `link` to follow or new `texts`."""
        is_link = "link" in request
        if is_link:
            self.session.follow(request["link"])
        else:
            self.session.change(request["texts"])
        self.run_view.refresh()
        self.form_state.value = _page_data.form_state(self.session) | {
            "number": self.form_state.value["number"] + 1,
            "overwrites_controls": is_link,
        }

    def series_as_csv(self) -> str:
        return Series.from_run(self.session.run.model).to_csv()


@solara.component
def Dashboard(*, lessons: Sequence[Lesson] | None = None, **parameters: Any) -> None:
    """Show the dashboard, as a Solara component for an app or a notebook.

    Args:
        lessons: Your own, in the place of the usual ones. Each takes from ``parameters`` what
            its own setting leaves open.
        **parameters: Any model parameters, and ``rng``, to start from. A class given as
            ``agent_class``, here or in a lesson, joins the menu of rules.
    """

    def open_tab() -> Tab:
        opening = _OPENING_PARAMETERS | parameters
        if lessons is None:  # the usual lessons' texts are true only of their own settings
            return Tab(Session(opening))
        return Tab(Session(opening, lessons, for_lessons=parameters))

    tab = solara.use_memo(open_tab, [])
    with solara.Div(classes=["fm-page"]):
        solara.Title("fort-mesa")
        solara.Style(_PAGE_CSS)
        settings = Settings(form=tab.form_state.value, menus=tab.menus, event_change=tab.change)
        extras = Extras(tab, tab.session.run.setting)
        solara.Div(classes=["fm-board"], children=[settings, tab.run_view, extras])


@solara.component
def Extras(tab: Tab, setting: Parameters) -> None:
    """Show the buttons for the CSV file and the theory's plots, and those plots when asked.

    `setting` is that of the tab's run. As an argument, it makes Solara redraw when it changes.
    """
    is_open, set_open = solara.use_state(False)
    has_plots = not obstacle(setting)
    is_shown = is_open and has_plots
    plots = solara.use_memo(lambda: theory_plots(setting) if is_shown else [], [is_shown, setting])
    with solara.Div(classes=["fm-extras"]):
        with solara.FileDownload(tab.series_as_csv, "fort-mesa-series.csv", mime_type="text/csv"):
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
def Settings(
    form: JsonObject, menus: JsonObject, event_change: Callable[[JsonObject], None]
) -> None:
    """Show the lessons and the controls. settings.vue calls `event_change` as `change`."""

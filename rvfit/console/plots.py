"""The console's Bokeh figures. Their text is all our own; whatever has a user's name in it is on the page."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh import events, models
from bokeh.plotting import figure

from rvfit._arrays import Floats
from rvfit._errors import RVFitError
from rvfit.console.state import State
from rvfit.inference.periodogram import LEVELS, Peak, Periodogram, periodogram
from rvfit.views import curves
from rvfit.views.palette import ALERT, FAINT, INK, MARK, PALE, ZONE, colour
from rvfit.views.plan_view import outline, zone_edges

FOLDS = 3
MARKERS = ("circle", "square", "diamond", "triangle", "inverted_triangle")
_MANY = 200  # points, which are drawn smaller, and lose their error bars during a drag
_REACH = 10  # pixels from a click
_PHASE = np.linspace(-0.5, 0.5, 401)
_PLAIN = "return Number(tick.toPrecision(6)).toString()"


def _figure(x: str | None, y: str, *, zoom: str = "", **options: Any) -> Any:
    options = {"x_range": models.Range1d(), "y_range": models.Range1d(), "min_border_left": 56} | options
    plot = figure(
        tools=[models.BoxZoomTool(dimensions=zoom), models.ResetTool()] if zoom else [],
        sizing_mode="stretch_both",
        toolbar_location="above" if zoom else None,
        toolbar_inner=True,
        x_axis_label=x,
        y_axis_label=y,
        outline_line_color=INK,
        **options,
    )
    plot.toolbar.logo, plot.toolbar.autohide, plot.grid.visible = None, True, False
    for axis in plot.axis:
        axis.update(
            axis_label_text_font_style="normal", axis_label_text_font_size="12px", axis_label_standoff=2
        )
        axis.update(
            major_tick_out=0, major_tick_in=4, minor_tick_out=0, minor_tick_in=2, axis_label_text_color=INK
        )
    plot.axis.formatter = models.CustomJSTickFormatter(code=_PLAIN)
    plot.yaxis[0].ticker.desired_num_ticks = 4
    if x is None:
        plot.xaxis.major_label_text_font_size = "0px"
    return plot


def _line(plot: Any, shade: str = INK) -> Any:
    return plot.line("x", "y", source=models.ColumnDataSource({"x": [], "y": []}), color=shade)


def _points(plot: Any) -> tuple[Any, Any]:
    source = models.ColumnDataSource({key: [] for key in ("x", "y", "low", "high", "colour", "marker")})
    bars = plot.segment("x", "low", "x", "high", source=source, color="colour")
    return bars, plot.scatter(
        "x", "y", source=source, color="colour", marker="marker", size=6, line_color=None
    )


def _fill(renderer: Any, **columns: Any) -> None:
    """Only the columns that changed are sent. Single precision is finer than any screen."""
    source = renderer.data_source
    given = {key: one.astype("f4") if key in ("y", "low", "high") else one for key, one in columns.items()}
    if any(len(source.data[key]) != len(one) for key, one in given.items()):
        source.data = given
    elif changed := {key: one for key, one in given.items() if not np.array_equal(source.data[key], one)}:
        source.data.update(changed)


def _frame(span: Any, low: float, high: float, margin: float = 0.08) -> None:
    room = margin * (high - low or 1)
    span.update(start=low - room, end=high + room, reset_start=low - room, reset_end=high + room)


class Plots:
    """`send` takes what a click means, as a message for `act`."""

    def __init__(self, send: Callable[[dict[str, Any]], None]) -> None:
        self.series = _figure(None, "RV (m/s)", zoom="width")
        self.residuals = _figure("Time (d)", "O − C (m/s)", x_range=self.series.x_range)
        self.power = _figure(
            None, "Residual power", zoom="width", x_axis_type="log", x_range=models.Range1d(1, 1000)
        )
        self.window = _figure("Period (d)", "Window", x_axis_type="log", x_range=self.power.x_range)
        self.window.yaxis.ticker, self.residuals.yaxis[0].ticker.desired_num_ticks = [0, 1], 3
        _frame(self.window.y_range, 0, 1, 0.05)
        self.folds = [_figure("Phase from conjunction", "RV (m/s)") for _ in range(FOLDS)]
        for fold in self.folds:
            fold.xaxis.ticker = [-0.4, -0.2, 0, 0.2, 0.4]
            _frame(fold.x_range, -0.5, 0.5, 0)
        self.orbits = _figure(
            "x (au)", "y (au)", x_range=models.DataRange1d(), y_range=models.DataRange1d(), match_aspect=True
        )
        self.orbits.add_tools(wheel := models.WheelZoomTool())
        self.orbits.toolbar.active_scroll = wheel

        self.figures = [self.series, self.residuals, self.power, self.window, self.orbits, *self.folds]
        self._model, self._power, self._window = (
            _line(self.series),
            _line(self.power),
            _line(self.window, FAINT),
        )
        self._noise = _line(self.series, ALERT)
        self._fold_lines = [_line(fold) for fold in self.folds]
        self.residuals.hspan(0, color=FAINT)
        self._bars, self._dots = zip(*map(_points, (self.series, self.residuals, *self.folds)), strict=True)
        empty: dict[str, Any] = {"x": [], "y": []}
        self._gone = [
            plot.scatter("x", "y", source=models.ColumnDataSource(empty), marker="x", size=9, color=INK)
            for plot in (self.series, self.residuals)
        ]
        levels = models.ColumnDataSource({"y": [], "dash": []})
        self._levels = self.power.hspan("y", source=levels, color=ALERT, line_dash="dash")
        marks = models.ColumnDataSource({**empty, "anchor": [], "text": []})
        self._peaks = self.power.scatter(
            "x", "y", source=marks, marker="inverted_triangle", size=8, color=MARK
        )
        self.power.text(
            "x",
            "y",
            "text",
            source=marks,
            anchor={"field": "anchor"},
            y_offset=-4,
            text_font_size="11px",
            background_fill_color="white",
        )
        zones = models.ColumnDataSource({"inner": [], "outer": []})
        self._zones = self.orbits.annulus(
            0, 0, "inner", "outer", source=zones, color=ZONE, alpha=0.2, line_color=None
        )
        paths = models.ColumnDataSource({"xs": [], "ys": [], **empty, "text": []})
        self._paths = self.orbits.multi_line("xs", "ys", source=paths, color=INK)
        self.orbits.scatter("x", "y", source=paths, color=MARK, size=7)
        self.orbits.text("x", "y", "text", source=paths, x_offset=5, y_offset=-2, text_font_size="12px")
        self.orbits.scatter(0, 0, marker="star", size=9, color=colour(1))

        self._send = send
        self._state: State | None = None
        self._settled: State | None = None
        self._spectrum: Periodogram | None = None
        self._zero, self._time = 0, np.empty(0)
        self._heights = [np.empty(0)] * 2
        self.series.on_event(events.Tap, lambda event: self._click_point(0, event))
        self.residuals.on_event(events.Tap, lambda event: self._click_point(1, event))
        self.series.on_event(
            events.RangesUpdate, lambda _: self._state and self._draw_model(self._state, False)
        )
        self.power.on_event(events.Tap, self._click_peak)

    def show(self, state: State, folded: list[str], dragged: str | None) -> None:
        """While a slider of `dragged` is held, the axes, the periodogram and the other planets' folds wait."""
        dragging = dragged is not None
        fit, is_new = (
            state.fit,
            state.data.time is not self._time and not np.array_equal(state.data.time, self._time),
        )
        self._state, self._time = state, state.data.time
        if is_new:
            self._zero, self.residuals.xaxis.axis_label, ends = curves.time_axis(state.data.time)
            _frame(self.series.x_range, ends[0] - self._zero, ends[1] - self._zero, 0)
        data, error = fit.data, curves.displayed_errors(fit)
        owners = np.array([state.data.instruments.index(name) for name in data.instruments])[
            data.instrument_index
        ]
        style = {"colour": [colour(k) for k in owners], "marker": [MARKERS[k % len(MARKERS)] for k in owners]}
        parts, has_bars = fit.components(), not dragging or len(data) < _MANY

        def draw(k: int, plot: Any, x: Floats, y: Floats, *others: Floats) -> None:
            self._bars[k].visible = has_bars
            _fill(
                self._dots[k], x=x, y=y, **{"low": y - error, "high": y + error, **style} if has_bars else {}
            )
            if not dragging:
                self._dots[k].glyph.size = 6 if len(data) < _MANY else 4
                reach = np.minimum(error, 5 * np.median(error))
                heights = np.concatenate([y - reach, y + reach, *others])
                _frame(plot.y_range, np.nanmin(heights), np.nanmax(heights))

        gone, curve = self._left_out(state), self._draw_model(state, dragging)
        used = ~np.isin(np.arange(len(state.data)), list(state.left_out))
        left = curves.unexplained(fit)
        for k, (plot, y) in enumerate(
            ((self.series, fit.predict(data.time) + fit.residuals), (self.residuals, left))
        ):
            draw(k, plot, data.time - self._zero, y, *[curve] * (not k))
            self._heights[k] = np.empty(used.size)
            self._heights[k][used] = y
            span = plot.y_range  # a point that was left out stays in view, at the edge if need be
            self._heights[k][~used] = np.clip(
                gone[k], *np.interp([0.03, 0.97], [0, 1], [span.start, span.end])
            )
            _fill(self._gone[k], x=self._time[~used] - self._zero, y=self._heights[k][~used])
        planets = {planet.name: planet for planet in fit.planets}
        for k, name in enumerate(folded):
            if dragged in planets and name != dragged:
                continue
            phase, times = curves.folding(fit, planets[name], _PHASE)
            own = fit.components(times[len(times) // 2])[name]
            _fill(self._fold_lines[k], x=_PHASE, y=own)
            draw(2 + k, self.folds[k], phase, left + parts[name], own)
        self._draw_orbits(state)
        if not dragging and state is not self._settled:
            self._settled = state
            self._draw_spectrum(state, is_new)

    def _left_out(self, state: State) -> tuple[Floats, Floats]:
        rows = sorted(state.left_out)
        offsets = [state.values.get(f"{name}.offset", 0.0) for name in state.data.instrument[rows]]
        heights = state.data.rv[rows] - offsets
        return heights, heights - state.fit.predict(state.data.time[rows]) if rows else heights

    def _draw_model(self, state: State, is_hasty: bool) -> Floats:
        first, last = self.series.x_range.start + self._zero, self.series.x_range.end + self._zero
        time, curve = curves.model_curve(state.fit, first, last, 500, 8 if is_hasty else 100)
        noise = None if is_hasty else state.fit.predict_noise(time)
        _fill(
            self._noise,
            x=time[: 0 if noise is None else None] - self._zero,
            y=curve[:0] if noise is None else curve + noise,
        )
        self._model.glyph.line_color = PALE if curves.is_crowded(state.fit, last - first) else INK
        _fill(self._model, x=time - self._zero, y=curve)
        return curve

    def _draw_orbits(self, state: State) -> None:
        shapes, (edges, _) = [outline(planet) for planet in state.fit.planets], zone_edges(state.data.star)
        names = [planet.name for planet in state.fit.planets]
        size = max(
            [*(float(np.abs(one.path).max()) for one in shapes), 0.0 if edges is None else float(edges[-1])]
        )
        self._paths.data_source.data = {
            "xs": [one.path.real for one in shapes],
            "ys": [one.path.imag for one in shapes],
            "x": [one.place.real for one in shapes],
            "y": [one.place.imag for one in shapes],
            "text": [
                name[:12] * (abs(one.place) > size / 12) for name, one in zip(names, shapes, strict=True)
            ],
        }
        rings = np.empty(0) if edges is None else edges
        _fill(self._zones, inner=rings[:2], outer=rings[:1:-1])

    def _draw_spectrum(self, state: State, is_new: bool) -> None:
        self._spectrum = None
        with contextlib.suppress(RVFitError):  # too few points: the rest still stands
            self._spectrum = periodogram(state.fit, peaks=3)
        if (found := self._spectrum) is None:
            for renderer in (self._power, self._window, self._peaks, self._levels):
                renderer.data_source.data = {key: [] for key in renderer.data_source.data}
            return
        if is_new:
            _frame(self.power.x_range, found.period[-1], found.period[0], 0)
        for renderer, height in ((self._power, found.power), (self._window, found.window)):
            period, extremes = curves.thinned(found.period, height, 2000)
            _fill(renderer, x=period, y=extremes)
        levels = np.array([found.level(fap) for fap in LEVELS])
        top = 1.3 * max(found.power.max(), *levels)
        _fill(self._levels, y=levels, dash=["dotted", "dashed", "solid"])
        self.power.y_range.update(start=0, end=top, reset_start=0, reset_end=top)
        marked: list[Peak] = []
        for peak in found.peaks:  # those that stand out, each far enough from a higher one for its label
            marked += [peak] * (
                peak.fap < LEVELS[0] and all(abs(np.log(peak.period / one.period)) > 1.2 for one in marked)
            )
        period, power = np.reshape([(peak.period, peak.power) for peak in marked], (-1, 2)).T
        edges = (period > 2 * found.period[-1]).astype(int) + (period > found.period[0] / 2)
        anchors = [("bottom_left", "bottom_center", "bottom_right")[k] for k in edges]
        _fill(
            self._peaks,
            x=period,
            y=power + 0.04 * top,
            anchor=anchors,
            text=[f"{one:.5g} d" for one in period],
        )

    def _click_point(self, k: int, event: Any) -> None:
        plot = (self.series, self.residuals)[k]
        if self._time.size:
            across = (
                (self._time - self._zero - event.x)
                * plot.inner_width
                / (plot.x_range.end - plot.x_range.start)
            )
            up = (self._heights[k] - event.y) * plot.inner_height / (plot.y_range.end - plot.y_range.start)
            if (distance := np.hypot(across, up)).min() < _REACH:
                self._send({"action": "point", "value": int(distance.argmin())})

    def _click_peak(self, event: Any) -> None:
        """The highest within reach."""
        if (found := self._spectrum) is not None and event.x > 0:
            reach = (
                _REACH * np.log(self.power.x_range.end / self.power.x_range.start) / self.power.inner_width
            )
            distance = np.abs(np.log(found.period / event.x))
            near = np.flatnonzero(distance <= max(reach, distance.min()))
            self._send({"action": "peak", "value": float(found.period[near[found.power[near].argmax()]])})

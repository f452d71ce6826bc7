"""`explore`, and the object through which a program drives the panel."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.delayed import delayed_values
from symfish.analysis.fit_result import ByName, name_of
from symfish.analysis.numeric_point import NumericEquilibrium
from symfish.analysis.sensitivity.variations import Vary, own_value
from symfish.errors import InputError, Place
from symfish.model.delays import lag_fault
from symfish.model.model import Model, Name, require_model
from symfish.notation.document import counted
from symfish.report.explorer.page import Page
from symfish.report.explorer.scene import Stage
from symfish.report.explorer.sliders import Slider, sliders_of
from symfish.report.explorer.widgets import Widgets, require_ipywidgets
from symfish.simulation.run import Run, formula_of
from symfish.simulation.simulate import checked_times
from symfish.simulation.sweep_result import swept_symbol

_TIMES = 401


def explore(
    model: Model,
    *,
    vary: Vary = None,
    times: Any = None,
    catch: str | sp.Expr | None = None,
    stock: str | sp.Expr | None = None,
) -> "Explorer":
    """A notebook panel with sliders, and the run, the equilibria, the stock and the catch at their values.

    The equilibria come from Newton's method in floating point, so the list is not proved to be complete.

    Args:
        model: ordinary or delay equations. A missing value or start is 1 where that is allowed, and the panel says so.
        vary: the sliders, as names or with ranges, as in {"E": (0, 100), "x(0)": "50%:200%"}. The default is
            every parameter, from 0 to four times its value, as far as the model's assumptions allow.
        times: the times of the run, or its end. By default, it can settle or swing some times at the first values.
        catch: a formula for the catch per unit of time. The default is the model's definition of `catch`, if any.
        stock: a formula for the stock. The default is the sum of the states in the catch.
    """
    require_model(model, spatial=True)
    if model.space:
        raise InputError(
            "The model has diffusion, and the panel is for ordinary and delay equations. "
            "Explore its local_model, or use simulate or steady_profiles."
        )
    require_ipywidgets()
    if times is not None:
        asked = checked_times(times)
        times = np.linspace(0, asked[-1], _TIMES) if isinstance(times, numbers.Real) else np.unique(asked)
    return Explorer(model, vary, times, _formulas(model, catch, stock))


def _formulas(model: Model, catch: str | sp.Expr | None, stock: str | sp.Expr | None) -> dict[str, sp.Expr]:
    found = {name.name: meaning for name, meaning in model.definitions.items() if name.name == "catch"}
    for name, given in (("catch", catch), ("stock", stock)):
        if given is not None and not isinstance(given, str | sp.Expr):
            raise InputError(f"{name} must be a formula, as text or in SymPy, not {given!r}.")
        if given is not None:
            found[name] = formula_of(model, given, Place(f"<{name}>"))
    for node in delayed_values(found.values()):
        if fault := lag_fault(node.args[1], [*model.states, model.time], model.values):
            raise InputError(f"The delay in {node} {fault}.")
    if caught := [x for x in model.states if "catch" in found and found["catch"].has(x)]:
        found.setdefault("stock", sp.Add(*caught))
    return {name: found[name] for name in ("stock", "catch") if name in found}


class Explorer:
    """The panel that `explore` makes. It displays itself in a notebook, and its attributes follow the sliders.

    Attributes:
        values: each slider's value, by symbol or name. A state's name stands for its start.
        ranges: each slider's lowest and highest value.
        model: the model at these values.
        run: the `Run`, as far as it came; None if it could not start.
        stock: the stock at the run's times; None if there is no formula for it.
        catch: the same for the catch.
        points: each `NumericEquilibrium` that the search found, in floating point and never certified.
        notes: what the panel says of defaults, breakdowns and limits.
        widget: the ipywidgets box, to place among others.
    """

    def __init__(self, model: Model, vary: Vary, times: Any, formulas: Mapping[str, sp.Expr]) -> None:
        self._model, sliders, missing = sliders_of(model, vary, list(formulas.values()))
        self._sliders = {symbol: slider for slider in sliders for symbol in slider.symbols}
        self._settings = {symbol: slider.value for symbol, slider in self._sliders.items()}
        self._stage = stage = Stage(self._model, formulas)
        # A state that starts at zero is integrated in another form.
        ends = [dict.fromkeys(s.symbols, end) for s in sliders for end in (s.value, s.low, s.high)]
        cases = [stage.valued({**self._settings, **end}) for end in ends]
        for values, start in {
            tuple(np.sign(case[1])): case for case in cases[::-1] if np.isfinite(case[1]).all()
        }.values():
            stage.runner.prepare(values, start)
        self._times = np.linspace(0, stage.horizon(self._settings), _TIMES) if times is None else times
        self._times.flags.writeable = False
        span = float(self._times[0]), float(self._times[-1])
        self._page = Page(self._model, formulas, stage.rest.totals if stage.rest else [], span)
        self._remarks = self._opening_remarks(missing)
        self._widgets = Widgets(self._model, sliders, self._remarks, self._moved)
        self._update()

    def _opening_remarks(self, missing: list[sp.Symbol]) -> list[str]:
        def spelled(symbols: list[sp.Symbol]) -> str:
            values = {**{s: own_value(self._model, s) for s in symbols}, **self._settings}
            return ", ".join(f"{name_of(self._model, s)} = {values[s]:g}" for s in symbols)

        moved = [
            s
            for s, value in self._settings.items()
            if s not in missing and value != own_value(self._model, s)
        ]
        remarks = [
            (missing, "The model leaves these open, so the panel begins with defaults"),
            (moved, "To fit their sliders, these do not begin at the model's values"),
        ]
        return [f"{words}: {spelled(symbols)}." for symbols, words in remarks if symbols]

    def set(self, values: Mapping[Name, float] | None = None, /, **more: float) -> None:
        """Move some sliders, and update the panel once.

        Args:
            values: new values by name, each within its slider's range.
            more: the same, as keywords.
        """
        moves = {}
        for name, value in [*(values or {}).items(), *more.items()]:
            slider = self._sliders.get(symbol := swept_symbol(self._model, name))
            if slider is None:
                known = ", ".join(name_of(self._model, s) for s in self._sliders)
                raise InputError(
                    f"{name_of(self._model, symbol)} has no slider; these do: {known}. Name it in vary."
                )
            is_number = isinstance(value, numbers.Real | sp.Number) and not isinstance(value, bool)
            if not (is_number and slider.low <= float(value) <= slider.high):
                raise InputError(
                    f"{slider.label.text} must be a number from {slider.low:g} to {slider.high:g}, not {value!r}. "
                    "For another range, give one in vary."
                )
            moves[slider] = float(value)
        for slider, value in moves.items():
            self._settings.update(dict.fromkeys(slider.symbols, value))
            self._widgets.place(slider, value)
        self._update()

    def _moved(self, slider: Slider, value: float) -> None:
        self._settings.update(dict.fromkeys(slider.symbols, value))
        self._update()

    def _update(self) -> None:
        """Whatever happens, what belongs to earlier values does not stay."""
        self._scene = self._stage.empty(
            self._settings, ["The update was cut short. Move a slider to try again."]
        )
        try:
            self._scene = self._stage.scene(self._settings, self._times)
        except (ArithmeticError, ValueError) as error:
            self._scene = self._stage.empty(
                self._settings, [f"Nothing can be computed at these values: {error}"]
            )
        finally:
            self._widgets.view.value = self._page.html(self._scene)

    @property
    def values(self) -> Mapping[Name, float]:
        return ByName(self._settings)

    @property
    def ranges(self) -> Mapping[Name, tuple[float, float]]:
        return ByName({symbol: (slider.low, slider.high) for symbol, slider in self._sliders.items()})

    @property
    def model(self) -> Model:
        """A value that was never moved stays exact."""
        own = self._model
        return own.with_values(
            {s: value for s, value in self._settings.items() if s in own.states or value != own_value(own, s)}
        )

    @property
    def run(self) -> Run | None:
        scene, runner = self._scene, self._stage.runner
        run = scene.run
        if not len(run.times):
            return None

        def earlier(delay: float) -> Any:
            return runner.states(scene.values, scene.start, run.times - delay)[0]

        return Run(_frozen(run.times), _frozen(run.rows), self.model, "auto", run.steps, earlier)

    @property
    def stock(self) -> Any:
        return self._column("stock")

    @property
    def catch(self) -> Any:
        return self._column("catch")

    def _column(self, name: str) -> Any:
        names = self._stage.names
        return _frozen(self._scene.columns[:, names.index(name)]) if name in names else None

    @property
    def points(self) -> tuple[NumericEquilibrium, ...]:
        model = self.model if self._scene.points else self._model
        return tuple(
            NumericEquilibrium(
                {x: sp.Float(v) if v else sp.S.Zero for x, v in zip(model.states, point.state, strict=True)},
                point.feasible,
                point.verdict,
                point.roots,
                False,
                model,
                lambda: None,
                15,
                _linear=point.linear,
            )
            for point in self._scene.points
        )

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self._remarks, *self._scene.faults, *self._scene.notes)

    @property
    def widget(self) -> Any:
        return self._widgets.box

    def __repr__(self) -> str:
        count = len(set(self._sliders.values()))
        return f"A panel with {counted(count, 'slider')}. It shows in a running notebook."

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> dict[str, Any]:
        return {**self.widget._repr_mimebundle_(), "text/plain": repr(self)}


def _frozen(array: Any) -> Any:
    array.flags.writeable = False
    return array

"""Says why a run cannot go on: which term is undefined, or which state blows up."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import sympy as sp

from symfish.algebra.calculus import domain_of
from symfish.errors import SimulationError
from symfish.model.model import Model
from symfish.simulation.compiled import on_arrays
from symfish.simulation.flow import Flow


class Valued(Protocol):
    @property
    def model(self) -> Model: ...
    @property
    def values(self) -> Mapping[sp.Symbol, float]: ...


def _point(flow: Valued, t: Any, x: Any) -> dict[sp.Symbol, Any]:
    return {flow.model.time: t, **dict(zip(flow.model.states, x, strict=True)), **flow.values}


def _place(flow: Valued, t: float, x: Sequence[float], inside: sp.Expr | None = None) -> str:
    pairs = [(s, v) for s, v in zip(flow.model.states, x, strict=True) if inside is None or inside.has(s)]
    values = ", ".join(f"{state} = {value:.6g}" for state, value in pairs[:8])
    return f"t = {t:.7g}" + (f", where {values}" if values else "")


def _term_with(rate: sp.Expr, part: sp.Expr) -> sp.Expr:
    """The smallest product or function in a rate that has `part` as a factor's base or as an argument."""
    for node in sp.postorder_traversal(rate):
        if node.is_Mul and any(factor.is_Pow and factor.base == part for factor in node.args):
            return node.as_coeff_Mul()[1]
    return next(
        (n for n in sp.postorder_traversal(rate) if part in n.args and not (n.is_Add or n.is_Mul)), rate
    )


def undefined_term(flow: Valued, t: float, x: Sequence[float]) -> SimulationError | None:
    """The error for a point at which some rate has no finite value, or None if all have one."""
    model = flow.model
    point = _point(flow, t, x)
    for state, rate in model.rates.items():
        nodes = [n for n in sp.postorder_traversal(rate) if isinstance(n, sp.Expr)]
        values = dict(zip(nodes, on_arrays(nodes, point), strict=True))
        if math.isfinite(values[rate]):
            continue
        node = next(node for node in nodes if not math.isfinite(values[node]))
        cause = "is not a real number" if math.isnan(values[node]) else "is infinite"
        if node.is_Pow and values[node.base] == 0:
            node = _term_with(rate, node.base)
            cause = "is 0/0" if math.isnan(on_arrays([node], point)[0]) else "divides by zero"
        term = model._notation(node).text()
        advice = (
            "Start elsewhere, or change the term." if t == 0 else "Stop the run earlier, or change the term."
        )
        message = f"The term {term} in the rate of {state} {cause} at {_place(flow, t, x, node)}. {advice}"
        return SimulationError(message, t)
    return None


def stopped(flow: Flow, t: float, x: Sequence[float]) -> SimulationError:
    """The error for a run that makes no more progress at `t`."""
    model, start = flow.model, np.abs(flow.start)
    rates = np.array(on_arrays(list(model.rates.values()), _point(flow, t, x)))
    with np.errstate(all="ignore"):
        growth = np.nan_to_num(np.abs(x) / np.maximum(start, start.max() * 1e-3 or 1), nan=np.inf)
        speed = np.nan_to_num(np.abs(rates) * t / np.maximum(np.abs(x), start), nan=0)
        message = _edge_of_domain(flow, t, x, np.array(x) - 1e-5 * t * np.nan_to_num(rates))
    if message is None and growth.max() > 1e5:
        worst = int(np.argmax(growth))
        what = "passes the largest floating-point number" if abs(x[worst]) > 1e300 else "blows up"
        message = (
            f"{model.states[worst]} {what} near t = {t:.7g}, on its way to {'minus ' * bool(x[worst] < 0)}infinity. "
            "Stop the run earlier, or check the signs in its rate."
        )
    elif message is None and speed.max() > 1e7:
        state = model.states[int(np.argmax(speed))]
        message = f"The rate of {state} blows up near {_place(flow, t, x)}. Stop the run earlier."
    causes = "A rate may jump back and forth there, or change too fast for the length of the run."
    return SimulationError(message or f"The run makes no progress at {_place(flow, t, x)}. {causes}", t)


def _edge_of_domain(flow: Flow, t: float, x: Sequence[float], just_before: Sequence[float]) -> str | None:
    """Names a denominator or radicand that has become small, and is still falling fast."""
    model, nearest = flow.model, []
    points = _point(flow, [0, t * (1 - 1e-5), t], np.transpose([flow.start, just_before, x]))
    for state, rate in model.rates.items():
        domain = domain_of([rate])
        parts = [*domain.nonzero, *domain.nonnegative]
        for part, (first, before, now) in zip(parts, np.abs(on_arrays(parts, points)), strict=True):
            if now == 0 or (now < 1e-3 * (first or 1) and now < 0.1 * before):
                nearest.append((now / (first or 1), state, part, part in domain.nonzero))
    if not nearest:
        return None
    _, state, part, is_pole = min(nearest, key=lambda entry: entry[0])
    term, inner = (model._notation(e).text() for e in (_term_with(model.rates[state], part), part))
    cause = "is undefined" if is_pole else "stops being real"
    return f"The term {term} in the rate of {state} {cause} near t = {t:.7g}, where {inner} reaches 0."

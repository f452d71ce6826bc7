"""Harvest strategies, run side by side."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import cumulative_trapezoid

from symfish.algebra.delayed import delayed_values, earlier
from symfish.algebra.substitution import substitute
from symfish.analysis.harvest import strategies as rules
from symfish.analysis.harvest.comparison import Comparison, Outcome
from symfish.analysis.harvest.efforts import Efforts
from symfish.analysis.harvest.fishery import Fishery, checked_number, fishery_of, named_formula
from symfish.analysis.sensitivity.variations import Vary, range_of, requested
from symfish.errors import InputError, SimulationError
from symfish.model.assumptions import is_autonomous, require_values
from symfish.model.exact import exact
from symfish.model.model import Model, Name, require_model
from symfish.notation.names import name_key
from symfish.simulation.simulate import checked_times, simulate
from symfish.simulation.sweep import sweep

_FINE, _Z = 2000, 1.959964


def compare_strategies(
    model: Model,
    effort: Name,
    catch: str | sp.Expr,
    times: Any,
    strategies: Mapping[str, Any] | Sequence[Any] | None = None,
    *,
    price: Any = None,
    cost: Any = None,
    discount: Any = None,
    max_effort: float | None = None,
    stock: str | sp.Expr | None = None,
    vary: Vary = None,
    samples: int = 512,
    limit: float | None = None,
    seed: int = 0,
    progress: bool | None = None,
) -> Comparison:
    """The catch, profit and lowest stock under each strategy and, over uncertain parameters, its risk of collapse.

    Args:
        model: a model with values and a start, and without space.
        effort: as for `harvest`.
        catch: as for `harvest`.
        times: as for `simulate`.
        strategies: rules from `symfish.strategies`, numbers, or formulas for the effort; in a list, or under names.
            The default is one of each kind, each aimed at the maximum sustainable yield.
        price: as for `harvest`.
        cost: as for `harvest`.
        discount: as for `harvest`.
        max_effort: the greatest effort. The default, which a quota needs, is ten times that of the greatest yield.
        stock: as for `harvest`.
        vary: the range of each uncertain parameter or start, as {"r": (0.5, 1)} or {"r": "80%:120%"}.
        samples: how many sets of them, in a Latin hypercube. Every strategy meets the same ones.
        limit: the stock below which it has collapsed. The default is a tenth of the unfished stock, or half the
            start if that is less.
        seed: the sample's seed.
        progress: as for `sweep`.
    """
    require_model(model)
    fishery, asked = (
        fishery_of(model, effort, catch, price, cost, discount, max_effort, stock),
        np.unique(checked_times(times)),
    )
    if not asked[-1]:
        raise InputError("A comparison needs a time after the start.")
    unfished = fishery.model.with_values({fishery.effort: 0})
    require_values(
        unfished, [*unfished.rates.values(), fishery.profit, fishery.stock, fishery.discount or sp.S.Zero]
    )
    (msy, virgin), notes = _reference(fishery), list(fishery.notes)
    if limit is None:
        start = float(simulate(unfished, [0])[fishery.stock][0])
        limit = min(0.1 * (virgin or start), 0.5 * start)
    limit = checked_number(limit, "The limit", strict=False)
    if strategies is None:
        strategies = _usual(msy)
        notes.append(f"Each strategy aims at the maximum sustainable yield, {msy['catch']:.5g}.")
    most = fishery.max_effort or 10 * (msy.get("effort") or fishery.usual_effort or 1)
    efforts = _efforts(replace(fishery, max_effort=most), strategies, fishery.max_effort)
    lows, outcomes = _lowest(fishery, efforts, _draws(fishery, vary, samples, seed), asked[-1], progress), {}
    for (name, (rule, period)), low in zip(efforts.items(), lows, strict=True):
        outcomes[name], failures = _outcome(fishery, name, rule, period, asked), int(np.isnan(low).sum())
        if low.size:
            risk = float(np.mean(~(low >= limit)))
            outcomes[name] = replace(outcomes[name], risk=risk, risk_interval=_wilson(risk, low.size))
        notes += [f'Under "{name}", {failures} runs failed. They count as collapses.'] * bool(failures)
        if fishery.max_effort is None and np.isclose(outcomes[name].effort.max(), most):
            notes.append(f'Under "{name}" the effort reaches {most:.4g}, which is taken as the greatest.')
    return Comparison(MappingProxyType(outcomes), limit, MappingProxyType(msy), tuple(notes), fishery)


def _reference(fishery: Fishery) -> tuple[dict[str, float], float | None]:
    """The maximum sustainable yield, and the unfished stock."""
    if not is_autonomous(fishery.model):
        return {}, None
    efforts = Efforts(fishery)
    stock, best = efforts.along.measure(fishery.stock), efforts.along.greatest(efforts.allowed, fishery.catch)
    msy = {"effort": best.value, "catch": efforts.catch(best), "stock": stock(best)} if best else {}
    return msy, stock(efforts.unfished) if efforts.unfished else None


def _usual(msy: Mapping[str, float]) -> dict[str, rules.Strategy]:
    if not msy:
        raise InputError(
            "The model has no maximum sustainable yield for the usual strategies to aim at. Give your own."
        )
    effort, catch, stock = (float(f"{msy[key]:.6g}") for key in ("effort", "catch", "stock"))
    return {
        "constant effort": rules.constant_effort(effort),
        "constant quota": rules.constant_quota(catch),
        "closed season": rules.closed_season(2 * effort),
        "threshold rule": rules.threshold_rule(effort, 0.4 * stock, stock),
    }


def _efforts(fishery: Fishery, strategies: Any, bound: float | None) -> dict[str, tuple[sp.Expr, float]]:
    """Each one's formula, and the length of its year if it has seasons."""
    given = [strategies] if isinstance(strategies, str | rules.Strategy) else strategies
    if not isinstance(given, Mapping | Sequence) or not given:
        raise InputError(
            "strategies is a list or a dictionary, such as [symfish.strategies.constant_effort(20)]."
        )
    found = {}
    for name, one in (
        given.items() if isinstance(given, Mapping) else ((getattr(s, "name", s), s) for s in given)
    ):
        if str(name) in found:
            raise InputError(
                f'Two strategies are called "{name}". Give them in a dictionary, under their own names.'
            )
        formula = one if isinstance(one, str | rules.Strategy) else exact(one, "A strategy")
        rule = (
            formula._rule(fishery)
            if isinstance(formula, rules.Strategy)
            else named_formula(fishery.model, formula, "strategy")
        )
        if rule.has(fishery.effort) or rule.is_negative:
            raise InputError(
                f'The strategy "{name}" must give an effort that is not negative, and cannot use {fishery.effort}.'
            )
        rule = rule if rule.is_number or isinstance(one, rules.Strategy) else sp.Max(rule, 0)
        rule = rule if bound is None else sp.Min(rule, exact(bound, "The greatest effort"))
        found[str(name)] = rule, getattr(one, "_period", 0.0)
    return found


def _draws(fishery: Fishery, vary: Vary, samples: int, seed: int) -> dict[Name, Any]:
    from scipy.stats import qmc

    if vary is None:
        return {}
    if not isinstance(samples, int) or not 2 <= samples <= 1_000_000:
        raise InputError(f"samples must be a whole number from 2 to 1000000, not {samples!r}.")
    groups = requested(fishery.model, vary)
    if any(fishery.effort in group for group in groups):
        raise InputError(f"The strategies set the effort {fishery.effort}, so it cannot be uncertain.")
    unit = qmc.LatinHypercube(len(groups), rng=seed).random(samples).T
    return {
        symbol: low + (high - low) * shares
        for (group, given), shares in zip(groups.items(), unit, strict=True)
        for symbol, (low, high) in zip(
            group, range_of(fishery.model, group, given or "80%:120%"), strict=True
        )
    }


def _under(fishery: Fishery, rule: sp.Expr, totals: Sequence[sp.Expr]) -> Model:
    """The model with the rule in place of the effort, and a further state for the integral of each total."""
    model, namer = fishery.model, fishery.model._namer()
    added = {namer.one("Y", "V"): total for total in totals}
    rates = {u: _ruled(fishery, rule, rate) for u, rate in {**model.rates, **added}.items()}
    return model._changed(
        states=tuple(rates),
        rates=MappingProxyType(rates),
        initial=MappingProxyType({**model.initial, **dict.fromkeys(added, sp.S.Zero)}),
        _symbols={**model._symbols, **{name_key(u): u for u in added}},
    )


def _ruled(fishery: Fishery, rule: sp.Expr, expr: sp.Expr) -> sp.Expr:
    model = fishery.model
    past = {
        node: earlier(rule, node.args[1], model.states, model.time)
        for node in delayed_values([expr])
        if node.args[0] == fishery.effort
    }
    return substitute(expr, {fishery.effort: rule, **past})


def _times(end: float, period: float, fewest: int) -> Any:
    """Enough to show each season."""
    return np.linspace(0, end, max(fewest, fewest // 50 * round(min(end / (period or math.inf), 5000))) + 1)


def _lowest(
    fishery: Fishery,
    efforts: Mapping[str, tuple[sp.Expr, float]],
    draws: Mapping[Name, Any],
    end: float,
    progress: bool | None,
) -> Any:
    """The least stock, by strategy and sample. A parameter picks the strategy, so that one kernel serves all."""
    if not draws:
        return np.zeros((len(efforts), 0))
    pick, (*others, last) = fishery.model._namer().one("strategy"), (rule for rule, _ in efforts.values())
    rule = sp.Piecewise(*((rule, pick < k + sp.S.Half) for k, rule in enumerate(others)), (last, True))
    model = _under(fishery, rule, [])
    model = model._changed(parameters=(*model.parameters, pick), _symbols={**model._symbols, pick.name: pick})
    table = {symbol: np.tile(values, len(efforts)) for symbol, values in draws.items()}
    table[pick] = np.repeat(np.arange(len(efforts)), len(next(iter(draws.values()))))
    times = _times(end, min((period for _, period in efforts.values() if period), default=0), 400)
    runs = sweep(
        model,
        table,
        times,
        columns=[_ruled(fishery, rule, fishery.stock)],
        summary="min",
        rtol=1e-6,
        progress=progress,
    )
    return runs.values.reshape(len(efforts), -1)


def _wilson(share: float, count: int) -> tuple[float, float]:
    shift = _Z**2 / count
    middle, half = share + shift / 2, math.sqrt(shift * share * (1 - share) + shift**2 / 4)
    return max((middle - half) / (1 + shift), 0), min((middle + half) / (1 + shift), 1)


def _outcome(fishery: Fishery, name: str, rule: sp.Expr, period: float, asked: Any) -> Outcome:
    worth = fishery.profit * sp.exp(-(fishery.discount or 0) * fishery.model.time)
    fine = np.union1d(_times(asked[-1], period, _FINE), asked)
    try:
        run = simulate(_under(fishery, rule, [fishery.catch, worth]), fine)
    except SimulationError as error:
        raise SimulationError(f'Under "{name}": {error}') from None
    effort, catch, stock = (
        run[_ruled(fishery, rule, e)] for e in (fishery.effort, fishery.catch, fishery.stock)
    )
    (total, profit), shown, drawn = (
        run.values[-1, -2:].tolist(),
        np.searchsorted(fine, asked),
        (fine, stock, catch),
    )
    if 0 < 3 * period <= asked[-1] <= 5000 * period:
        ends = np.arange(0, asked[-1] * (1 + 1e-9), period)
        sums = cumulative_trapezoid(stock, fine, initial=0), run.values[:, -2]
        means = [np.diff(np.interp(ends, fine, column)) / period for column in sums]
        drawn = ends[1:] - period / 2, means[0], means[1]
    priced = None if fishery.price is None and fishery.discount is None else profit
    return Outcome(
        asked, effort[shown], catch[shown], stock[shown], total, priced, float(stock.min()), None, None, drawn
    )

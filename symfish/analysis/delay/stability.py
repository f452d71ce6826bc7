"""Linear stability of one equilibrium of a delay model."""

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symfish.algebra.calculus import corners
from symfish.algebra.polynomials import TooLarge, Undefined
from symfish.analysis.delay.crossing import Crossings, crossings_of
from symfish.analysis.delay.quasipolynomial import Quasipolynomial, Terms, expanded
from symfish.analysis.delay.stability_result import DelayStability
from symfish.analysis.numeric_point import NumericEquilibrium
from symfish.analysis.stability_result import Stability
from symfish.errors import InputError
from symfish.model.model import Model

_NEVER = (sp.S.NegativeOne,)


def delay_stability(model: Model, instant: Stability) -> DelayStability:
    """`instant` is the stability of the same point in the model without its delays."""
    point, namer = instant.point, model._namer()
    namer.reserve([instant.variable, *instant._abbreviations])
    found = DelayStability(instant.variable, namer.one("ω", "ν", "w"), "undecided", point, model, instant)
    if isinstance(point, NumericEquilibrium):
        return _numeric(found, point)
    if any(corner.has(*model.states) for corner in corners(list(model.rates.values()))):
        return replace(found, _why="the rates switch from one formula to another")
    if instant._linear is None:
        return replace(found, _why=instant._why)
    try:
        instant._linear.namer.reserve([found.frequency])
        quasi = Quasipolynomial(model, instant._linear)
    except (TooLarge, Undefined) as error:
        return replace(
            found,
            _why="it is too large for formulas"
            if isinstance(error, TooLarge)
            else "the rates have no derivative there",
        )
    delayed = [terms for terms in quasi.factors if len(terms) > 1]
    found = replace(found, _matrices=quasi.matrices, _factors=quasi.factors, _names=quasi.abbreviations)
    if not delayed:
        return replace(found, verdict=instant.verdict, _conditions=instant._conditions, _case="no effect")
    if any(quasi.sign(sum(part[0] for part in terms.values())) == -1 for terms in quasi.factors):
        return replace(found, verdict="unstable", _conditions=_NEVER, _case="real root")
    active = {k for terms in delayed for powers in terms for k, power in enumerate(powers) if power}
    if len(active) == 1 and not point.free:
        (k,) = active
        with suppress(TooLarge, Undefined):
            single = [{powers[k : k + 1]: part for powers, part in terms.items()} for terms in delayed]
            return _with_one_delay(
                replace(
                    found,
                    _delay=model.delays[k],
                    _crossings=[crossings_of(quasi, terms, found.frequency) for terms in single],
                ),
                single,
            )
    return found


def _with_one_delay(found: DelayStability, factors: list[Terms]) -> DelayStability:
    base, crossings = found._instant._conditions, found._crossings
    if base is None:
        return found
    for c in (c for c in crossings if base == () and c.angle and len(c.polynomial) == 2):
        c.side = 1  # λ + a + b exp(-λτ) with a + b > 0 and b² > a² has b > 0
    # With one frequency every crossing is to the right, so what is unstable without the delay stays so.
    is_one_way = all(
        c.count == 0 or (c.angle and (c.count == 1 or len(c.polynomial) == 2)) for c in crossings
    )
    if is_one_way and base == _NEVER:
        return replace(
            found,
            verdict="unstable" if found._instant.verdict == "unstable" else "not stable",
            _conditions=base,
            _case="never",
        )
    if all(c.count == 0 for c in crossings):
        return replace(found, verdict=found._instant.verdict, _conditions=base, _case="no crossing")
    if not is_one_way:
        return found
    limits = [_limit(found, c, terms) for c, terms in zip(crossings, factors, strict=True) if c.count != 0]
    return (
        replace(found, _case="one way")
        if None in limits
        else replace(found, verdict="conditional", _conditions=(*base, *limits), _case="one way")
    )


def _limit(found: DelayStability, crossings: Crossings, terms: Terms) -> sp.Expr | None:
    """What is positive below the first critical delay, given stability without the delay."""
    if not crossings.frequencies:
        return None
    ((frequency, _),) = crossings.frequencies
    if crossings.count == 1:
        return crossings.first_angle().xreplace({found.frequency: frequency}) / frequency - found._delay
    # λ + a + b exp(-λτ), which has no critical delay while a ≥ |b|.
    a, b = terms[0,][0], terms[1,][0]
    return sp.acos(-a / sp.Max(a, b, evaluate=False)) - found._delay * sp.sqrt(
        sp.Max(b**2 - a**2, 0, evaluate=False)
    )


def _numeric(found: DelayStability, point: NumericEquilibrium) -> DelayStability:
    if point._linear is None:
        raise InputError("The rates have no derivative at this point, so it has no Jacobian.")
    matrices = [
        [[sp.Rational(v) for v in row] for row in m.tolist()]
        for m in (point._linear.present, *point._linear.delayed)
    ]
    try:
        factors = expanded(matrices, lambda c: c if c in (0, 1) else sp.Float(c, 15))
    except TooLarge:
        factors = []
    shown = [[[sp.Float(v, 15) if v else v for v in row] for row in matrix] for matrix in matrices]
    conditions = None if point.verdict == "undecided" else () if point.verdict == "stable" else _NEVER
    return replace(
        found,
        verdict=point.verdict,
        _conditions=conditions,
        _matrices=shown,
        _factors=factors,
        _why="" if factors else "it is too large for formulas",
    )

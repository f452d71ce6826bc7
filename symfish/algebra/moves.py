"""The moves of elimination. Each returns the cases that replace a case, or None if it does not apply."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import sympy as sp

from symfish.algebra.branch import Branch, Empty
from symfish.algebra.effort import spend
from symfish.algebra.polynomials import (
    Poly,
    Ratio,
    Undefined,
    coefficients,
    collected,
    pseudo_remainder,
    used,
)
from symfish.algebra.substitution import distinct_nodes

Cases = list[Branch] | None
_MAX_INVERTED = 80  # nodes


def surviving(*makers: Callable[[], Branch]) -> list[Branch]:
    cases = []
    for make in makers:
        try:
            cases.append(make())
        except (Empty, Undefined):
            continue
    return cases


def set_zero(branch: Branch) -> Cases:
    """Put in 0 for an unknown that an equation sets to zero."""
    for equation in branch.equations:
        if (
            len(equation) == 1
            and len(equation[0]) == 1
            and (generator := used(equation[0])[0]) in branch.unknowns
        ):
            return surviving(lambda: branch.without(equation).solved(generator, branch.ring.constant(0)))  # noqa: B023
    return None


def split_product(branch: Branch) -> Cases:
    """f g = 0 is f = 0, or f != 0 and g = 0."""
    equation = next((factors for factors in branch.equations if len(factors) > 1), None)
    if equation is None:
        return None
    first, *rest = sorted(equation, key=len)
    others = branch.without(equation)
    remainder = replace(others, equations=(*others.equations, tuple(rest)))
    return surviving(lambda: others.where([first]), lambda: remainder.where(nonzero=[first]))


@dataclass(frozen=True)
class Pivot:
    """An equation that reads slope * unknown + rest = 0."""

    equation: tuple[Poly, ...]
    unknown: int
    slope: Poly
    rest: Poly
    is_known: bool  # the value holds no other unknown
    is_safe: bool  # the slope cannot vanish

    @property
    def value(self) -> Ratio:
        return Ratio.of(-self.rest, self.slope)


def pivots(branch: Branch) -> list[Pivot]:
    """The ways to solve an equation linearly, the cheapest first. Early unknowns are kept for last."""
    ring = branch.ring
    hidden = [ring.symbols_in(ring.atoms.keys() & used(factors[0])) for factors in branch.equations]
    in_atoms = set().union(*hidden)
    ranked = []
    for equation, inside in zip(branch.equations, hidden, strict=True):
        p, unknowns = equation[0], branch.unknowns_in(equation[0])
        degrees = p.degrees()
        for unknown in sorted(unknowns - inside, reverse=True):
            if degrees[unknown] != 1:
                continue
            # One function inside another is worth it only if a single equation is then left.
            if unknown in in_atoms and inside & unknowns and (len(branch.unknowns) > 2 or len(p) > 6):
                continue
            rest, slope = coefficients(p, unknown)
            constant = slope.is_constant() or not branch.varying(slope)
            safe = constant or all(factor in branch.nonzero for factor in branch.factors(slope))
            known = len(unknowns) == 1
            rank = (
                not known,
                unknown in in_atoms,
                not safe,
                not constant,
                _degree(p, unknowns),
                len(unknowns),
                -unknown,
            )
            ranked.append((rank, Pivot(equation, unknown, slope, rest, known, safe)))
            if constant and unknown not in in_atoms:
                break
    return [pivot for _, pivot in sorted(ranked, key=lambda pair: pair[0])]


def _degree(p: Poly, unknowns: set[int]) -> int:
    if p.total_degree() == 1:
        return 1
    return int(max(sum(powers[u] for u in unknowns) for powers in p.monoms()))


def substitute_pivot(branch: Branch, pivot: Pivot) -> list[Branch]:
    others = branch.without(pivot.equation)
    cases = surviving(lambda: others.where(nonzero=[pivot.slope]).solved(pivot.unknown, pivot.value))
    return cases if pivot.is_safe else cases + surviving(lambda: others.where([pivot.slope, pivot.rest]))


def _inverse(expr: sp.Expr, value: sp.Expr, branch: Branch) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """For f(u) = value with f one-to-one: u, its value, and what must be positive."""
    ring = branch.ring
    unknowns = [ring.meanings[u] for u in branch.unknowns]
    if expr.is_Pow and not expr.exp.is_integer and not expr.exp.has(*unknowns):
        return expr.base, ring.plain(ring.root(ring.ratio(value), expr.exp)), value
    if expr.is_Pow and not expr.base.has(*unknowns):
        return expr.exp, sp.log(value) / sp.log(expr.base), value
    if (
        isinstance(expr, sp.exp)
        and value != 0
        and (expr.args[0].could_extract_minus_sign() or sp.numer(value) == 1)
    ):
        return -expr.args[0], sp.log(1 / value), value  # ln(r) reads better than -ln(1/r)
    inverses = {
        sp.exp: (sp.log, value),
        sp.log: (sp.exp, sp.S.One),
        sp.sinh: (sp.asinh, sp.S.One),
        sp.tanh: (sp.atanh, 1 - value**2),
        sp.atan: (sp.tan, sp.pi**2 - 4 * value**2),
    }
    if expr.func not in inverses:
        return None
    function, positive = inverses[expr.func]
    return expr.args[0], function(value), positive


def invert_atom(branch: Branch) -> Cases:
    """a f(u) + b = 0 is u = f^-1(-b/a). Two powers of one base are first divided into one."""
    ring = branch.ring
    for equation in branch.equations:
        varying = branch.varying(equation[0])
        terms = collected(equation[0], varying) if not ring.atoms.keys().isdisjoint(varying) else []
        if len(terms) == 1:
            terms.insert(0, (ring.context.constant(1), ring.context.constant(0)))
        if len(terms) != 2:
            continue
        (low, a), (high, b) = terms
        others = branch.without(equation)
        if len(branch.factors(low)) > 1:
            continue
        quotient, value = Ratio.of(high, low), Ratio.of(-a, b)
        try:
            sides = ring.plain(quotient), ring.plain(value)
            if (size := len(distinct_nodes(sides))) > _MAX_INVERTED:
                continue
            spend(150 * size)
            are_powers = all(isinstance(node, sp.exp | sp.log) for node in sides[0].atoms(sp.Function))
            inverse = _inverse(
                sp.powsimp(sides[0], combine="exp") if are_powers else sides[0], sides[1], branch
            )
        except Undefined:
            inverse = (sp.S.Zero, sp.S.Zero, sp.S.NegativeOne)
        if inverse is None:
            continue
        argument, solution, positive = inverse

        def generic() -> Branch:
            if positive.is_number and not positive.is_positive:  # noqa: B023
                raise Empty
            case = others.where(nonzero=[low])  # noqa: B023
            if quotient.den.is_one() and high.total_degree() == 1:  # noqa: B023
                case = case.solved(used(high)[0], value)  # noqa: B023
            case = replace(case, positive=(*case.positive, ring.ratio(positive)))  # noqa: B023
            return case.where([ring.ratio(argument - solution).num])  # noqa: B023

        return surviving(generic, lambda: others.where([low, high]))  # noqa: B023
    return None


def entangled(branch: Branch) -> list[tuple[Poly, ...]]:
    """The equations that are left when those with an unknown of their own are taken away, again and again."""
    equations = [(equation, branch.unknowns_in(equation[0])) for equation in branch.equations]
    while True:
        shared = [
            (equation, unknowns)
            for equation, unknowns in equations
            if unknowns <= set().union(*(theirs for other, theirs in equations if other is not equation))
        ]
        if len(shared) == len(equations):
            return [equation for equation, _ in equations]
        equations = shared


def divide(branch: Branch) -> Cases:
    """One step of Euclid's algorithm on two equations that share an unknown."""
    equations = entangled(branch) if branch.is_polynomial() else []
    if not equations:
        return None
    unknown = max(u for equation in equations for u in branch.unknowns_in(equation[0]))
    sharing = [equation for equation in equations if equation[0].degrees()[unknown] > 0]
    low, high = sorted(sharing, key=lambda equation: (equation[0].degrees()[unknown], len(equation[0])))[:2]
    leading = coefficients(low[0], unknown)[-1]
    tail = low[0] - leading * branch.ring.context.gen(unknown) ** low[0].degrees()[unknown]
    return surviving(
        lambda: branch.without(high).where([pseudo_remainder(high[0], low[0], unknown)], [leading]),
        lambda: branch.without(low).where([leading, tail]),
    )


def split_at_zero(branch: Branch, states: tuple[int, ...]) -> Cases:
    """Set a state apart from zero, in a case whose relations may allow both."""
    for state in _undecided(branch, states):
        value = branch.reduced(branch.ring.variable(state))
        marked = replace(branch, present=branch.present | {state})
        if not value or all(factor in branch.nonzero for factor in branch.factors(value.num)):
            return [marked]
        return surviving(lambda: marked.where([value.num]), lambda: marked.where(nonzero=[value.num]))  # noqa: B023
    return None


def _undecided(branch: Branch, states: tuple[int, ...]) -> Iterator[int]:
    bound = set().union(*(branch.unknowns_in(p) for p in branch.relations))
    for state in states:
        if state not in branch.present and (state in bound or state not in branch.unknowns):
            yield state

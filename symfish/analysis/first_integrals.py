"""Functions of the states that stay constant along every solution."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import comb

import sympy as sp
from flint import arb_mat, ctx, fmpq, fmpq_mat

from symfish.algebra.balls import enclosure
from symfish.algebra.branch import Branch
from symfish.algebra.calculus import derivative
from symfish.algebra.effort import Allowance, spend
from symfish.algebra.lumping import at_point, generic_point
from symfish.algebra.matrices import null_space
from symfish.algebra.polynomials import Ratio, TooLarge, Undefined, collected, irreducible_factors, times
from symfish.algebra.sampling import generic_value
from symfish.algebra.writing import length, written
from symfish.analysis.frame import Frame, require_autonomous
from symfish.analysis.planar import planar_integrals
from symfish.model.delays import require_undelayed
from symfish.model.model import Model
from symfish.notation.document import Block, Paragraph, run_on, sentence
from symfish.notation.typeset import Listing

_MAX_ANSATZ = 130
_MAX_DEGREE = 4
_EFFORT = 5


@dataclass(frozen=True, repr=False)
class FirstIntegrals(Listing[sp.Expr]):
    """A sequence of independent first integrals, the simplest first."""

    _integrals: tuple[sp.Expr, ...]
    _model: Model
    _is_cut_short: bool = False

    def _items(self) -> Sequence[sp.Expr]:
        return self._integrals

    def _blocks(self) -> list[Block]:
        short: list[Block] = [Paragraph(["The search ran out of its budget."])] * self._is_cut_short
        if not self:
            return run_on(
                [
                    Paragraph(["No linear, polynomial, logarithmic or planar first integral was found."]),
                    *short,
                ]
            )
        stem, write = self._model._namer().stem("HVWQ"), self._model._notation
        names = [sp.Symbol(f"{stem}{i}" if len(self) > 1 else stem) for i in range(1, len(self) + 1)]
        shown = [write.equation(name, integral) for name, integral in zip(names, self, strict=True)]
        opening = "Every solution conserves" + (" the independent quantities" if len(self) > 1 else "")
        return run_on(sentence([opening], shown) + short)


def first_integrals(model: Model) -> FirstIntegrals:
    """Independent functions H of the states with dH/dt = 0, for all values of the parameters.

    Polynomials of degree up to four plus logarithms are found by undetermined coefficients; planar systems
    are also tried as Hamiltonian or separable. Each result is verified, and their gradients are independent.

    Args:
        model: an autonomous model.
    """
    require_autonomous(model, "first integrals")
    require_undelayed(model, "first integrals are sought")
    frame, found = Frame(model), list[sp.Expr]()
    most = len(model.states) - any(rate != 0 for rate in frame.rates)

    def search() -> None:
        for candidate in _candidates(frame) if most else ():
            if _is_conserved(frame, candidate) and _are_independent([*found, candidate], model.states):
                found.append(candidate)
            if len(found) == most:
                break

    is_whole = Allowance(_EFFORT).suffices(search)
    return FirstIntegrals(tuple(found), model, not is_whole)


def conserved_totals(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """The linear first integrals, each under a state that occurs in no other."""
    totals = Allowance(_EFFORT).attempt(_totals, Frame(model)) or []
    return {max(total.free_symbols & set(model.states), key=model.states.index): total for total in totals}


def _totals(frame: Frame) -> list[sp.Expr]:
    return _combinations(frame, list(frame.states)) or _balanced(frame)


def _balanced(frame: Frame) -> list[sp.Expr]:
    """The totals in which the rates cancel term by term. Unlike the ansatz, this needs no common denominator."""
    tables: list[dict[object, Ratio]] = [{} for _ in frame.states]
    try:
        for table, terms in zip(tables, frame.terms, strict=True):
            spend(100 * len(terms))
            for term in terms:
                coefficient, shape = term.as_independent(
                    *term.free_symbols.intersection(frame.states), as_Add=False
                )
                table[shape] = frame.ring.ratio(coefficient) + table.get(shape, 0)
        return list(_null_combinations(frame, list(frame.states), tables))
    except (TooLarge, Undefined):
        return []


def _candidates(frame: Frame) -> Iterator[sp.Expr]:
    states = frame.states
    yield from _totals(frame)
    logarithms = [sp.log(argument) for argument in _logarithm_arguments(frame)]
    degrees = [d for d in range(1, _MAX_DEGREE + 1) if comb(len(states) + d, d) <= _MAX_ANSATZ]
    for degree in sorted({1, *degrees[1:2], *degrees[-1:]}):
        monomials = [
            sp.Mul(*c) for d in range(1, degree + 1) for c in combinations_with_replacement(states, d)
        ]
        yield from sorted(_combinations(frame, [*states, *logarithms, *monomials[len(states) :]]), key=length)
    if len(states) == 2:
        yield from planar_integrals(frame)


def _logarithm_arguments(frame: Frame) -> list[sp.Expr]:
    """The states and sums that divide a rate, or that a rate is divided by."""
    ring, found = frame.ring, dict[sp.Expr, None]()
    case = Branch(ring, tuple(range(len(frame.states))))
    for index, rate in enumerate(frame.rates):
        try:
            value = ring.ratio(rate)
            factors = [
                *irreducible_factors(value.den),
                *(p for p in irreducible_factors(value.num) if case.varying(p) == [index]),
            ]
        except TooLarge:
            continue
        for p in factors:
            if (
                case.varying(p)
                and p.total_degree() <= 4
                and len(p) <= 3
                and not ring.atoms.keys() & set(case.varying(p))
            ):
                expr = written(ring, Ratio.of(p / p.factor()[0]))
                if frame.signs(ring, frame.states).sign(ring.ratio(expr)) == 1:
                    found[expr] = None
    return list(found)


def _along_solutions(frame: Frame, expr: sp.Expr) -> Ratio:
    ring = frame.ring
    parts = (
        ring.ratio(derivative(expr, x)) * ring.ratio(f)
        for x, f in zip(frame.states, frame.rates, strict=True)
        if expr.has(x)
    )
    return sum(parts, ring.constant(0))


def _combinations(frame: Frame, ansatz: list[sp.Expr]) -> list[sp.Expr]:
    """All combinations of the ansatz that are conserved.

    The linear system is first solved at one generic point, which is quick and shows which terms take part.
    """
    ring = frame.ring
    try:
        slopes = [_along_solutions(frame, term) for term in ansatz]
        common = ring.context.constant(1)
        for slope in slopes:
            common = times(common, slope.den / common.gcd(slope.den))
        case = Branch(ring, tuple(range(len(frame.states))))
        columns = [times(slope.num, common / slope.den) for slope in slopes]
        varying = {g for column in columns for g in case.varying(column)}
        point = {g: value for g, value in generic_point(case).items() if g not in varying}
        spend(sum(map(len, columns)) * (5 + ring.context.nvars() / 4))
        shadows = [at_point(column, point).to_dict() for column in columns]
        monomials = sorted({monomial for shadow in shadows for monomial in shadow})
        if len(monomials) * len(ansatz) > 400_000:
            return []
        spend(len(monomials) * len(ansatz) * (1 + ring.context.nvars() / 12))
        rows = [[shadow.get(monomial, fmpq(0)) for shadow in shadows] for monomial in monomials]
        reduced, rank = fmpq_mat(rows).rref() if rows else (fmpq_mat(0, len(ansatz)), 0)
        supports = [
            [j for j, c in enumerate(v) if c]
            for v in null_space(reduced.tolist()[:rank], len(ansatz), fmpq(1))
        ]
        return [
            found for support in supports for found in _on_support(frame, ansatz, columns, support, varying)
        ]
    except (TooLarge, Undefined):
        return []


def _on_support(
    frame: Frame, ansatz: list[sp.Expr], columns: list[object], support: list[int], varying: set[int]
) -> Iterator[sp.Expr]:
    tables: list[dict[object, Ratio]] = [
        {str(m): Ratio.of(c) for m, c in collected(columns[j], varying) if not c.is_zero()} for j in support
    ]
    return _null_combinations(frame, [ansatz[j] for j in support], tables)


def _null_combinations(
    frame: Frame, parts: list[sp.Expr], tables: list[dict[object, Ratio]]
) -> Iterator[sp.Expr]:
    """Weighted sums of the parts, with weights that cancel every entry of their tables."""
    ring, zero = frame.ring, frame.ring.constant(0)
    rows = [
        [table.get(key, zero) for table in tables] for key in {key: None for table in tables for key in table}
    ]
    spend(len(rows) * len(parts) / 2)
    for vector in null_space(rows, len(parts), ring.constant(1)):
        options = []
        for scale in [value for value in vector if value][:4]:
            weights = [value / scale for value in vector]
            cleared = ring.context.constant(1)
            for weight in weights:
                cleared *= weight.den / cleared.gcd(weight.den)
            for factor in (ring.constant(1), Ratio.of(cleared)):
                terms = [
                    written(ring, w * factor) * part for w, part in zip(weights, parts, strict=True) if w
                ]
                options.append(sp.Add(*terms))
        yield min(options, key=length)


def _is_conserved(frame: Frame, integral: sp.Expr) -> bool:
    try:
        slope = frame.ring.without_squared_radicals(_along_solutions(frame, integral))
    except (TooLarge, Undefined):
        return False
    return not slope


def _are_independent(integrals: list[sp.Expr], states: Sequence[sp.Symbol]) -> bool:
    """Whether the gradients' Gram determinant is proved not to vanish at a generic point."""
    symbols = set(states).union(*(integral.free_symbols for integral in integrals))
    for scale in (1, sp.Rational(1, 4)):
        point = {symbol: generic_value(symbol) * (scale if symbol in states else 1) for symbol in symbols}
        with ctx.workprec(256):
            gradients = arb_mat([[enclosure(derivative(h, x), point) for x in states] for h in integrals])
            if (gradients * gradients.transpose()).det() > 0:
                return True
    return False

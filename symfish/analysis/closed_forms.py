"""From a case of the elimination to formulas that read well."""

from collections.abc import Iterator
from dataclasses import fields, replace
from functools import cache

import sympy as sp

from symfish.algebra.branch import Branch
from symfish.algebra.polynomials import Poly, Ratio, TooLarge, Undefined, coefficients, factorization
from symfish.algebra.substitution import is_undefined, substitute
from symfish.algebra.writing import leaning, length, prefer, written
from symfish.analysis.frame import Frame
from symfish.analysis.locus import SHORT, Locus


def detached(branch: Branch) -> Branch:
    """A plain copy with a ring of its own."""
    return replace(Branch(*(getattr(branch, f.name) for f in fields(branch))), ring=branch.ring.fork())


def with_named_coefficients(branch: Branch, parts: list[Poly], most: int) -> tuple[Branch, list[Ratio]]:
    """Names for the coefficients that are sums, if together they have more than `most` symbols."""
    ring, values = branch.ring, [Ratio.of(part) for part in parts]
    if leaning(parts[-1]) < 0:
        parts, values = [-part for part in parts], [-value for value in values]
    if sum(map(len, parts)) <= most and sum(length(written(ring, value)) for value in values) <= most:
        return branch, values
    names = list(branch.names)
    for k in reversed(range(len(parts))):
        if len(parts[k]) > 1:
            sign = leaning(parts[k])
            names.append((ring.generator(sp.Dummy()), values[k] * sign))
            values[k] = ring.variable(names[-1][0]) * sign
    return replace(branch, names=tuple(names)), values


def quadratics_solved(branch: Branch, depth: int = 2) -> list[Branch]:
    """The case, or one for each root where a relation is a quadratic in a single unknown."""
    for equation in branch.equations if depth and not branch.unfinished else ():
        varying = branch.varying(equation[0])
        if len(varying) != 1 or varying[0] not in branch.unknowns or equation[0].degrees()[varying[0]] != 2:
            continue
        try:
            cases = list(
                _both_roots(branch.without(equation), varying[0], coefficients(equation[0], varying[0]))
            )
        except (TooLarge, Undefined):
            continue
        return [solved for case in cases for solved in quadratics_solved(case, depth - 1)]
    return [branch]


def _both_roots(branch: Branch, unknown: int, parts: list[Poly]) -> Iterator[Branch]:
    ring = branch.ring
    scale = factorization(sum(part * ring.context.gen(unknown) ** k for k, part in enumerate(parts)))[0]
    branch, (c, b, a) = with_named_coefficients(branch, [part / scale for part in parts], SHORT - 4)
    discriminant = b * b - a * c * 4
    if ring.atoms and not all(
        ring.without_squared_radicals(branch.explicit(v)) for v in (a, c, discriminant)
    ):
        raise Undefined
    number, factors = discriminant.factors()
    outside = ring.constant(1)
    for p, exponent in factors:
        outside *= Ratio.of(p) ** (exponent // 2)
    inside = discriminant / outside**2
    if inside.is_constant() and number < 0:
        return
    square, rest = (written(ring, part / outside**2) for part in (b * b, a * c * 4))
    whole = (b * b / outside**2).den.is_one()
    root = outside * ring.ratio(sp.sqrt(prefer(ring, square - rest) if whole else written(ring, inside)))
    for sign in (-1, 1):
        turn = 1 if a.num.leading_coefficient() > 0 else -1
        yield replace(
            branch,
            ring=ring.fork(),
            unknowns=tuple(u for u in branch.unknowns if u != unknown),
            names=(*branch.names, (unknown, (root * (sign * turn) - b) / (a * 2))),
        )


def per_capita(frame: Frame, index: int, fixed: dict[sp.Symbol, sp.Expr], present: set[sp.Symbol]) -> sp.Expr:
    """A rate as the user wrote it, with the fixed states put in and without the factors that cannot vanish."""
    rate = substitute(frame.rates[index], fixed, frame.ring.is_positive)
    if is_undefined(rate):
        return sp.S.Zero
    terms = sp.Add.make_args(rate)
    for state in present:
        share = sum(term.as_powers_dict()[state] != 0 for term in terms) / len(terms)
        if share == 1 or (share > 0.5 and state == frame.states[index]):
            terms = tuple(term / state for term in terms)
    rate = sp.Add(*terms)
    kept = [
        f for f in sp.Mul.make_args(rate) if f.has(*frame.states) and not (f.is_Pow and f.exp.is_negative)
    ]
    return sp.Mul(*kept)


def _solved_from(
    equation: sp.Expr, state: sp.Symbol, locus: Locus, present: set[sp.Symbol]
) -> sp.Expr | None:
    """The state from an equation that is linear in it, keeping the equation's own terms."""
    terms = sp.Add.make_args(equation)
    slope = sp.Add(*(term / state for term in terms if term.has(state)))
    if slope == 0 or slope.has(state):
        return None
    ring = locus.branch.ring
    states = {ring.index[s] for s in present}
    unsafe = {*locus.branch.unknowns, *(g for g, _ in (*locus.branch.steps, *locus.branch.names))}
    for p, exponent in ring.ratio(slope).factors()[1]:
        inside = ring.symbols_in(Ratio.of(p).used()) & unsafe
        if exponent > 0 and inside and not (len(p) == 1 and Ratio.of(p).used() <= states):
            return None
    rest = sp.Add(*(term for term in terms if not term.has(state)))
    return rest / -slope if slope.could_extract_minus_sign() else -rest / slope


def formulas(
    frame: Frame, locus: Locus, zero: set[sp.Symbol], present: set[sp.Symbol]
) -> dict[sp.Symbol, sp.Expr]:
    """Each solved state in the shortest form found, in an order in which each uses only those before it."""
    branch, ring = locus.branch, locus.branch.ring
    shown: dict[sp.Symbol, sp.Expr] = {state: sp.S.Zero for state in frame.states if state in zero}
    needs = {ring.meanings[g]: {ring.meanings[g]} for g in range(len(frame.states))}
    for generator, value in branch.names:
        if generator in locus.lumps:
            inside = (needs.get(ring.meanings[g], set()) for g in ring.symbols_in(value.used()))
            needs[ring.meanings[generator]] = set().union(*inside)
    fixed = dict(shown)
    equations = cache(lambda: [per_capita(frame, i, fixed, present) for i in range(len(frame.states))])
    options: list[tuple[float, sp.Symbol, sp.Expr]] = []
    for generator, value in (*branch.names, *reversed(branch.steps)):
        state = ring.meanings[generator]
        if state not in frame.states or state in shown:
            continue
        options += [
            (length(expr) + bias, state, expr) for bias, expr in _own_forms(locus, value, list(shown))
        ]
        for equation in equations() if not options[-1][2].is_number else ():
            if (
                state in equation.free_symbols
                and (expr := _solved_from(equation, state, locus, present)) is not None
            ):
                options.append((length(expr), state, expr))
    known = {*shown, *(ring.meanings[u] for u in branch.unknowns)}
    pending = [
        (state, expr, set().union(*(needs.get(s, ()) for s in expr.free_symbols)))
        for _, state, expr in sorted(options, key=lambda option: option[0])
    ]
    uses: dict[sp.Symbol, set[sp.Symbol]] = {}
    while ready := next((o for o in pending if o[0] not in known and o[2] <= known), None):
        shown[ready[0]] = ready[1]
        known.add(ready[0])
        uses[ready[0]] = ready[2] & shown.keys()
    ordered: dict[sp.Symbol, sp.Expr] = {}
    while len(ordered) < len(shown):
        state = next(
            s
            for s in frame.states
            if s in shown and s not in ordered and uses.get(s, set()) <= ordered.keys()
        )
        ordered[state] = shown[state]
    return ordered


def _own_forms(locus: Locus, value: Ratio, zero: list[sp.Symbol]) -> Iterator[tuple[float, sp.Expr]]:
    ring = locus.branch.ring
    explicit = locus.explicit(value)
    if explicit is not None and explicit.is_constant():
        yield 0, ring.plain(explicit)
        return
    for state in zero:
        value = ring.substituted(value, ring.index[state], ring.constant(0))
    yield 0.5, written(ring, value)
    if (
        explicit is not None
        and explicit != value
        and len(explicit) <= SHORT
        and not explicit.used() & locus._radicals
    ):
        yield -2.5, written(ring, explicit)


def relation_as_written(frame: Frame, locus: Locus, relation: Poly, equations: list[sp.Expr]) -> sp.Expr:
    """The user's own equation, if it is this relation and no longer."""
    branch, ring = locus.branch, locus.branch.ring
    plain = written(ring, Ratio.of(relation / relation.factor()[0]))
    dependent = [
        ring.meanings[g]
        for g, value in branch.steps
        if ring.symbols_in(value.used()) & set(range(len(frame.states)))
    ]
    for equation in sorted(equations, key=length):
        if equation != 0 and length(equation) <= length(plain) and not equation.has(*dependent):
            try:
                if branch.factors(branch.reduced(ring.ratio(equation)).num) == [relation]:
                    return equation
            except (TooLarge, Undefined):
                continue
    return plain

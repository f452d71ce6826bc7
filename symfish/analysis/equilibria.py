"""Every equilibrium of a model, in terms of its parameters."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import sympy as sp

from symfish.algebra.branch import Branch
from symfish.algebra.calculus import Piece, domain_of, smooth_pieces
from symfish.algebra.effort import Allowance
from symfish.algebra.elimination import (
    Plan,
    cases_expected,
    in_full,
    is_settled,
    known_only,
    solve_cases,
    starting_case,
    with_lumps,
    with_stars,
)
from symfish.algebra.groebner import Ideal
from symfish.algebra.lumping import Coincidence, at_point, generic_point
from symfish.algebra.moves import surviving
from symfish.algebra.number_field import real_fields, univariate
from symfish.algebra.polynomials import Ratio, TooLarge, Undefined, coefficients
from symfish.algebra.shadow import Shadow
from symfish.algebra.substitution import is_undefined
from symfish.algebra.writing import length, written
from symfish.analysis.closed_forms import (
    detached,
    formulas,
    per_capita,
    quadratics_solved,
    relation_as_written,
    with_named_coefficients,
)
from symfish.analysis.equilibrium import Derivation, Equilibria, Equilibrium, needed, written_out
from symfish.analysis.existence import Descartes, Existence, descartes, existence
from symfish.analysis.frame import Frame, require_autonomous
from symfish.analysis.locus import SHORT, Locus
from symfish.analysis.valued import sign_at_values
from symfish.model.delays import without_delays
from symfish.model.model import Model

_MAX_CASES = ((30, 256), (60, 128), (math.inf, 32))  # by the number of symbols, which sets the cost of a case
_FEW_CASES = 16  # solved when there are too many to solve them all
_MAX_NUMERIC_CASES = 1100
_MAX_UNFINISHED = 4  # more are not told apart
_MAX_RELATIONS = 10  # more say no more than the model does
_SOLVING, _DESCRIBING = 8, 8


def equilibria(model: Model) -> Equilibria:
    """All equilibria for generic values of the parameters, each with the conditions under which it exists.

    The rates are factored, split by cases and eliminated on FLINT. A state with no short closed form is
    fixed by relations instead. Points where a rate is undefined are dropped.

    Args:
        model: an autonomous model. Its values are not put in; they only tell which parameters are positive.
    """
    return with_pattern(model, (), ())


def with_pattern(model: Model, absent: Sequence[sp.Symbol], present: Sequence[sp.Symbol]) -> Equilibria:
    """Only the equilibria at which some states are zero, and some others are not."""
    require_autonomous(model, "equilibria")
    model, points, lacking = without_delays(model), list[Equilibrium](), False
    solving, describing = Allowance(_SOLVING), Allowance(_DESCRIBING)
    for piece in smooth_pieces(list(model.rates.values())):
        if any(map(is_undefined, piece.exprs)):
            continue
        frame = solving.attempt(Frame, model, piece.exprs, [*piece.positive, *piece.zero], True)
        cases = _cases(frame, piece, absent, present, solving) if frame else None
        if frame is None or cases is None:
            lacking = True
            continue
        is_open = sum(case.unfinished for case in cases) > _MAX_UNFINISHED
        for case in sorted(cases, key=lambda case: case.unfinished):
            found = None
            if not case.unfinished or not (is_open or len(case.equations) > _MAX_RELATIONS):
                with suppress(TooLarge):
                    found = describing.attempt(_described, frame, case, piece, share=0.3)
            points, lacking = points + (found or []), lacking or found is None
    families = [point for point in points if point.free]
    covered = Allowance(_DESCRIBING / 4)
    points = [p for p in points if not any(covered.attempt(_lies_in, p, family) for family in families)]
    points += [_unsolved(model)] if lacking else []
    points.sort(key=_order)
    stem = model._namer().stem("EPQWZ")
    return Equilibria(tuple(replace(point, name=f"{stem}{i}") for i, point in enumerate(points)))


def _order(point: Equilibrium) -> tuple[bool, bool, int, list[bool]]:
    absent = [point.get(state) == 0 for state in point._derivation.frame.states]
    return point.exists_if == (-1,), point._derivation.unfinished, absent.count(False), absent


def _cases(
    frame: Frame, piece: Piece, absent: Sequence[sp.Symbol], present: Sequence[sp.Symbol], effort: Allowance
) -> list[Branch] | None:
    """None if the rates are too large to multiply out."""
    try:
        start = effort.attempt(
            starting_case, frame.ring, frame.states, [*frame.rates, *piece.zero], share=0.5
        )
        if start and (absent or present):
            zero, nonzero = (
                [frame.ring.ratio(state).num for state in states] for states in (absent, present)
            )
            start = surviving(partial(start[0].where, zero, nonzero))
    except TooLarge:
        return None
    if start is None:
        return None
    plans = [Plan(in_full, 200), Plan(known_only, 2000)]
    if frame.has_parameters:
        size = len(frame.ring.meanings)
        most = next(cases for symbols, cases in _MAX_CASES if size <= symbols)
        most = most + 8 if cases_expected(start) <= most else min(_FEW_CASES, 2000 // size + 1)
        return solve_cases(
            start, [Plan(with_stars, 70, content_with=24), Plan(with_lumps, 70), *plans], most, effort
        )
    most = _MAX_NUMERIC_CASES if cases_expected(start) <= _MAX_NUMERIC_CASES else _FEW_CASES
    return solve_cases(start, [Plan(in_full, 40), plans[1]], most, effort)


def _described(frame: Frame, case: Branch, piece: Piece) -> list[Equilibrium]:
    free = _free_unknowns(case)
    branches = quadratics_solved(detached(case)) if free is not None else []
    points = (describe(frame, branch, free or [], piece, is_settled(case)) for branch in branches)
    return [point for point in points if point is not None]


def _free_unknowns(branch: Branch) -> list[int] | None:
    """The unknowns that stay free, or None if the case turns out to have no real point."""
    relations = branch.relations
    bound = [branch.unknowns_in(p) for p in relations]
    if len(relations) == 1 and Ratio.of(relations[0]).used() == bound[0] and len(bound[0]) == 1:
        if not real_fields(univariate(relations[0], min(bound[0]))):
            return None
    elif (
        len(relations) > 1 and branch.is_polynomial() and len(branch.unknowns) <= 8 and not branch.unfinished
    ):
        try:
            point = generic_point(branch)
            shadows = [at_point(p, point) for p in relations]
            ideal = Ideal(shadows, branch.unknowns)
            if (
                not ideal.is_empty()
                and ideal.free()
                and not any(set(branch.varying(p)) - set(branch.unknowns) for p in branch.nonzero)
            ):
                ideal = Ideal(shadows, branch.unknowns, [at_point(p, point) for p in branch.nonzero])
            return None if ideal.is_empty() else ideal.free()
        except (TooLarge, Coincidence):
            pass
    free = list(branch.unknowns)
    for unknowns in sorted(bound, key=len):
        candidates = unknowns.intersection(free) or set(free).intersection(set().union(*bound))
        free = [u for u in free if u != max(candidates, default=-1)]
    return free


def _unsolved(model: Model) -> Equilibrium:
    """The equilibrium equations themselves, which stand for all the cases that are over the budget."""
    relations, exists_if = tuple(model.rates.values()), model.states
    derivation = Derivation(Frame(model), None, {}, relations, exists_if, {}, frozenset(), unfinished=True)
    return Equilibrium("", "coexistence", {}, relations, (), exists_if, None, derivation)


def describe(
    frame: Frame, branch: Branch, free: Sequence[int], piece: Piece, settled: bool
) -> Equilibrium | None:
    """One case as a result, or None if it is never real."""
    ring, states = branch.ring, frame.states
    polynomial: list[Ratio] = []
    if branch.equations and settled and is_settled(branch):
        (root,) = branch.varying(branch.relations[0])
        relation = branch.relations[0]
        scale = abs(relation.factor()[0])
        branch, polynomial = with_named_coefficients(branch, coefficients(relation / scale, root), 2 * SHORT)
    namer = frame.namer()
    lumps = [g for g, _ in branch.names if isinstance(ring.meanings[g], sp.Dummy)]
    stem = namer.stem("abcuvwABCUVW") if lumps else ""
    ring.rename({g: sp.Symbol(f"{stem}{i}") for i, g in enumerate(lumps, 1)})
    nets = [(ring.index[name], ring.ratio(total)) for name, total in frame.net_rates.items()]
    branch = replace(branch, names=(*nets, *branch.names))
    lumps = [*dict(nets), *lumps]
    start = Locus(branch, frame.signs(ring), Shadow(branch), frozenset(lumps))

    solved = {g: value for g, value in (*branch.steps, *branch.names) if g < len(states)}
    zero = {states[g] for g, value in solved.items() if start.is_zero(value)}
    present = {
        s
        for g, s in enumerate(states)
        if s not in zero and (settled or g in branch.present or g in free or _is_known(branch, g))
    }
    try:
        domain = [ring.ratio(expr) for expr in domain_of(frame.rates).nonnegative]
        real_if = [
            *(ring.ratio(expr) for expr in piece.positive),
            *(v for v in domain if not start.is_zero(v)),
        ]
    except TooLarge:
        real_if = []
    if any(start.sign(value) in (0, -1) for value in (*real_if, *branch.positive)):
        return None
    nonzero = [] if settled else [Ratio.of(p) for p in branch.nonzero]
    exists = existence(start, [g for g, s in enumerate(states) if s not in zero], real_if, nonzero)
    conditions, locus = exists.conditions, exists.locus

    shown = formulas(frame, start, zero, present)
    abbreviations = {ring.meanings[g]: written(ring, value) for g, value in branch.names if g in lumps}
    rule = None
    if polynomial:
        parts = [written(ring, part) for part in reversed(polynomial)]
        relations = (sp.Add(*(part * states[root] ** k for k, part in enumerate(reversed(parts)))),)
        signs = [exists.before_roots.sign(part) for part in reversed(polynomial)]
        hint = [sign_at_values(frame.model, written_out(part, {**abbreviations, **shown})) for part in parts]
        reduced = [written(ring, exists.before_roots.signs.reduced(part)) for part in reversed(polynomial)]
        rule = descartes(states[root], parts, reduced, signs, hint)
        if _has_no_positive_root(rule, branch, root):
            conditions, locus = None, start
    else:
        equations = [
            per_capita(frame, i, dict.fromkeys(zero, sp.S.Zero), present)
            for i in range(len(states))
            if branch.relations
        ]
        relations = tuple(relation_as_written(frame, start, p, equations) for p in branch.relations)
    exists_if = (sp.S.NegativeOne,) if conditions is None else _as_printed(exists, start, shown)
    derivation = Derivation(
        frame,
        locus,
        shown,
        relations,
        exists_if,
        abbreviations,
        frozenset(present),
        branch.unfinished,
        bool(piece.zero),
        rule,
    )
    meanings = {**needed(abbreviations, [*shown.values(), *relations, *exists_if]), **shown}
    if rule is not None:
        unique_if = rule.unique_if and tuple(written_out(expr, meanings) for expr in rule.unique_if)
        rule = replace(
            rule, coefficients=tuple(written_out(c, meanings) for c in rule.coefficients), unique_if=unique_if
        )
    return Equilibrium(
        name="",
        label="extinction" if len(zero) == len(states) else "boundary" if zero else "coexistence",
        formula={state: written_out(state, meanings) for state in states if state in shown},
        relations=tuple(written_out(expr, meanings) for expr in relations),
        free=tuple(states[g] for g in free),
        exists_if=tuple(written_out(expr, meanings) for expr in exists_if),
        descartes=rule,
        _derivation=derivation,
    )


def _as_printed(exists: Existence, start: Locus, shown: dict[sp.Symbol, sp.Expr]) -> tuple[sp.Expr, ...]:
    """The conditions, where a long one that only says that a state is positive is put as its formula has it."""
    ring, conditions = start.branch.ring, exists.conditions or []
    printed = [start.inequality(condition, conditions) for condition in conditions]
    earlier = start.signs
    for generator, condition in exists.stands_for.items():
        state = ring.meanings[generator]
        if (
            condition is not None
            and state in shown
            and length(printed[k := conditions.index(condition)]) > 12
        ):
            unknown = sp.Mul(*(f for f in sp.Mul.make_args(shown[state]) if earlier.sign(ring.ratio(f)) != 1))
            shortest = min(printed[k], unknown, key=length)
            printed[k] = shortest if length(shortest) <= SHORT else state
        earlier = earlier.given(ring.variable(generator))
    return tuple(printed)


def _is_known(branch: Branch, generator: int) -> bool:
    """Whether a state's value holds no unknown."""
    try:
        return not branch.unknowns_in(branch.reduced(branch.ring.variable(generator)).num)
    except TooLarge:
        return False


def _has_no_positive_root(rule: Descartes, branch: Branch, root: int) -> bool:
    if all(coefficient.is_Rational for coefficient in rule.coefficients):
        return not any(field.root() > 0 for field in real_fields(univariate(branch.relations[0], root)))
    return None not in rule.signs and rule.changes == 0


def _lies_in(point: Equilibrium, family: Equilibrium) -> bool:
    """Whether a point or a smaller family is part of a larger one."""
    locus = point._derivation.locus
    if (
        locus is None
        or len(point.free) >= len(family.free)
        or point._derivation.frame is not family._derivation.frame
    ):
        return False
    ring = locus.branch.ring
    try:
        values = [
            ring.ratio(expr) for expr in (*(state - f for state, f in family.items()), *family.relations)
        ]
    except (TooLarge, Undefined):
        return False
    return all(locus.is_zero(value) and not locus.is_zero(Ratio.of(value.den)) for value in values)

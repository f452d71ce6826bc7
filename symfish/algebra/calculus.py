"""Derivatives, domains and smooth pieces of real expressions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import sympy as sp

from symfish.algebra.effort import spend
from symfish.algebra.substitution import distinct_nodes, substitute

_SWITCHES = (sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max, sp.Piecewise)
JUMPS = (sp.Heaviside, sp.sign, sp.floor, sp.ceiling, sp.Mod, sp.Piecewise)
_MAX_SWITCHES = 5
_MAX_SUMMANDS = 60


def derivative(expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """The derivative for real values. A step function's is zero, as it is everywhere but at the step."""
    done: dict[sp.Basic, sp.Expr] = {symbol: sp.S.One}

    def visit(node: sp.Expr) -> sp.Expr:
        if node not in done:
            spend(2)
            inner = [visit(part.expr if isinstance(node, sp.Piecewise) else part) for part in node.args]
            done[node] = sp.S.Zero if all(d is sp.S.Zero for d in inner) else _chain_rule(node, inner)
        return done[node]

    return visit(expr) if symbol in expr.free_symbols else sp.S.Zero


def _chain_rule(expr: sp.Expr, inner: list[sp.Expr]) -> sp.Expr:
    parts = expr.args
    spend(60 * len(parts))
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*zip(inner, (part.cond for part in parts), strict=True))
    if expr.is_Add:
        return sp.Add(*inner)
    if expr.is_Mul:
        return sp.Add(*(sp.Mul(*parts[:i], d, *parts[i + 1 :]) for i, d in enumerate(inner) if d != 0))
    if expr.is_Pow:
        base, exponent = parts
        lowered = base ** (exponent - 1) if exponent.is_Integer or not exponent.is_number else expr / base
        return exponent * lowered * inner[0] + (expr * sp.log(base) * inner[1] if inner[1] != 0 else 0)
    if isinstance(expr, sp.Abs):
        return sp.sign(parts[0]) * inner[0]
    if isinstance(expr, sp.sign | sp.Heaviside | sp.floor | sp.ceiling):
        return sp.S.Zero
    if isinstance(expr, sp.Mod):
        return inner[0] - sp.floor(parts[0] / parts[1]) * inner[1]
    return sp.Add(*(expr.fdiff(i + 1) * d for i, d in enumerate(inner) if d != 0))


def summands(expr: sp.Expr, states: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """The terms of a rate, with products of sums multiplied out where the sums hold states."""
    if expr.is_Add and expr.has(*states):
        return [term for part in expr.args for term in summands(part, states)]
    terms = [sp.S.One]
    for factor in expr.args if expr.is_Mul else ():
        terms = [term * part for term in terms for part in summands(factor, states)]
        if len(terms) > _MAX_SUMMANDS:
            break
    return terms if expr.is_Mul and len(terms) <= _MAX_SUMMANDS else [expr]


def jacobian_of(rates: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> list[list[sp.Expr]]:
    inside = [rate.free_symbols for rate in rates]
    return [
        [derivative(rate, state) if state in symbols else sp.S.Zero for state in states]
        for rate, symbols in zip(rates, inside, strict=True)
    ]


@dataclass(frozen=True)
class Domain:
    """Where expressions are real and finite."""

    nonzero: tuple[sp.Expr, ...]
    nonnegative: tuple[sp.Expr, ...]


def domain_of(exprs: Sequence[sp.Expr]) -> Domain:
    nonzero, nonnegative = dict[sp.Expr, None](), dict[sp.Expr, None]()
    for node in distinct_nodes(exprs, closed=sp.Piecewise):  # a piece that is not chosen may be undefined
        if node.is_Pow and node.exp.as_coeff_Mul()[0].is_negative:
            nonzero[node.base] = None
        if node.is_Pow and not node.exp.is_integer:
            nonnegative[node.base] = None
        if isinstance(node, sp.log):
            nonzero[node.args[0]] = nonnegative[node.args[0]] = None
        if isinstance(node, sp.asin | sp.acos | sp.atanh):
            nonnegative[1 - node.args[0] ** 2] = None
    return Domain(tuple(nonzero), tuple(expr for expr in nonnegative if not expr.is_Rational))


def corners(exprs: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Expressions that vanish wherever these jump or bend."""
    found = []
    kinds = (*_SWITCHES, *JUMPS, sp.Rel)
    for node in (n for n in distinct_nodes(exprs) if isinstance(n, kinds) and n.free_symbols):
        if isinstance(node, sp.Min | sp.Max) or node.is_Relational:
            found += [a - b for a, b in combinations(node.args, 2)]
        elif isinstance(node, sp.floor | sp.ceiling | sp.Mod):
            found.append(sp.sin(sp.pi * node.args[0] / (node.args[1] if isinstance(node, sp.Mod) else 1)))
        elif isinstance(node, sp.Abs | sp.sign | sp.Heaviside):
            found.append(node.args[0])
    return list(sp.ordered(found))


@dataclass(frozen=True)
class Piece:
    """Smooth expressions that equal the originals where every `positive` is positive and every `zero` zero."""

    exprs: tuple[sp.Expr, ...]
    positive: tuple[sp.Expr, ...] = ()
    zero: tuple[sp.Expr, ...] = ()


def smooth_pieces(exprs: Sequence[sp.Expr]) -> list[Piece]:
    """The expressions case by case, for each sign of what abs, min, max and heaviside switch on."""
    whole = Piece(tuple(exprs))
    switches = {node for expr in exprs for node in expr.atoms(*_SWITCHES) if node.free_symbols}
    tests = {r.lhs - r.rhs for node in switches for r in node.atoms(sp.Rel)}
    if len(tests.union(map(_switch_argument, switches))) > _MAX_SWITCHES or any(
        len(n.args) > 4 for n in switches
    ):
        return [whole]
    return list(_split(whole))


def _switch_argument(node: sp.Expr) -> sp.Expr:
    if isinstance(node, sp.Piecewise):
        relation = next(iter(sp.ordered(node.atoms(sp.core.relational.Relational))))
        return relation.lhs - relation.rhs
    return node.args[0] - node.args[1] if isinstance(node, sp.Min | sp.Max) else node.args[0]


def _chosen(node: sp.Expr, sign: int) -> sp.Expr:
    if isinstance(node, sp.Piecewise):
        relation = next(iter(sp.ordered(node.atoms(sp.core.relational.Relational))))
        return node.xreplace({relation: relation.func(sign, 0)})
    if isinstance(node, sp.Min | sp.Max):
        first = (sign >= 0) == isinstance(node, sp.Max)
        return node.func(node.args[0 if first else 1], *node.args[2:])
    return sign * node.args[0] if isinstance(node, sp.Abs) else node.func(sign, *node.args[1:])


def _split(piece: Piece) -> Iterator[Piece]:
    nodes = sp.ordered({node for expr in piece.exprs for node in expr.atoms(*_SWITCHES) if node.free_symbols})
    node = next((n for n in nodes if not _switch_argument(n).has(*_SWITCHES)), None)
    if node is None:
        yield piece
        return
    argument = _switch_argument(node)
    known = [s for s in (1, -1) if s * argument in piece.positive] + [0] * bool(
        {argument, -argument} & {*piece.zero}
    )
    for sign in known or (1, -1, 0):
        exprs = tuple(substitute(expr, {node: _chosen(node, sign)}) for expr in piece.exprs)
        positive = (sign * argument,) if sign and not known else ()
        zero = (argument,) if not sign and not known else ()
        yield from _split(Piece(exprs, piece.positive + positive, piece.zero + zero))

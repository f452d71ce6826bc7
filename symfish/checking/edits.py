"""One or two small edits that repair a formula.

Every edit multiplies one node of the formula: by -1 for a sign, by s for a missing factor, by b/a for a symbol
that should be another. So all edits of two nodes are tried at once, as arrays of floats.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, islice, pairwise
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.substitution import is_undefined, power
from symfish.checking.verdict import Edit
from symfish.notation.document import Phrase
from symfish.notation.expressions import Notation, is_negative_term
from symfish.notation.names import split_name
from symfish.notation.numbers import exact_decimal
from symfish.simulation.compiled import ARRAYS

Path = tuple[int, ...]
Accept = Callable[
    [Any], Any
]  # from values, with the sample points in the last axis, to whether they are right
_MAX_NODES, _MAX_PAIRED_NODES, _MAX_TRIED = 400, 110, 25
_COSTS = {
    "sign": 1.0,
    "digits": 1.0,
    "subscript": 1.1,
    "exponent": 1.4,
    "number": 1.5,
    "factor": 1.5,
    "term": 1.8,
    "symbol": 2.0,
}


@dataclass(frozen=True)
class _Change:
    path: Path
    kind: str
    expr: sp.Expr  # the factor, or what replaces a symbol or a number


def slips_of(number: sp.Rational) -> Iterator[tuple[str, sp.Rational]]:
    """What a number may have been before a slip of the pen."""
    decimal = exact_decimal(abs(number))
    text = f"{decimal:f}" if decimal is not None and abs(decimal.adjusted()) < 15 else ""
    places, sign = [k for k, c in enumerate(text) if c != "."], sp.sign(number)
    for i, j in pairwise(places):
        yield "digits", sign * sp.Rational(text[:i] + text[j] + text[i + 1 : j] + text[i] + text[j + 1 :])
    yield from (("number", number * sp.Rational(10) ** k) for k in (1, -1, 2, -2, 3, -3) if len(places) > 1)
    yield from (
        ("number", sign * sp.Rational(text[:i] + d + text[i + 1 :]))
        for i in places[-4:]
        for d in "0123456789"
    )
    yield from (("number", sign * other) for other in (sp.S.One, 2, sp.S.Half, abs(number).round()))


class Search:
    """`values` has an array for each symbol that an edit may bring in."""

    def __init__(self, expr: sp.Expr, values: Mapping[sp.Symbol, Any], accept: Accept) -> None:
        self.expr, self.values, self.accept = expr, values, accept
        self.nodes: dict[Path, sp.Expr] = {}
        self._known: dict[sp.Expr, Any] = {}
        self._walk(expr, ())

    def _walk(self, node: sp.Expr, path: Path) -> None:
        self.nodes[path] = node
        for k, argument in enumerate(
            node.args if len(self.nodes) < _MAX_NODES and not node.is_Piecewise else ()
        ):
            self._walk(argument, (*path, k))

    def _value(self, node: sp.Expr, path: Path = (), factors: Sequence[tuple[Path, Any]] = ()) -> Any:
        inner = [(p, f) for p, f in factors if len(p) > len(path) and p[: len(path)] == path]
        if inner or node not in self._known:
            value = self._apply(
                node,
                [self._value(a, (*path, k), inner) for k, a in enumerate(node.args) if not node.is_Piecewise],
            )
            if not inner:
                self._known[node] = value
        else:
            value = self._known[node]
        for factor in (f for p, f in factors if p == path):
            value = value * factor
        return value

    def _apply(self, node: sp.Expr, parts: list[Any]) -> Any:
        if node.is_Atom:
            return (
                self.values[node]
                if node.is_Symbol
                else np.complex128(1j)
                if node is sp.I
                else np.float64(float(node))
            )
        if node.is_Add or node.is_Mul:
            first, *rest = sorted(parts, key=np.size)
            for part in rest:
                first = first + part if node.is_Add else first * part
            return first
        if node.is_Pow and np.ndim(parts[1]) == 0 and node.exp.is_Integer:
            return 1 / parts[0] if node.exp == -1 else parts[0] ** int(node.exp)
        try:
            return np.tan(parts[0]) if node.func is sp.tan else ARRAYS[type(node).__name__.lower()](*parts)
        except (KeyError, TypeError):
            return np.float64(np.nan) * sum(parts)  # in the shape of the changes that are tried

    def _changes(self, path: Path) -> list[_Change]:
        node, parent = self.nodes[path], self.nodes.get(path[:-1]) if path else None
        found: list[tuple[str, sp.Expr]] = []
        is_exponent = parent is not None and parent.is_Pow and path[-1] == 1
        if is_exponent and node.is_Rational:
            found += [("exponent", sp.S(k)) for k in {-node, node + 1, node - 1, 2 * node, node / 2} - {0}]
        elif parent is None or not (parent.is_Mul or (parent.is_Pow and not is_exponent and not node.is_Add)):
            sums = dict.fromkeys(
                n for n in self.nodes.values() if n.is_Add and len(n.args) == 2 and n != node
            )
            factors = [*self.values, *list(sums)[:6], *map(sp.Integer, (2, 3, 4))]
            found += [("sign", sp.S.NegativeOne), *(("factor", f**k) for f in factors for k in (1, -1))]
            found += [("term", sp.S.Zero)] if parent is not None and parent.is_Add else []
        if node.is_Symbol:
            stem = split_name(node.name)[0]
            found += [
                ("subscript" if split_name(s.name)[0] == stem else "symbol", s)
                for s in self.values
                if s != node
            ]
        elif node.is_Rational and node not in (0, -1) and not is_exponent:
            found += [(kind, sp.S(other)) for kind, other in slips_of(node) if other not in (0, node)]
        return [_Change(path, kind, expr) for kind, expr in dict.fromkeys(found)]

    def _factors(self, changes: list[_Change]) -> Any:
        shape = np.shape(next(iter(self.values.values()), np.zeros(1)))
        own = self._value(self.nodes[changes[0].path])
        return np.array(
            [np.broadcast_to(self._value(c.expr) / (1 if _multiplies(c) else own), shape) for c in changes]
        )

    def candidates(self, count: int) -> Iterator[tuple[_Change, ...]]:
        """The sets of `count` changes that pass the floating-point test, the likeliest slips first."""
        with np.errstate(all="ignore"):
            options = {path: changes for path in self.nodes if (changes := self._changes(path))}
            factors = {path: self._factors(changes) for path, changes in options.items()}
            found: list[tuple[_Change, ...]] = []
            for paths in (
                combinations_with_replacement(options, count)
                if count == 1 or len(options) <= _MAX_PAIRED_NODES
                else ()
            ):
                grids = [(paths[0], factors[paths[0]][:, None]), (paths[-1], factors[paths[-1]][None])][
                    :count
                ]
                hits = np.argwhere(self.accept(self._value(self.expr, (), grids)))[:20]
                found += [
                    tuple(options[path][k] for path, k in zip(paths, hit, strict=False)) for hit in hits
                ]
        # Swapping a symbol twice over is one swap, and its factors would not multiply.
        found = [
            c for c in found if count == 1 or c[0].path != c[1].path or _multiplies(c[0]) or _multiplies(c[1])
        ]
        yield from sorted(
            found, key=lambda changes: sum(_COSTS[c.kind] + 0.01 * len(c.path) for c in changes)
        )

    def edited(self, changes: Sequence[_Change], path: Path = ()) -> sp.Expr:
        node = self.nodes[path]
        if any(len(c.path) > len(path) and c.path[: len(path)] == path for c in changes):
            parts = [
                self.edited(changes, (*path, k)) if (*path, k) in self.nodes else a
                for k, a in enumerate(node.args)
            ]
            node = power(*parts) if node.is_Pow else node.func(*parts)
        for change in sorted((c for c in changes if c.path == path), key=_multiplies):
            node = node * change.expr if _multiplies(change) else change.expr
        return node

    def described(self, change: _Change, entry: str, write: Notation) -> Edit:
        path = change.path
        while not _multiplies(change) and path and not self.nodes[path[:-1]].is_Add:
            path = path[:-1]
        old, new = self.nodes[path], self.edited([change], path)
        term, node = write(-old if is_negative_term(old) else old), self.nodes[change.path]
        inside: Phrase = [" in ", term] if path != change.path and term.width() < 12 else []
        words: Phrase = [
            "replace ",
            write(abs(node) if node.is_Rational else node),
            " by ",
            write(abs(change.expr) if node.is_Rational else change.expr),
            *inside,
        ]
        whole = term if path else "the whole"
        if change.kind == "sign":
            words = ["change the sign of ", whole]
        elif change.kind == "term":
            words = ["remove the term ", term]
        elif change.kind == "factor":
            below = sp.numer(change.expr) == 1
            words = [
                "divide " if below else "multiply ",
                whole,
                " by ",
                write(1 / change.expr if below else change.expr),
            ]
        elif change.kind == "exponent":
            words = [
                "change the exponent of ",
                write(self.nodes[change.path[:-1]].base),
                " from ",
                write(node),
                " to ",
                write(change.expr),
            ]
        remark = {"digits": " (transposed digits)", "subscript": " (a wrong subscript)"}.get(change.kind, "")
        return Edit(entry, change.kind, old, new, [*words, remark])

    def repair(
        self,
        count: int,
        confirm: Callable[[sp.Expr], bool],
        entry: str,
        write: Notation,
        most: int = _MAX_TRIED,
    ) -> tuple[sp.Expr, list[Edit]] | None:
        """The first edited formula that `confirm` proves right."""
        for changes in islice(self.candidates(count), most):
            edited = self.edited(changes)
            if edited != self.expr and not is_undefined(edited.xreplace({sp.I: 1})) and confirm(edited):
                return edited, [self.described(change, entry, write) for change in changes]
        return None


def _multiplies(change: _Change) -> bool:
    return change.kind in ("sign", "factor", "term")

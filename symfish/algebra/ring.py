"""Rational functions to and from SymPy.

A term that is not rational, such as exp(-b x), becomes one more generator, called an atom.
"""

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from symfish.algebra.effort import spend
from symfish.algebra.polynomials import (
    Poly,
    Ratio,
    TooLarge,
    Undefined,
    coefficients,
    rational,
    replaced,
    used,
)
from symfish.algebra.substitution import distinct_nodes, is_undefined, power, substitute, tree_size

_MAX_ROOT_INDEX = 12
_MAX_ATOM = 600  # nodes


def count_atoms(exprs: Iterable[sp.Expr]) -> int:
    """An upper bound on the generators that the expressions need beyond their symbols."""
    nodes = distinct_nodes(exprs)
    plain = (n for n in nodes if not (n.is_Symbol or n.is_Rational or n.is_Add or n.is_Mul))
    return sum(
        len(sp.Add.make_args(n.exp)) if n.is_Pow else 1 for n in plain if not (n.is_Pow and n.exp.is_Integer)
    )


def room_for_atoms(exprs: Iterable[sp.Expr], each: int) -> int:
    """Spare generators for the atoms and what substitution makes of them. Every one slows every operation."""
    atoms = count_atoms(exprs)
    return min(each * atoms, 2 * atoms + 20 * each)


class Ring:
    """Generators for some symbols, with `spare` more for the atoms and abbreviations that turn up later.

    `is_positive` says whether an exponent is positive, so that 0**a can be known to be 0.
    """

    def __init__(
        self,
        symbols: Sequence[sp.Symbol],
        spare: int = 0,
        is_positive: Callable[[sp.Expr], bool] = lambda a: False,
    ) -> None:
        self.context = fmpq_mpoly_ctx.get(("v", max(len(symbols) + spare, 1)), "lex")
        self.meanings: list[sp.Expr] = list(symbols)
        self.index: dict[sp.Expr, int] = {symbol: i for i, symbol in enumerate(symbols)}
        self.atoms: dict[int, set[int]] = {}  # the symbols on which each atom depends
        self.is_positive = is_positive
        self.spellings: dict[tuple[Any, ...], sp.Expr] = {}  # how sums are written, shared by all forks
        self.samples: dict[str, Any] = {}  # polynomials as arrays, shared likewise
        self.upright: list[Poly] = []  # sums that are never written with the other sign, such as 1 - m
        self._ratios: dict[sp.Expr, Ratio] = {}

    def fork(self) -> "Ring":
        """A ring that shares this one's polynomials, and uses the spare generators in its own way."""
        spend(10 + (len(self.meanings) + len(self._ratios)) / 20)
        other = copy.copy(self)
        other.meanings, other.index = list(self.meanings), dict(self.index)
        other.atoms, other._ratios = dict(self.atoms), dict(self._ratios)
        return other

    def generator(self, meaning: sp.Expr) -> int:
        if meaning not in self.index:
            inside = (
                set() if meaning.is_Symbol else {self.generator(s) for s in sp.ordered(meaning.free_symbols)}
            )
            if len(self.meanings) == self.context.nvars():
                raise TooLarge
            self.index[meaning] = len(self.meanings)
            self.meanings.append(meaning)
            if not meaning.is_Symbol:
                self.atoms[self.index[meaning]] = inside
        return self.index[meaning]

    def rename(self, names: dict[int, sp.Symbol]) -> None:
        """Give some symbols new names, inside atoms too."""
        changes = {self.meanings[generator]: name for generator, name in names.items()}
        if changes:
            self.meanings = [
                sp.Pow(m.base.xreplace(changes), m.exp, evaluate=False) if m.is_Pow else m.xreplace(changes)
                for m in self.meanings
            ]
            self.index = {meaning: i for i, meaning in enumerate(self.meanings)}
            self._ratios = {e: v for e, v in self._ratios.items() if e.free_symbols.isdisjoint(changes)}

    def variable(self, generator: int) -> Ratio:
        return Ratio.of(self.context.gen(generator))

    def constant(self, value: int | fmpq) -> Ratio:
        return Ratio.of(self.context.constant(value))

    def symbols_in(self, generators: Iterable[int]) -> set[int]:
        """The symbols that occur in these generators, inside atoms too."""
        return {inner for generator in generators for inner in self.atoms.get(generator, (generator,))}

    def ratio(self, expr: sp.Expr) -> Ratio:
        if expr not in self._ratios:
            self._ratios[expr] = self._convert(expr)
        return self._ratios[expr]

    def _convert(self, expr: sp.Expr) -> Ratio:
        if expr.is_Rational:
            return self.constant(fmpq(expr.p, expr.q))
        if expr.is_Add or expr.is_Mul:
            first, *rest = map(self.ratio, expr.args)
            for part in rest:
                first = first + part if expr.is_Add else first * part
            return first
        if expr.is_Pow:
            return self._power(expr.base, expr.exp)
        if expr.is_number and is_undefined(expr):
            raise Undefined
        return self.variable(self.generator(expr))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Ratio:
        """x**(5/2 - 2 a) is x**2 sqrt(x) / (x**a)**2, so that powers of one base share their atoms."""
        if exponent.is_Integer:
            return self.ratio(base) ** int(exponent)
        product = self.constant(1)
        for term in sp.Add.make_args(exponent):
            number, rest = term.as_coeff_Mul()
            size = abs(number)
            if rest == 1:
                whole, size = divmod(size, 1)
                product *= self.ratio(base) ** int(whole * sp.sign(number))
            copies = size.p if size.q <= _MAX_ROOT_INDEX and size.p <= _MAX_ROOT_INDEX else 1
            if size:
                atom = sp.Pow(base, rest * size / copies, evaluate=False)
                product *= self.variable(self.generator(atom)) ** int(copies * sp.sign(number))
        return product

    def expr(self, p: Poly) -> sp.Expr:
        """A polynomial written out."""
        generators = used(p)
        spend(len(p) * (60 + 5 * len(generators) + self.context.nvars() / 10))
        return sp.Add(
            *(
                sp.Mul(
                    rational(number), *(self.meanings[i] ** int(powers[i]) for i in generators if powers[i])
                )
                for powers, number in p.terms()
            )
        )

    def plain(self, value: Ratio) -> sp.Expr:
        return self.expr(value.num) / self.expr(value.den)

    def substituted(
        self, value: Ratio, generator: int, replacement: Ratio, skip: Iterable[int] = ()
    ) -> Ratio:
        """`value` with a generator replaced, inside atoms too, except those in `skip`."""
        if not self.atoms and not (value.num.degrees()[generator] > 0 or value.den.degrees()[generator]):
            return value
        present = value.used().difference(skip)
        changes = [(generator, replacement)] if generator in present else []
        for atom in sorted(present & self.atoms.keys()):
            if generator in self.atoms[atom]:
                changes.append((atom, self._atom_at(atom, self.meanings[generator], self.plain(replacement))))
        for old, new in changes:
            top = replaced(value.num, old, new)
            value = top if value.den.is_one() else top / replaced(value.den, old, new)
        return value

    def _atom_at(self, atom: int, symbol: sp.Symbol, value: sp.Expr) -> Ratio:
        def tidied(expr: sp.Expr) -> sp.Expr:
            """With each argument in lowest terms, so that a hidden log(0) or exp(0) shows."""
            if not expr.has(symbol):
                return expr
            if expr.is_Add or expr.is_Mul or expr.is_Symbol or (expr.is_Pow and expr.exp.is_Integer):
                return self.plain(self.substituted(self.ratio(expr), self.index[symbol], self.ratio(value)))
            if isinstance(expr, sp.Piecewise):
                return substitute(expr, {symbol: value})
            return substitute(expr, {argument: tidied(argument) for argument in expr.args}, self.is_positive)

        result = tidied(self.meanings[atom])
        # Functions that are put inside each other again and again double in size each time.
        if (size := tree_size(result)) > _MAX_ATOM + 2 * tree_size(self.meanings[atom]):
            raise TooLarge
        spend(10 * size)
        if is_undefined(result):
            raise Undefined
        return self.ratio(result)

    def radical(self, generator: int) -> Ratio | None:
        """D, if the generator is sqrt(D)."""
        meaning = self.meanings[generator]
        return self.ratio(meaning.base) if meaning.is_Pow and meaning.exp == sp.S.Half else None

    def without_squared_radicals(self, value: Ratio) -> Ratio:
        """`value` with sqrt(D)**2 written as D."""

        def reduced(p: Poly, generator: int, square: Ratio) -> Ratio:
            parts = enumerate(coefficients(p, generator))
            terms = (Ratio.of(c) * square ** (k // 2) * self.variable(generator) ** (k % 2) for k, c in parts)
            return sum(terms, self.constant(0))

        for generator in sorted(value.used() & self.atoms.keys(), reverse=True):
            square = self.radical(generator)
            if square is not None and max(value.num.degrees()[generator], value.den.degrees()[generator]) > 1:
                value = reduced(value.num, generator, square) / reduced(value.den, generator, square)
        return value

    def root(self, base: Ratio, index: sp.Expr) -> Ratio:
        return self.ratio(power(self.plain(base), 1 / index))

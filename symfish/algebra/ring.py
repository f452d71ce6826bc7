"""Rational functions on FLINT, to and from SymPy.

A term that is not rational, such as exp(-b x), becomes one more generator, called an atom. Every product
is sized before it is made, and TooLarge is raised instead of starting one that is over the budget.
"""

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress, count
from math import comb, gcd, lcm
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from symfish.algebra.substitution import is_undefined, power, substitute

Poly = Any  # flint.fmpq_mpoly
MAX_TERMS = 4000
MAX_DEGREE = 300
_MAX_WORK = 400_000
_MAX_ROOT_INDEX = 12


class TooLarge(Exception):
    """A step would exceed its budget of terms, degrees or generators."""


class Undefined(Exception):
    """A substitution divided by zero or left the real numbers."""


def times(a: Poly, b: Poly) -> Poly:
    if len(a) * len(b) > _MAX_WORK:
        raise TooLarge
    return a if b.is_one() else b if a.is_one() else bounded(a * b)


def bounded(p: Poly) -> Poly:
    if len(p) > MAX_TERMS:
        raise TooLarge
    return p


def raised(p: Poly, n: int) -> Poly:
    if n > 2 and comb(len(p) + n - 1, n) > _MAX_WORK and comb(n * p.total_degree() + len(used(p)), len(used(p))) > _MAX_WORK:
        raise TooLarge
    if len(p) > 1 and n * p.total_degree() > MAX_DEGREE:
        raise TooLarge
    return times(p, p) if n == 2 else bounded(p**n)


def used(p: Poly) -> list[int]:
    """The generators that occur in p."""
    return [] if p.is_zero() else list(compress(count(), p.degrees()))


def coefficients(p: Poly, generator: int) -> list[Poly]:
    """p as a polynomial in one generator, constant term first."""
    variable, found = p.context().gen(generator), []
    while True:
        p, remainder = divmod(p, variable)
        found.append(remainder)
        if p.is_zero():
            return found


def collected(p: Poly, generators: Iterable[int]) -> list[tuple[Poly, Poly]]:
    """p as pairs of a monomial in the generators and its coefficient."""
    context = p.context()
    pairs = [(context.constant(1), p)]
    for generator in sorted(set(generators).intersection(used(p))):
        variable = context.gen(generator)
        pairs = [
            (monomial * variable**k, part)
            for monomial, rest in pairs
            for k, part in enumerate(coefficients(rest, generator))
            if not part.is_zero()
        ]
    return pairs


def _primitive(p: Poly) -> Poly:
    """With whole coefficients that share no factor, the first of them positive."""
    numbers = p.coeffs()
    scale = fmpq(lcm(*(int(c.q) for c in numbers)), gcd(*(int(c.p) for c in numbers)))
    return p * (scale if numbers[0] > 0 else -scale)


def _factors_of(p: Poly) -> list[tuple[Poly, int]]:
    """a v + b is irreducible once gcd(a, b) is taken out, which is far quicker to see than to factor."""
    if len(p) == 1:
        return [(p.context().gen(g), int(k)) for g, k in enumerate(p.degrees()) if k]
    if not (monomial := p.term_content()).is_constant():
        return _factors_of(monomial) + _factors_of(p / monomial)
    degrees = p.degrees()
    if max(degrees) > MAX_DEGREE:
        raise TooLarge
    if 1 not in degrees:
        return [(factor, int(k)) for factor, k in p.factor()[1]]
    slope, rest = divmod(p, p.context().gen(degrees.index(1)))
    if len(slope) == 1 or len(rest) == 1 or (common := slope.gcd(rest)).is_constant():
        return [(_primitive(p), 1)]
    return [*_factors_of(common), (_primitive(p / common), 1)]


def factorization(p: Poly) -> tuple[fmpq, list[tuple[Poly, int]]]:
    """A constant, and the primitive irreducible factors with their exponents."""
    if p.is_constant():
        return (fmpq(0) if p.is_zero() else p.leading_coefficient()), []
    factors, constant = _factors_of(bounded(p)), p.leading_coefficient()
    for factor, k in factors:
        constant /= factor.leading_coefficient() ** k
    return constant, factors


def irreducible_factors(p: Poly) -> list[Poly]:
    """The distinct factors, each with leading coefficient 1."""
    if p.total_degree() <= 1:
        return [] if p.is_constant() else [p / p.leading_coefficient()]
    return [factor / factor.leading_coefficient() for factor, _ in factorization(p)[1]]


def pseudo_remainder(p: Poly, divisor: Poly, generator: int) -> Poly:
    """The remainder of p, times a power of the divisor's leading coefficient."""
    lower = coefficients(divisor, generator)
    variable = p.context().gen(generator)
    while len(upper := coefficients(p, generator)) >= len(lower) and not p.is_zero():
        common = lower[-1].gcd(upper[-1])
        shift = variable ** (len(upper) - len(lower))
        p = times(lower[-1] / common, p) - times(upper[-1] / common * shift, divisor)
    return p


@dataclass(frozen=True, slots=True)
class Ratio:
    """A quotient of polynomials in lowest terms, whose denominator has leading coefficient 1."""

    num: Poly
    den: Poly

    @staticmethod
    def of(num: Poly, den: Poly | None = None) -> "Ratio":
        if den is None or num.is_zero():
            if den is not None and den.is_zero():
                raise Undefined
            return Ratio(num, num.context().constant(1))
        if den.is_zero():
            raise Undefined
        if not den.is_constant() and not (common := num.gcd(den)).is_one():
            num, den = num / common, den / common
        scale = den.leading_coefficient()
        return Ratio(num, den) if scale == 1 else Ratio(num / scale, den / scale)

    def _lift(self, other: "Ratio | int") -> "Ratio":
        return other if isinstance(other, Ratio) else Ratio.of(self.num.context().constant(other))

    def __add__(self, other: "Ratio | int") -> "Ratio":
        other = self._lift(other)
        if self.den == other.den:
            return Ratio.of(bounded(self.num + other.num), self.den)
        common = self.den.gcd(other.den)
        mine, theirs = self.den / common, other.den / common
        return Ratio.of(bounded(times(self.num, theirs) + times(other.num, mine)), times(self.den, theirs))

    def __neg__(self) -> "Ratio":
        return Ratio(-self.num, self.den)

    def __sub__(self, other: "Ratio | int") -> "Ratio":
        return self + -self._lift(other)

    def __mul__(self, other: "Ratio | int") -> "Ratio":
        other = self._lift(other)
        return Ratio.of(times(self.num, other.num), times(self.den, other.den))

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: "Ratio | int") -> "Ratio":
        other = self._lift(other)
        return Ratio.of(times(self.num, other.den), times(self.den, other.num))

    def __pow__(self, n: int) -> "Ratio":
        num, den = raised(self.num, abs(n)), raised(self.den, abs(n))
        return Ratio(num, den) if n >= 0 else Ratio.of(den, num)

    def __bool__(self) -> bool:
        return not self.num.is_zero()

    def __len__(self) -> int:
        return len(self.num) + len(self.den)

    def is_constant(self) -> bool:
        return bool(self.num.is_constant() and self.den.is_constant())

    def used(self) -> set[int]:
        return {*used(self.num), *used(self.den)}

    def factors(self) -> tuple[fmpq, list[tuple[Poly, int]]]:
        """The constant, and the primitive factors with their exponents, negative below the bar."""
        (above, top), (below, bottom) = factorization(self.num), factorization(self.den)
        return above / below, [*((p, int(k)) for p, k in top), *((p, -int(k)) for p, k in bottom)]


def replaced(p: Poly, generator: int, value: Ratio) -> Ratio:
    """p with a value in place of one generator."""
    if value.is_constant():
        return Ratio.of(p.subs({generator: value.num.leading_coefficient() if value else fmpq(0)}))
    return Ratio.of(*horner(p, generator, value))


def horner(p: Poly, generator: int, value: Ratio) -> tuple[Poly, Poly]:
    """The numerator and denominator of `replaced`, not in lowest terms."""
    *lower, total = coefficients(p, generator)
    if len(lower) > MAX_DEGREE:
        raise TooLarge
    scale = p.context().constant(1)
    for coefficient in reversed(lower):
        scale = times(scale, value.den)
        total = bounded(times(total, value.num) + times(coefficient, scale))
    return total, scale


def rational(value: fmpq) -> sp.Rational:
    return sp.Rational(int(value.p), int(value.q))


def count_atoms(exprs: Iterable[sp.Expr]) -> int:
    """An upper bound on the generators that the expressions need beyond their symbols."""
    nodes = {node for expr in exprs for node in sp.preorder_traversal(expr)}
    plain = (n for n in nodes if not (n.is_Symbol or n.is_Rational or n.is_Add or n.is_Mul))
    return sum(len(sp.Add.make_args(n.exp)) if n.is_Pow else 1 for n in plain if not (n.is_Pow and n.exp.is_Integer))


class Ring:
    """Generators for some symbols, with `spare` more for the atoms and abbreviations that turn up later.

    `is_positive` says whether an exponent is positive, so that 0**a can be known to be 0.
    """

    def __init__(
        self, symbols: Sequence[sp.Symbol], spare: int = 0, is_positive: Callable[[sp.Expr], bool] = lambda a: False
    ) -> None:
        self.context = fmpq_mpoly_ctx.get(("v", max(len(symbols) + spare, 1)), "lex")
        self.meanings: list[sp.Expr] = list(symbols)
        self.index: dict[sp.Expr, int] = {symbol: i for i, symbol in enumerate(symbols)}
        self.atoms: dict[int, set[int]] = {}  # the symbols on which each atom depends
        self.is_positive = is_positive
        self.spellings: dict[tuple[Any, ...], sp.Expr] = {}  # how sums are written, shared by all forks
        self.samples: dict[str, Any] = {}  # polynomials as arrays, shared likewise
        self._ratios: dict[sp.Expr, Ratio] = {}

    def fork(self) -> "Ring":
        """A ring that shares this one's polynomials, and uses the spare generators in its own way."""
        other = copy.copy(self)
        other.meanings, other.index = list(self.meanings), dict(self.index)
        other.atoms, other._ratios = dict(self.atoms), dict(self._ratios)
        return other

    def generator(self, meaning: sp.Expr) -> int:
        if meaning not in self.index:
            inside = set() if meaning.is_Symbol else {self.generator(s) for s in sp.ordered(meaning.free_symbols)}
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
        return sp.Add(
            *(
                sp.Mul(rational(number), *(self.meanings[i] ** int(powers[i]) for i in generators if powers[i]))
                for powers, number in p.terms()
            )
        )

    def plain(self, value: Ratio) -> sp.Expr:
        return self.expr(value.num) / self.expr(value.den)

    def substituted(self, value: Ratio, generator: int, replacement: Ratio, skip: Iterable[int] = ()) -> Ratio:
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

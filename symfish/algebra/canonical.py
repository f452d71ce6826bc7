"""A ring in which the usual identities between exp, log, powers, roots and sines hold.

Every power is exp(c1 m1 + c2 m2 + ...), with numbers c and monomials m that may hold logarithms. Each m gets one
generator, exp(u m), where u divides all its c. A logarithm is split over the factors whose signs are known.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import sympy as sp

from symfish.algebra.polynomials import Poly, Ratio, TooLarge, Undefined, coefficients, rational, used
from symfish.algebra.program import REWRITES
from symfish.algebra.ring import Ring, count_atoms
from symfish.algebra.signs import Signs
from symfish.algebra.substitution import LongExponent, symbols_of

_THROUGH_EXP = {
    sp.sinh: lambda e: (e - e**-1) / 2,
    sp.cosh: lambda e: (e + e**-1) / 2,
    sp.tanh: lambda e: (e * e - 1) / (e * e + 1),
}
_MAX_POWER = 10**6


class _Regroup(Exception):
    """A generator's unit has become finer, so what was converted is out of date."""


class CanonicalRing(Ring):
    def __init__(
        self,
        symbols: Sequence[sp.Symbol],
        spare: int,
        ranges: Mapping[sp.Symbol, str],
        units: dict[sp.Expr, sp.Rational],
    ) -> None:
        super().__init__(symbols, spare)
        self.signs = Signs(self, {self.index[s]: kind for s, kind in ranges.items() if s in self.index})
        self._units, self.signs.is_thorough = units, True
        self._logarithms: dict[int, sp.Expr] = {}
        self._exponents: dict[int, Ratio] = {}
        self._relations: dict[int, tuple[int, Ratio]] = {}  # a power of a generator, and its value

    def assume(self, positive: sp.Expr) -> None:
        with suppress(TooLarge, Undefined):
            value = self.reduced(self.ratio(positive))
            self.signs = self.signs.given(*filter(None, (value, self.exponentiated(value))))

    def exponentiated(self, value: Ratio) -> Ratio | None:
        """A function of the same sign without logarithms: b (exp(v/b) - 1), for v = a + b log(u)."""
        if self._logarithms.keys().isdisjoint(value.used()):
            return None
        value = self.signs.reduced(value)
        inside = sorted(self._logarithms.keys() & value.used())
        if not inside or not value.den.is_one() or any(value.num.degrees()[g] != 1 for g in inside):
            return None
        slopes = [Ratio.of(coefficients(value.num, g)[1]) for g in inside]
        if not all((slope / slopes[0]).is_constant() for slope in slopes) or not (
            sign := self.signs.sign(slopes[0])
        ):
            return None
        return self.reduced((self._exp(value / slopes[0]) - 1) * sign)

    def reduced(self, value: Ratio) -> Ratio:
        """`value` with every whole power of a root written out."""

        def lowered(p: Poly, generator: int, order: int, power: Ratio) -> Ratio:
            parts = enumerate(coefficients(p, generator))
            terms = (
                Ratio.of(c) * power ** (k // order) * self.variable(generator) ** (k % order)
                for k, c in parts
                if not c.is_zero()
            )
            return sum(terms, self.constant(0))

        for generator, (order, power) in reversed(self._relations.items()):
            degree = max(value.num.degrees()[generator], value.den.degrees()[generator])
            if order <= degree <= 2000:
                value = lowered(value.num, generator, order, power) / lowered(
                    value.den, generator, order, power
                )
        return value

    def _convert(self, expr: sp.Expr) -> Ratio:
        if isinstance(expr, LongExponent):
            return self.ratio(expr.value)
        if expr is sp.I:
            return self._atom(expr, (2, self.constant(-1)))
        if expr is sp.E or isinstance(expr, sp.exp):
            return self._exp(self.ratio(expr.args[0]) if expr.args else self.constant(1))
        if expr.is_Pow and not expr.exp.is_Integer:
            base = self.reduced(self.ratio(expr.base))
            return self._exp(self.ratio(expr.exp) * self._log(base)) if base else base
        if isinstance(expr, sp.log):
            return self._log(self.reduced(self.ratio(expr.args[0])))
        if expr.func in _THROUGH_EXP:
            return _THROUGH_EXP[expr.func](self._exp(self.ratio(expr.args[0])))
        if expr.func in REWRITES:
            return self.ratio(REWRITES[expr.func](*expr.args))
        if isinstance(expr, sp.sin | sp.cos):
            return self._wave(self.ratio(expr.args[0]))[isinstance(expr, sp.sin)]
        if isinstance(expr, sp.Abs | sp.sign) and (sign := self.signs.sign(self.ratio(expr.args[0]))):
            return self.ratio(expr.args[0]) * sign if isinstance(expr, sp.Abs) else self.constant(sign)
        if isinstance(expr, sp.Abs):
            return self._atom(
                sp.Abs(self._form(expr.args[0]), evaluate=False), (2, self.ratio(expr.args[0]) ** 2)
            )
        if isinstance(expr, sp.Min | sp.Max):
            a, b = expr.args[0], expr.func(*expr.args[1:])
            gap = self.ratio(sp.Abs(a - b, evaluate=False))
            return (self.ratio(a + b) + (gap if isinstance(expr, sp.Max) else -gap)) / 2
        if expr.is_Function and not isinstance(expr, sp.Piecewise):
            return self._atom(expr.func(*(self.plain(self.ratio(a)) for a in expr.args), evaluate=False))
        return super()._convert(expr)

    def _form(self, expr: sp.Expr) -> sp.Expr:
        """One spelling for an expression and its negative."""
        value = self.ratio(expr)
        return self.plain(value if not value or value.num.leading_coefficient() > 0 else -value)

    def _atom(self, meaning: sp.Expr, relation: tuple[int, Ratio] | None = None) -> Ratio:
        generator = self.generator(meaning)
        if relation is not None:
            self._relations[generator] = relation
        return self.variable(generator)

    def _terms(self, value: Ratio) -> list[tuple[sp.Rational, Ratio]]:
        if len(value.num) > 40:
            raise TooLarge
        return [
            (rational(c), Ratio.of(self.context.term(1, powers), value.den))
            for powers, c in value.num.terms()
        ]

    def _unit(self, key: sp.Expr, number: sp.Rational) -> sp.Rational:
        known = self._units.get(key)
        self._units[key] = unit = sp.gcd(known, number) if known else abs(number)
        if known and unit != known:
            raise _Regroup
        if abs(number / unit) > _MAX_POWER:
            raise TooLarge
        return unit

    def _exp(self, value: Ratio) -> Ratio:
        product = self.constant(1)
        for number, monomial in self._terms(value):
            inside = [
                g for g in used(monomial.num) if g in self._logarithms and monomial.num.degrees()[g] == 1
            ]
            base = self._logarithms[inside[0]] if inside else None
            rest = self.plain(monomial / self.variable(inside[0]) if inside else monomial)
            if base is not None and rest == 1:
                whole, number = divmod(number, 1)
                if abs(whole) > 1000:
                    raise TooLarge
                product *= self.ratio(base) ** int(whole)
                if not number:
                    continue
                if base == -1 and number == sp.S.Half:
                    product *= self.ratio(sp.I)
                    continue
                unit = self._unit(self.plain(monomial), sp.gcd(number, 1))
                atom = self._atom(sp.Pow(base, unit, evaluate=False), (unit.q, self.ratio(base)))
            else:
                unit = self._unit(self.plain(monomial), number)
                atom = self._atom(
                    sp.exp(unit * rest, evaluate=False)
                    if base is None
                    else sp.Pow(base, unit * rest, evaluate=False)
                )
            self._exponents[used(atom.num)[0]] = monomial * self.ratio(unit)
            product *= atom ** int(number / unit)
        return product

    def _log(self, value: Ratio) -> Ratio:
        def of(base: sp.Expr) -> Ratio:
            atom = self._atom(sp.log(base, evaluate=False))
            self._logarithms[used(atom.num)[0]] = base
            return atom

        if not value:
            raise Undefined
        constant, factors = value.factors()
        total, sign, unknown = self.constant(0), 1 if constant > 0 else -1, list[tuple[Poly, int]]()
        for whole, side in ((abs(constant.p), 1), (constant.q, -1)):
            for prime, k in (
                sp.factorint(int(whole), limit=1000) if whole < 10**30 else {int(whole): 1}
            ).items():
                total += of(sp.Integer(prime)) * (side * k)
        for p, k in factors:
            if len(p) == 1 and used(p)[0] in self._exponents:
                total += self._exponents[used(p)[0]] * k
            elif known := self.signs.sign(Ratio.of(p)):
                total, sign = total + of(self.expr(known * p)) * k, sign * known ** abs(k)
            elif k % 2:
                unknown.append((p, k))
            else:
                total += of(sp.Abs(self.expr(p), evaluate=False)) * k
        if len(unknown) == 1:  # the argument is positive, which fixes the sign of this one factor
            return total + of(self.expr(sign * unknown[0][0])) * unknown[0][1]
        rest = self.constant(sign)
        for p, k in unknown:
            rest *= Ratio.of(p) ** k
        return total if rest == self.constant(1) else total + of(self.plain(rest))

    def _wave(self, angle: Ratio) -> tuple[Ratio, Ratio]:
        """The cosine and the sine, by the addition theorem."""
        cosine, sine = self.constant(1), self.constant(0)
        for number, monomial in self._terms(angle):
            plain = self.plain(monomial)
            unit = abs(number) if plain is sp.pi else self._unit(sp.sin(plain, evaluate=False), number)
            if abs(number / unit) > 24:
                raise TooLarge
            if (
                plain is sp.pi
                and not sp.cos(unit * plain).has(sp.cos)
                and not sp.sin(unit * plain).has(sp.sin)
            ):
                c, s = self.ratio(sp.cos(unit * plain)), self.ratio(sp.sin(unit * plain))
            else:
                c = self._atom(sp.cos(unit * plain, evaluate=False))
                s = self._atom(sp.sin(unit * plain, evaluate=False), (2, self.constant(1) - c * c))
            s = s if number > 0 else -s
            for _ in range(abs(int(number / unit))):
                cosine, sine = cosine * c - sine * s, sine * c + cosine * s
        return cosine, sine


def canonical(
    exprs: Sequence[sp.Expr],
    ranges: Mapping[sp.Symbol, str],
    facts: Sequence[sp.Expr] = (),
    for_signs: bool = False,
) -> tuple[CanonicalRing, list[Ratio]]:
    """The expressions in one ring, whose `signs` know that the facts are positive. Raises TooLarge or Undefined.

    `for_signs` adds, after them, one more function with the sign of each.
    """
    everything = [*facts, *exprs]
    symbols = list(sp.ordered(symbols_of(everything)))
    atoms = count_atoms(everything)
    spare, units = min(6 * atoms, 60) + 2 * len(symbols) * bool(atoms), dict[sp.Expr, sp.Rational]()
    for _ in range(30):
        ring = CanonicalRing(symbols, spare, ranges, units)
        with suppress(_Regroup):
            for fact in facts:
                ring.assume(fact)
            values = [ring.reduced(ring.ratio(expr)) for expr in exprs]
            others = map(ring.exponentiated, values) if for_signs else ()
            return ring, [
                *values,
                *(value if other is None else other for value, other in zip(values, others, strict=False)),
            ]
    raise TooLarge

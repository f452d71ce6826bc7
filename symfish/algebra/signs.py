"""Proofs of sign. Every answer is a proof; None means only that none was found.

A rational function is factored, and each factor is tried in turn: by the signs of its terms, against the
known facts, through a square root, logarithm or exponential, as a quadratic with no real root, and after a
change of variable that turns a fact into the positivity of one generator.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import combinations
from math import prod
from typing import Any

import sympy as sp

from symfish.algebra.balls import Ambiguous, ball_sign, enclosure
from symfish.algebra.effort import spend
from symfish.algebra.polynomials import Poly, Ratio, TooLarge, Undefined, coefficients, horner, times, used
from symfish.algebra.ring import Ring
from symfish.algebra.sampling import Cloud, Sampled

POSITIVE, NEGATIVE, NONNEGATIVE, REAL = "positive", "negative", "nonnegative", "real"
_MAX_PROOF_TERMS = 400
_MAX_GAP_TERMS = 150
_MAX_ATTEMPTS = 30


class Signs:
    def __init__(self, ring: Ring, ranges: Mapping[int, str]) -> None:
        self.ring, self.ranges = ring, dict(ranges)
        self._facts: list[Poly] = []  # irreducible and positive
        self._products: list[tuple[list[Poly], int]] = []  # several factors, and the sign of their product
        self._proved: dict[str, int | None] = {}
        self._cloud: Cloud | None = None
        self._atom_ranges: dict[int, str] = {}
        self._attempts, self._searching = 0, True
        self.is_thorough = False  # whether to look for squares too, which costs many factorizations

    def given(self, *positive: Ratio) -> "Signs":
        """What can be proved when these are positive as well."""
        other = Signs(self.ring, self.ranges)
        other.is_thorough = self.is_thorough
        other._facts, other._products = list(self._facts), list(self._products)
        other._proved = {key: sign for key, sign in self._proved.items() if sign is not None}
        for value in positive:
            other._assume(value)
        return other

    def _assume(self, value: Ratio) -> None:
        self._searching = False
        sign, unknown, _ = self._split(value)
        self._searching = True
        self._atom_ranges = {}
        if len(unknown) > 1:
            self._products.append((unknown, sign))
        elif unknown and len(unknown[0]) == 1:
            self.ranges[used(unknown[0])[0]] = POSITIVE if sign > 0 else NEGATIVE
        elif unknown:
            self._facts.append(unknown[0] * sign)
        if len(unknown) == 1:
            self._proved = {key: known for key, known in self._proved.items() if known is not None}
            self._cloud = None

    def cases(self) -> list["Signs"]:
        """For the first few facts that are products: each choice of signs for their factors that may be possible."""
        unknown = [p for factors, _ in self._products for p in factors]
        unknown = [p for i, p in enumerate(unknown) if p not in unknown[:i]][:5]
        cases = [self] if unknown else []
        for p in map(Ratio.of, unknown):
            cases = [case.given(p * s) for case in cases for s in (1, -1) if case.sign(p) != -s]
            cases = [case for case in cases if not case._breaks_a_product()]
        return cases

    def _breaks_a_product(self) -> bool:
        return any(
            prod(self._factor_sign(p) or 0 for p in factors) == -sign for factors, sign in self._products
        )

    def sign(self, value: Ratio) -> int | None:
        reduced = self.reduced(value)
        return (
            (0 if not reduced else 1 if reduced.num.leading_coefficient() > 0 else -1)
            if reduced.is_constant()
            else None
        )

    def is_plain(self, value: Ratio) -> bool:
        """Whether the sign shows in the terms alone."""
        return bool(self._by_terms(value.num) and self._by_terms(value.den))

    def is_nonnegative(self, value: Ratio) -> bool:
        if not value:
            return True
        sign, unknown, _ = self._split(value)
        weak = [self._by_terms(p, strict=False) for p in unknown]
        return all(weak) and sign * (-1) ** weak.count(-1) > 0

    def reduced(self, value: Ratio, keep_squares: bool = True) -> Ratio:
        """A function with the same sign, without the factors whose sign is known."""
        if value.is_constant():
            return self.ring.constant(0 if not value else 1 if value.num.leading_coefficient() > 0 else -1)
        sign, unknown, squares = self._split(value)
        below = [p for p, k in value.factors()[1] if k < 0] if len(unknown) > 1 else []
        result = self.ring.constant(sign)
        for p in unknown:
            result = result / Ratio.of(p) if p in below else result * Ratio.of(p)
        for p in squares if keep_squares and (unknown or sign > 0) else ():
            result *= Ratio.of(p) ** 2
        return result

    def _split(self, value: Ratio) -> tuple[int, list[Poly], list[Poly]]:
        """A sign, the factors of unknown sign with odd exponents, and those with even ones that may vanish."""
        if not value:
            return 0, [], []
        constant, factors = (
            self.ring.without_squared_radicals(value).factors() if self.ring.atoms else value.factors()
        )
        if constant == 0:
            return 0, [], []
        sign, unknown, squares = (1 if constant > 0 else -1), list[Poly](), list[Poly]()
        for p, exponent in factors:
            known = self._factor_sign(p)
            same = self._same_sign(p) if known is None else None
            inner = (
                (known, [], [])
                if known is not None
                else self._split(same)
                if same is not None
                else (1, [p], [])
            )
            if inner[0] == 0:
                return 0, [], []
            if exponent % 2:
                sign, unknown = sign * inner[0], _toggled(unknown, inner[1])
            if exponent > 0:
                squares += inner[2] + (inner[1] if exponent % 2 == 0 else [])
        spend(5 + len(self._products))
        relevant = any(p in unknown for factors, _ in self._products for p in factors)
        best = (sign, unknown)
        for chosen in (
            c for size in (1, 2, 3) for c in combinations(self._products[:10] if relevant else [], size)
        ):
            spend(10)
            trial_sign, trial = sign, unknown
            for others, other_sign in chosen:
                trial_sign, trial = trial_sign * other_sign, _toggled(trial, others)
            if sum(map(len, trial)) < sum(map(len, best[1])):
                best = (trial_sign, trial)
        return *best, squares

    def _range(self, generator: int) -> str:
        if generator in self.ranges or generator not in self.ring.atoms:
            return self.ranges.get(generator, REAL)
        if generator not in self._atom_ranges:
            self._atom_ranges[generator] = REAL
            with suppress(TooLarge, Undefined):
                self._atom_ranges[generator] = self._atom_range(generator)
        return self._atom_ranges[generator]

    def _atom_range(self, generator: int) -> str:
        meaning, sign = self.ring.meanings[generator], None
        if meaning.is_number:
            sign = self._number_sign(meaning)
        elif isinstance(meaning, sp.exp | sp.cosh):
            sign = 1
        elif meaning.is_Pow or isinstance(meaning, sp.Abs):
            return POSITIVE if self.sign(self.ring.ratio(meaning.args[0])) == 1 else NONNEGATIVE
        elif isinstance(meaning, sp.Min | sp.Max):
            signs = [self.sign(self.ring.ratio(argument)) for argument in meaning.args]
            sign = 1 if (all if isinstance(meaning, sp.Min) else any)(s == 1 for s in signs) else None
        elif isinstance(meaning, sp.Heaviside):
            return NONNEGATIVE
        elif (same := self._same_sign(self.ring.context.gen(generator))) is not None:
            sign = self.sign(same)
        return {1: POSITIVE, -1: NEGATIVE}.get(sign or 0, REAL)

    @staticmethod
    def _number_sign(expr: sp.Expr) -> int | None:
        try:
            return ball_sign(enclosure(expr))
        except Ambiguous:
            return None

    def _by_terms(self, p: Poly, strict: bool = True) -> int | None:
        """The sign that all terms share. Unless `strict`, p may also be zero."""
        coeffs = p.coeffs()
        mixed = not coeffs or min(coeffs) < 0 < max(coeffs)
        if mixed and not self.ring.atoms and NEGATIVE not in self.ranges.values():
            return None
        special = {g: kind for g in used(p) if (kind := self._range(g)) != POSITIVE}
        if NEGATIVE not in special.values() and (mixed or not special):
            return None if mixed else 1 if coeffs[0] > 0 else -1
        shared, certain = 0, False
        for powers, coefficient in p.terms():
            present = [(kind, powers[g] % 2) for g, kind in special.items() if powers[g]]
            sign = (1 if coefficient > 0 else -1) * (-1) ** present.count((NEGATIVE, 1))
            if (REAL, 1) in present or sign == -shared:
                return None
            shared, certain = sign, certain or all(kind == NEGATIVE for kind, _ in present)
        return shared if shared and (certain or not strict) else None

    def _factor_sign(self, p: Poly) -> int | None:
        sign = self._by_terms(p)
        if sign is not None or len(p) == 1:
            return sign
        if p in self._facts or -p in self._facts:
            return 1 if p in self._facts else -1
        if not self.ring.symbols_in(used(p)):
            return self._number_sign(self.ring.expr(p))
        key = str(p)
        if key not in self._proved and self._searching:
            self._proved[key] = None
            if len(p) <= _MAX_PROOF_TERMS and not self._takes_both_signs(p):
                with suppress(TooLarge, Undefined):
                    self._attempts = 0
                    self._proved[key] = self._as_quadratic(p) or self._by_change_of_variable(
                        p, self._facts, 3
                    )
        return self._proved.get(key)

    def _takes_both_signs(self, p: Poly) -> bool:
        """A cheap test that no proof can exist: two sample points that meet the facts and differ in sign."""
        if self._cloud is None:
            spend(20 * self.ring.context.nvars() + sum(300 + 30 * len(fact) for fact in self._facts))
            kinds = (
                self.ranges.get(g, POSITIVE if g in self.ring.atoms else REAL)
                for g in range(self.ring.context.nvars())
            )
            self._cloud = Cloud(
                [{REAL: 0, NEGATIVE: -1}.get(kind, 1) for kind in kinds],
                list(map(self._sampled, self._facts)),
            )
        spend(100 + 10 * len(p))
        signs = self._cloud.signs_of(self._sampled(p))
        return bool((signs > 0).any() and (signs < 0).any())

    def _sampled(self, p: Poly) -> Sampled:
        key = str(p)
        if key not in self.ring.samples:
            self.ring.samples[key] = Sampled(p)
        return self.ring.samples[key]

    def _as_quadratic(self, p: Poly) -> int | None:
        for generator, degree in enumerate(p.degrees()):
            if degree == 2 and len(p) <= 60:
                c, b, a = coefficients(p, generator)
                if (sign := self._by_terms(a)) and self._by_terms(4 * times(a, c) - times(b, b)) == 1:
                    return sign
        return None

    def _by_coefficients(self, p: Poly, generator: int) -> int | None:
        """In a positive generator, each coefficient has one sign but for squares, and one has no such square."""
        signs, is_strict = set[int | None](), False
        for part in filter(None, coefficients(p, generator)):
            constant, factors = Ratio.of(part).factors()
            odd = [self._by_terms(factor) or 0 for factor, k in factors if k % 2]
            signs.add(prod(odd) * (1 if constant > 0 else -1) or None)
            is_strict |= all(self._by_terms(factor) for factor, _ in factors)
        return signs.pop() if len(signs) == 1 and is_strict else None

    def _changes(self, fact: Poly, p: Poly) -> Iterator[tuple[int, Ratio]]:
        """For a fact a v + b > 0, a value of v in terms of a new positive v that covers all that it allows."""
        degrees = fact.degrees()
        for generator in used(p):
            if degrees[generator] == 1 and self.ranges.get(generator) == POSITIVE:
                b, a = coefficients(fact, generator)
                v, slope = self.ring.variable(generator), self._by_terms(a)
                if slope == -1 and self._by_terms(b) == 1:
                    yield generator, Ratio.of(-b, a) * v / (v + 1)
                elif slope:
                    yield generator, (v - Ratio.of(b)) / Ratio.of(a)

    def _by_change_of_variable(self, p: Poly, facts: list[Poly], depth: int) -> int | None:
        def changed(q: Poly, generator: int, value: Ratio) -> Poly | None:
            degree = q.degrees()[generator]
            if not degree:
                return q
            if len(q) * len(value) ** degree > 20 * _MAX_PROOF_TERMS:
                return None
            sign = self._by_terms(value.den)
            return None if sign is None else horner(q, generator, value)[0] * sign**degree

        trials: list[tuple[Poly, Poly, Any]] = []
        for fact in facts:
            for change in self._changes(fact, p):
                self._attempts += 1
                if self._attempts > _MAX_ATTEMPTS:
                    return None
                # An atom that holds the generator keeps its value, and so its sign.
                if (q := changed(p, *change)) is not None and len(q) <= _MAX_PROOF_TERMS:
                    if sign := self._by_terms(q) or (
                        self.is_thorough and self._by_coefficients(q, change[0])
                    ):
                        return sign
                    trials.append((q, fact, change))
        for q, fact, change in sorted(trials, key=lambda trial: len(trial[0])) if depth > 1 else ():
            others = [
                f for other in facts if other is not fact and (f := changed(other, *change)) is not None
            ]
            if sign := self._by_change_of_variable(q, others, depth - 1):
                return sign
        return None

    def _same_sign(self, p: Poly) -> Ratio | None:
        """A function with p's sign and one atom fewer, for p = a + b f(u)."""
        ring = self.ring
        for generator in sorted(ring.atoms.keys() & used(p), reverse=True):
            if p.degrees()[generator] != 1:
                continue
            a, b = map(Ratio.of, coefficients(p, generator))
            meaning, square = ring.meanings[generator], ring.radical(generator)
            try:
                if not a and isinstance(meaning, sp.log):
                    return b * (ring.ratio(meaning.args[0]) - 1)
                odd = not a and isinstance(
                    meaning, sp.tanh | sp.sinh | sp.atan | sp.asinh | sp.atanh | sp.erf
                )
                if odd or (not a + b and isinstance(meaning, sp.exp)):
                    return b * ring.ratio(meaning.args[0])
                if square is not None and a:
                    sign_a, sign_b, gap = self.sign(a), self.sign(b), a * a - b * b * square
                    if sign_a and sign_a == sign_b:
                        return a
                    if len(gap) > _MAX_GAP_TERMS:
                        continue
                    if (larger := self.sign(gap)) in (1, -1):
                        return a if larger == 1 else b
                    if sign_a and sign_b:
                        return gap * sign_a
                elif meaning.is_Pow and a and not a + b and self.sign(ring.ratio(meaning.exp)) == 1:
                    return b * (ring.ratio(meaning.base) - 1)
            except (TooLarge, Undefined):
                continue
        return None


def _toggled(factors: list[Poly], others: list[Poly]) -> list[Poly]:
    """The factors of a product, with those that come twice left out."""
    return [p for p in factors if p not in others] + [p for p in others if p not in factors]

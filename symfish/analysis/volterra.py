"""The derivative of Volterra's function V = sum of w (x - x* - x* ln(x/x*)), as a quadratic form.

With g = f/x and u = x - x*, V' is the sum of w_i m_ij u_i u_j, where m holds divided differences of g. A state
that is zero at the point adds w x to V instead. The weights cancel or balance the cross terms along a
spanning tree, and two-way migration, so weighted, is a square of its own.
"""

from dataclasses import dataclass
from itertools import combinations

import sympy as sp

from symfish.algebra.calculus import derivative, summands
from symfish.algebra.matrices import determinant, diagonal_blocks, submatrix
from symfish.algebra.polynomials import Ratio
from symfish.algebra.substitution import is_undefined, substitute
from symfish.algebra.writing import length, spread_out, written
from symfish.analysis.orthant import Orthant

_MAX_BLOCK = 4


class NotFound(Exception):
    """The argument does not go through."""


@dataclass(frozen=True)
class Form:
    """V, V', and what must be positive, in the starred states, for V' to vanish on no other solution."""

    weights: dict[sp.Symbol, sp.Expr]
    slope: sp.Expr
    conditions: list[sp.Expr]
    needs_lasalle: bool


class Volterra:
    """`star` gives each state's value at the point: a symbol, or 0."""

    def __init__(self, orthant: Orthant, star: dict[sp.Symbol, sp.Expr]) -> None:
        self.orthant, self.ring, self.star, self.states = orthant, orthant.ring, star, list(star)
        rates, zero = orthant.model.rates, self.ring.constant(0)
        flows = {(x, y): self._inflow(rates[x], y) for x in star for y in star if x != y}
        self.flows = {
            (x, y): c for (x, y), c in flows.items() if c != 0 and flows[y, x] != 0 and star[x] * star[y] != 0
        }
        for x, y in flows:
            # A one-way link whose strength varies leaves a cross term that nothing can cancel.
            if flows[x, y] != 0 and not rates[y].has(x):
                raise NotFound
        self.growth, self.m = {}, {(x, y): zero for x in star for y in star}
        for x in star:
            rate = rates[x] - sp.Add(*(c * y for (to, y), c in self.flows.items() if to == x))
            self.growth[x] = value = self.ring.ratio(rate) / self.ring.ratio(x)
            # Each state's own difference comes last, where the others are already at the point.
            for y in sorted(star, key=lambda y: y == x):
                moved = self._at(value, [y])
                self.m[x, y], value = (value - moved) / self.ring.ratio(y - star[y]), moved

    def _inflow(self, rate: sp.Expr, source: sp.Symbol) -> sp.Expr:
        parts = (
            term.as_independent(*self.orthant.states, as_Add=False)
            for term in summands(rate, self.orthant.states)
        )
        total = sp.Add(*(coefficient for coefficient, shape in parts if shape == source))
        return total if total != 0 and self.orthant.sign(total) == 1 else sp.S.Zero

    def _at(self, value: Ratio, states: list[sp.Symbol]) -> Ratio:
        for state in states:
            value = self.ring.substituted(value, self.ring.index[state], self.ring.ratio(self.star[state]))
        return value

    def _varies(self, value: Ratio) -> bool:
        return any(self.ring.meanings[g] in self.orthant.states for g in self.ring.symbols_in(value.used()))

    def _shown(self, value: Ratio) -> sp.Expr:
        spread = [spread_out(self.ring, value)] if len(value.den) == 1 and len(value.num) <= 4 else []
        return min([written(self.ring, value), *spread], key=length)

    def _weights(self) -> dict[sp.Symbol, Ratio]:
        ring, ratios = self.ring, {}
        for x, y in self.flows:
            ratios[x, y] = ring.ratio(self.flows[x, y] * self.star[y] / (self.flows[y, x] * self.star[x]))
        for wanted in (-1, 1):
            for (x, y), entry in self.m.items():
                if x != y and (x, y) not in ratios and entry and self.m[y, x]:
                    ratio = entry / self.m[y, x]
                    if not self._varies(ratio) and self.orthant.sign(ratio) == wanted:
                        ratios[x, y] = ratio * wanted
        weights: dict[sp.Symbol, Ratio] = {}
        while len(weights) < len(self.states):
            edge = next(((x, y) for x, y in ratios if x in weights and y not in weights), None)
            if edge is None:
                weights[next(x for x in self.states if x not in weights)] = ring.constant(1)
            else:
                weights[edge[1]] = weights[edge[0]] * ratios[edge]
        if any(weights[x] * ratios[x, y] != weights[y] for x, y in self.flows):
            raise NotFound
        return {x: weights[x] for x in self.states}

    def _least(self, value: Ratio) -> Ratio:
        """A diagonal entry's least value, if it grows with each state in it."""
        expr = self.ring.plain(value)
        for state in self.states:
            if expr.has(state):
                if not self.orthant.is_nonnegative(derivative(expr, state)):
                    raise NotFound
                expr = substitute(expr, {state: sp.S.Zero})
        if is_undefined(expr):
            raise NotFound
        return self.ring.ratio(expr)

    def _minor(self, part: list[list[Ratio]]) -> sp.Expr:
        if len(part) == 2:
            return self._shown(part[0][0] * part[1][1] * 4) - self._shown(part[0][1] * 2) ** 2
        return self._shown(determinant(part, self.ring.constant(1)))

    def form(self) -> Form:
        ring, states, star, w = self.ring, self.states, self.star, self._weights()
        s = [[-(w[x] * self.m[x, y] + w[y] * self.m[y, x]) / 2 for y in states] for x in states]
        conditions: list[sp.Expr] = []
        pinned = {x for x in states if star[x] == 0}
        invasions = {x: self._at(self.growth[x], states) for x in states if star[x] == 0}
        conditions += [self._shown(-rate) for rate in invasions.values()]
        for block in diagonal_blocks([[bool(entry) for entry in row] for row in s]):
            part = submatrix(s, block)
            if len(block) == 1 and (not part[0][0] or self.orthant.sign(part[0][0]) == 1):
                pinned |= {states[block[0]]} if part[0][0] else set()
                continue
            if len(block) > _MAX_BLOCK or any(
                self._varies(part[i][j]) for i, j in combinations(range(len(block)), 2)
            ):
                raise NotFound
            for i, row in enumerate(part):
                row[i] = self._least(row[i])
            conditions += [self._minor(submatrix(part, range(k + 1))) for k in range(len(block))]
            pinned |= {states[i] for i in block}
        self._confirm_lasalle(set(pinned))
        u = {x: x - star[x] for x in states}
        terms = [self._shown(w[x] * rate) * x for x, rate in invasions.items()]
        terms += [sp.Mul(self._shown(-s[i][i]), u[x] ** 2) for i, x in enumerate(states)]
        for (i, x), (j, y) in combinations(enumerate(states), 2):
            terms.append(sp.Mul(self._shown(s[i][j] * -2), u[x], u[y]))
            if (x, y) in self.flows:
                scale = self._shown(w[x] * ring.ratio(-self.flows[x, y] / (x * y * star[x])))
                terms.append(scale * (x * star[y] - y * star[x]) ** 2)
        return Form(
            {x: self._shown(w[x]) for x in states}, sp.Add(*terms), conditions, len(pinned) < len(states)
        )

    def _confirm_lasalle(self, pinned: set[sp.Symbol]) -> None:
        """Where V' = 0, a state held at its value holds the one other state that its rate still depends on."""
        while len(pinned) < len(self.states):
            more = {y for x, y in self.flows if x in pinned}
            for x in pinned if more <= pinned else ():
                loose = [y for y in self.states if y not in pinned and self.m[x, y]]
                if self.star[x] != 0 and len(loose) == 1 and self.orthant.sign(self.m[x, loose[0]]):
                    more.add(loose[0])
            if more <= pinned:
                raise NotFound
            pinned |= more

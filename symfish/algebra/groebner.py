"""Gröbner bases over the rationals, and from them all solutions of a system that has finitely many."""

import heapq
from collections.abc import Sequence
from itertools import combinations
from math import lcm
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx, fmpq_poly, fmpz_mpoly_ctx, fmpz_mpoly_vec

from symfish.algebra.effort import spend
from symfish.algebra.polynomials import Poly, TooLarge

Monomial = tuple[int, ...]
MAX_SOLUTIONS = 130
_MAX_WORK = 60_000_000  # the sum over all new polynomials of terms times coefficient bits


def _divides(a: Monomial, b: Monomial) -> bool:
    return all(i <= j for i, j in zip(a, b, strict=True))


def _lead(p: Any) -> Monomial:
    return tuple(map(int, p.monomial(0)))


class Ideal:
    """The reduced basis, in degree order, of polynomials that use only the given generators.

    Each of `nonzero` gets one more variable, its reciprocal, which removes the solutions where it vanishes.
    """

    def __init__(
        self, polys: Sequence[Poly], generators: Sequence[int], nonzero: Sequence[Poly] = ()
    ) -> None:
        self.size = len(generators) + len(nonzero)
        self._integers = fmpz_mpoly_ctx.get(("w", self.size), "degrevlex")
        self._rationals = fmpq_mpoly_ctx.get(("w", self.size), "degrevlex")
        self._generators = list(generators)

        def moved(p: Poly) -> Poly:
            padding = (0,) * len(nonzero)
            return self._rationals.from_dict(
                {padding + tuple(m[g] for g in generators): c for m, c in p.terms()}
            )

        reciprocals = [moved(p) * self._rationals.gen(i) - 1 for i, p in enumerate(nonzero)]
        self.basis = self._buchberger([*map(moved, polys), *reciprocals])

    def _buchberger(self, polys: list[Poly]) -> list[Any]:
        basis: list[Any] = []
        leads: list[Monomial] = []
        pairs: list[tuple[int, Monomial, int, int]] = []
        waiting: set[tuple[int, int]] = set()
        inputs, work = sorted(polys, key=lambda p: -p.total_degree()), 0
        reducers = fmpz_mpoly_vec([], self._integers)
        while inputs or pairs:
            if inputs:
                scale = lcm(*(int(c.q) for c in inputs[-1].coeffs()))
                p = self._integers.from_dict({m: (c * scale).p for m, c in inputs.pop().terms()})
            else:
                _, multiple, i, j = heapq.heappop(pairs)
                waiting.remove((i, j))
                work += 30 * len(leads)
                spend(len(leads) * self.size / 4)
                # Buchberger's chain criterion.
                if any(
                    k not in (i, j)
                    and (min(i, k), max(i, k)) not in waiting
                    and (min(j, k), max(j, k)) not in waiting
                    for k, lead in enumerate(leads)
                    if _divides(lead, multiple)
                ):
                    continue
                p = basis[i].spoly(basis[j])
            if not p.is_zero():
                work += len(p) * int(p.leading_coefficient().bit_length()) * 4
                spend(len(p) * (20 + int(p.leading_coefficient().bit_length())) / 2)
                p = p.reduction_primitive_part(reducers) if basis else p
            if work > _MAX_WORK or len(basis) > 400:
                raise TooLarge
            if p.is_zero():
                continue
            if p.is_constant():
                return [p]
            work += len(p) * int(p.leading_coefficient().bit_length() + 64) * 4
            spend(len(leads) * (len(leads) / 2 + len(p) / 10 + 5) * (1 + self.size / 20))
            for i, lead in enumerate(leads):
                if any(a and b for a, b in zip(lead, _lead(p), strict=True)):
                    multiple = tuple(map(max, lead, _lead(p)))
                    heapq.heappush(pairs, (sum(multiple), multiple, i, len(basis)))
                    waiting.add((i, len(basis)))
            basis.append(p)
            leads.append(_lead(p))
            reducers = fmpz_mpoly_vec(_minimal(basis, leads), self._integers)
        return list(fmpz_mpoly_vec(_minimal(basis, leads), self._integers).autoreduction()) if basis else []

    def is_empty(self) -> bool:
        return any(p.is_constant() for p in self.basis)

    def free(self) -> list[int]:
        """A largest set of the given generators on which the solutions impose nothing."""
        supports = [{i for i, k in enumerate(_lead(p)) if k} for p in self.basis]
        loose = [i for i in range(self.size) if {i} not in supports]
        if len(loose) > 14:
            raise TooLarge
        dimension = next(
            size
            for size in range(len(loose), -1, -1)
            if any(
                not any(support <= set(chosen) for support in supports)
                for chosen in combinations(loose, size)
            )
        )
        offset = self.size - len(self._generators)
        order = sorted(range(offset, self.size), key=lambda i: i not in loose)
        own = [i for i in loose if i >= offset]
        chosen = next(
            (c for c in combinations(own, dimension) if not any(s <= set(c) for s in supports)),
            order[:dimension],
        )
        return [self._generators[i - offset] for i in chosen]

    def _multiplication_matrices(self) -> list[fmpq_mat]:
        """Multiplication by each variable on the quotient ring, whose first basis element is 1."""
        leads = [_lead(p) for p in self.basis]

        def shifted(monomial: Monomial, i: int) -> Monomial:
            return (*monomial[:i], monomial[i] + 1, *monomial[i + 1 :])

        standard = [(0,) * self.size]
        for monomial in standard:
            for i in range(self.size):
                if (next_ := shifted(monomial, i)) not in standard and not any(
                    _divides(m, next_) for m in leads
                ):
                    standard.append(next_)
            if len(standard) > MAX_SOLUTIONS:
                raise TooLarge
        # The marker variable keeps track of the scale, which FLINT's reduction drops.
        marked = fmpz_mpoly_ctx.get(("w", self.size + 1), "degrevlex")
        reducers = fmpz_mpoly_vec(
            [marked.from_dict({(*m, 0): c for m, c in p.terms()}) for p in self.basis], marked
        )
        place, marker = {monomial: i for i, monomial in enumerate(standard)}, (0,) * self.size + (1,)
        matrices = [fmpq_mat(len(standard), len(standard)) for _ in range(self.size)]
        for i, matrix in enumerate(matrices):
            for column, monomial in enumerate(standard):
                terms = (
                    marked.from_dict({(*shifted(monomial, i), 0): 1, marker: 1})
                    .reduction_primitive_part(reducers)
                    .to_dict()
                )
                scale = terms.pop(marker)
                for powers, coefficient in terms.items():
                    matrix[place[tuple(map(int, powers[:-1]))], column] = fmpq(coefficient, scale)
        return matrices

    def shape(self) -> tuple[fmpq_poly, list[fmpq_poly]]:
        """A squarefree m and polynomials g such that the solutions are g(z) at the roots z of m."""
        matrices = self._multiplication_matrices()
        for attempt in range(50):
            form = sum(
                (matrix * attempt**i for i, matrix in enumerate(reversed(matrices[:-1]), 1)), matrices[-1]
            )
            minimal = form.charpoly()
            if minimal.gcd(minimal.derivative()).degree() == 0:
                return minimal, _in_powers_of(form, matrices[self.size - len(self._generators) :])
            if attempt == 1:
                matrices = self._radical_matrices(matrices)
        raise TooLarge

    def _radical_matrices(self, matrices: list[fmpq_mat]) -> list[fmpq_mat]:
        """Remove multiplicities, by adding each variable's squarefree polynomial (Seidenberg's lemma)."""
        polys = [self._rationals.from_dict(p.to_dict()) for p in self.basis]
        for i, matrix in enumerate(matrices):
            p = matrix.charpoly()
            p //= p.gcd(p.derivative())
            polys.append(sum(c * self._rationals.gen(i) ** k for k, c in enumerate(p.coeffs())))
        self.basis = self._buchberger(polys)
        return self._multiplication_matrices()


def _minimal(basis: list[Any], leads: list[Monomial]) -> list[Any]:
    return [p for i, p in enumerate(basis) if not any(_divides(lead, leads[i]) for lead in leads[i + 1 :])]


def _in_powers_of(form: fmpq_mat, matrices: list[fmpq_mat]) -> list[fmpq_poly]:
    size = form.nrows()
    powers = [fmpq_mat(size, 1, [1] + [0] * (size - 1))]
    while len(powers) < size:
        powers.append(form * powers[-1])
    krylov = fmpq_mat([power.entries() for power in powers]).transpose()
    targets = fmpq_mat([(matrix * powers[0]).entries() for matrix in matrices]).transpose()
    return [fmpq_poly(column) for column in krylov.solve(targets).transpose().tolist()]

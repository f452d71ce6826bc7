"""The characteristic quasi-polynomial at a symbolic equilibrium, block by block."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

import sympy as sp

from symfish.algebra.matrices import determinant, diagonal_blocks
from symfish.algebra.polynomials import Ratio, TooLarge, Undefined, coefficients, collected
from symfish.algebra.ring import Ring, count_atoms
from symfish.algebra.substitution import is_undefined
from symfish.algebra.writing import length, written
from symfish.analysis.delay.slopes import Matrix, slope_at, slopes_at_rest
from symfish.analysis.equilibrium import written_out
from symfish.analysis.linearisation import Linearisation
from symfish.model.model import Model

Terms = dict[
    tuple[int, ...], list[sp.Expr]
]  # by the power of each exponential; coefficients from the constant up
_MAX_BLOCK, _MAX_TERMS, _SHORT_ENTRY, _SHORT = 7, 800, 5, 9


def ring_of(exprs: Iterable[sp.Expr], first: Sequence[sp.Symbol] = ()) -> Ring:
    exprs = list(exprs)
    symbols = set().union(*(expr.free_symbols for expr in exprs)) - set(first)
    return Ring([*first, *sp.ordered(symbols)], count_atoms(exprs))


class Quasipolynomial:
    """`matrices` are by the present state and then by each delay. Raises Undefined and TooLarge."""

    def __init__(self, model: Model, total: Linearisation) -> None:
        self.locus, self.namer, self.abbreviations = total.locus, total.namer, dict[sp.Symbol, sp.Expr]()
        self._stems: dict[str, str] = {}
        ring, size = self.locus.branch.ring, range(len(model.states))
        present, *delayed = (
            [[slope_at(e, total._fixed, ring.is_positive) for e in row] for row in m]
            for m in slopes_at_rest(model, {})
        )
        if any(is_undefined(entry) for matrix in (present, *delayed) for row in matrix for entry in row):
            raise Undefined
        self.matrices: list[Matrix] = [
            [[self.short(entry) for entry in row] for row in matrix] for matrix in (present, *delayed)
        ]
        for i in size:
            for j in size:
                # The equilibrium's own equations have cleaned the sum of the matrices.
                rest = self.short(total.entries[i][j] - sum(matrix[i][j] for matrix in self.matrices[1:]))
                self.matrices[0][i][j] = min(rest, self.matrices[0][i][j], key=length)
        for k, matrix in enumerate(self.matrices):
            for i in size:
                matrix[i] = [
                    self.named(e, "aAuU" if k == 0 else f"bBcCvVwW{'x' * k}", f"{i + 1}{j + 1}", _SHORT_ENTRY)
                    for j, e in enumerate(matrix[i])
                ]
        self.factors = [
            {
                powers: [self.named(c, "qQhH" if any(powers) else "pPgG") for c in part[::-1]][::-1]
                for powers, part in terms.items()
            }
            for terms in expanded(self.matrices, self.short)
        ]

    def value(self, expr: sp.Expr) -> Ratio:
        return self.locus.branch.ring.ratio(written_out(expr, self.abbreviations))

    def short(self, expr: sp.Expr) -> sp.Expr:
        with suppress(TooLarge):
            if not expr.is_Atom:
                value = self.value(expr)
                return sp.S.Zero if self.locus.is_zero(value) else self.locus.shortest(value, expr)
        return expr

    def sign(self, expr: sp.Expr) -> int | None:
        try:
            return self.locus.sign(self.value(expr))
        except (TooLarge, Undefined):
            return None

    def named(self, expr: sp.Expr, letters: str, subscript: str = "", most: int = _SHORT) -> sp.Expr:
        """A name in place of a long formula, positive if its sign shows. With no subscript, they are counted."""
        if length(expr) <= most:
            return expr
        if letters not in self._stems:
            self._stems[letters] = self.namer.stem(letters)
        stem, sign = (
            self._stems[letters],
            -1 if all(term.could_extract_minus_sign() for term in sp.Add.make_args(expr)) else 1,
        )
        symbol = sp.Symbol(
            f"{stem}{subscript or 1 + sum(s.name.rstrip('0123456789') == stem for s in self.abbreviations)}"
        )
        self.abbreviations[symbol] = sign * expr
        return sign * symbol


def expanded(matrices: Sequence[Matrix], short: Callable[[sp.Expr], sp.Expr]) -> list[Terms]:
    """One factor for each diagonal block. Raises TooLarge."""
    size, (s, *exponentials), factors = range(len(matrices[0])), [sp.Dummy() for _ in matrices], []
    for block in diagonal_blocks(
        [[any(matrix[i][j] != 0 for matrix in matrices) for j in size] for i in size]
    ):
        if len(block) > _MAX_BLOCK:
            raise TooLarge
        entries = [
            [
                s * int(i == j) - sum(z * m[i][j] for z, m in zip((1, *exponentials), matrices, strict=True))
                for j in block
            ]
            for i in block
        ]
        ring = ring_of((entry for row in entries for entry in row), [s, *exponentials])
        whole, terms = determinant([list(map(ring.ratio, row)) for row in entries], ring.constant(1)), {}
        if len(whole) > _MAX_TERMS:
            raise TooLarge
        for monomial, part in collected(whole.num, range(1, len(matrices))):
            parts = [short(written(ring, Ratio.of(c, whole.den))) for c in coefficients(part, 0)]
            if any(c != 0 for c in parts):
                terms[tuple(map(int, monomial.degrees()[1 : len(matrices)]))] = parts
        factors.append(terms)
    return factors

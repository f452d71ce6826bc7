"""Derivatives of the solution of g(x, p) = 0, by the implicit function theorem and Cramer's rule."""

from collections.abc import Sequence

import sympy as sp

from symfish.algebra.calculus import derivative, jacobian_of
from symfish.algebra.matrices import determinant, diagonal_blocks
from symfish.algebra.polynomials import TooLarge, Undefined
from symfish.algebra.ring import Ring, count_atoms
from symfish.algebra.writing import length, written
from symfish.analysis.premises import shortest
from symfish.notation.names import Namer

_MAX_BLOCK, _MAX_ENTRY = 7, 4


class Implicit:
    """Long entries of dg/dx, and the determinants of its blocks, get names. Raises Undefined if it is singular."""

    def __init__(self, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], namer: Namer) -> None:
        self.unknowns, self.abbreviations = list(unknowns), dict[sp.Symbol, sp.Expr]()
        self.equations = _matched(equations, unknowns)
        stem, self._delta = namer.stem("gGhH"), namer.stem("ΔDd")
        self.matrix = [[shortest(entry) for entry in row] for row in jacobian_of(self.equations, unknowns)]
        for i, row in enumerate(self.matrix):
            for j, entry in enumerate(row):
                if length(entry) > _MAX_ENTRY:
                    row[j] = self._named(f"{stem}{i + 1:0{len(str(len(row)))}}{j + 1}", entry)
        waiting = diagonal_blocks([[entry != 0 for entry in row] for row in self.matrix])
        self.blocks: list[tuple[list[int], sp.Expr]] = []
        while waiting:
            later = {j for block in waiting for j in block}
            ready = next(b for b in waiting if all(self.matrix[i][j] == 0 for i in b for j in later - set(b)))
            whole = self._minor(ready, ready)
            if whole == 0:
                raise Undefined
            shown = (
                self._named(f"{self._delta}{len(self.blocks) + 1}", whole)
                if length(whole) > 2 * _MAX_ENTRY
                else whole
            )
            self.blocks.append((ready, shown))
            waiting.remove(ready)
        self._minors: dict[tuple[int, int], sp.Expr] = {}

    def _named(self, name: str, meaning: sp.Expr) -> sp.Expr:
        sign = -1 if all(term.could_extract_minus_sign() for term in sp.Add.make_args(meaning)) else 1
        self.abbreviations[sp.Symbol(name)] = sign * meaning
        return sign * sp.Symbol(name)

    def _minor(self, rows: Sequence[int], columns: Sequence[int]) -> sp.Expr:
        if len(rows) > _MAX_BLOCK:
            raise TooLarge
        entries = [[self.matrix[i][j] for j in columns] for i in rows]
        exprs = [entry for row in entries for entry in row]
        ring = Ring(list(sp.ordered(set().union(*(e.free_symbols for e in exprs)))), count_atoms(exprs))
        return written(ring, determinant([list(map(ring.ratio, row)) for row in entries], ring.constant(1)))

    def slopes(self, parameter: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
        found: dict[int, sp.Expr] = {}
        for block, whole in self.blocks:
            pushes = [
                shortest(
                    derivative(self.equations[i], parameter)
                    + sum(self.matrix[i][j] * s for j, s in found.items())
                )
                for i in block
            ]
            for b, j in enumerate(block):
                total = sp.S.Zero
                for a, i in enumerate(block):
                    if pushes[a] != 0 and (i, j) not in self._minors:
                        self._minors[i, j] = self._minor(
                            block[:a] + block[a + 1 :], block[:b] + block[b + 1 :]
                        )
                    total -= (-1) ** (a + b) * self._minors.get((i, j), 0) * pushes[a]
                found[j] = shortest(total / whole)
        return {self.unknowns[j]: slope for j, slope in found.items()}


def _matched(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """The equations in an order in which each holds its own unknown, which makes the blocks as small as can be."""
    from scipy.optimize import linear_sum_assignment

    if len(equations) != len(unknowns):
        raise Undefined
    holds = [
        [equation.has(x) * (100 + (i == j)) for i, equation in enumerate(equations)]
        for j, x in enumerate(unknowns)
    ]
    return [equations[i] for i in linear_sum_assignment(holds, maximize=True)[1]] if holds else []

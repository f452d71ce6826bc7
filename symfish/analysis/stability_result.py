"""The result of a linear stability analysis, and how it is put into words."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symfish.algebra.hurwitz import hurwitz_matrix
from symfish.algebra.writing import length
from symfish.analysis.criterion import Coefficient, Test
from symfish.analysis.equilibrium import Equilibrium, Meanings, needed, where, written_out
from symfish.analysis.hurwitz import Hurwitz
from symfish.analysis.linearisation import Linearisation
from symfish.analysis.numeric_point import NumericEquilibrium
from symfish.errors import InputError
from symfish.notation.boxes import JUXTAPOSE, Box, Fence, Scripts, digits, joined
from symfish.notation.breaking import fits
from symfish.notation.document import Block, Display, Inline, Paragraph, listed, run_on, sentence
from symfish.notation.expressions import Notation
from symfish.notation.typeset import Typeset

_MAX_ENTRIES, _MAX_SYMBOLS = 200, 2000  # in a printed matrix


@dataclass(frozen=True)
class Factor:
    """One diagonal block. What is over the budget has no coefficients, or no tests."""

    block: list[int]
    coefficients: list[Coefficient]
    tests: list[Test] | None


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Typeset):
    """The linearisation at an equilibrium. Its formulas hold the parameters, and any state that is implicit.

    On a family of equilibria, `conditions` and `verdict` are about the directions across the family.

    Attributes:
        variable: the eigenvalue's symbol: λ, unless the model uses that.
        verdict: "stable", "unstable" or "marginal" if that holds wherever the point exists, else
            "conditional", "not stable" (unstable or marginal) or "undecided".
        point: the equilibrium.
    """

    variable: sp.Symbol
    _conditions: tuple[sp.Expr, ...] | None
    verdict: str
    point: Equilibrium | NumericEquilibrium
    _matrix: Callable[[], sp.ImmutableMatrix]
    _linear: Linearisation | None
    _factors: tuple[Factor, ...]
    _inherited: Meanings
    _why: str = ""

    @property
    def _abbreviations(self) -> Meanings:
        return {**self._inherited, **(self._linear.abbreviations if self._linear else {})}

    def _in_full(self, expr: sp.Basic) -> sp.Basic:
        solved = self.point._derivation.formula if isinstance(self.point, Equilibrium) else {}
        return written_out(expr, {**self._abbreviations, **solved})

    @property
    def _zeros(self) -> int:
        return len(self.point.free) if isinstance(self.point, Equilibrium) else 0

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix:
        """The Jacobian at the point."""
        return self._matrix().applyfunc(self._in_full)

    @cached_property
    def factors(self) -> tuple[sp.Expr, ...]:
        """The characteristic polynomial's factors, one for each diagonal block of the Jacobian."""
        if self._why and not (self._factors and all(factor.coefficients for factor in self._factors)):
            raise InputError(f"The characteristic polynomial is not available here, because {self._why}.")
        parts = [[self._in_full(c.shown) for c in factor.coefficients] for factor in self._factors]
        if not all(parts):
            raise InputError("A block of the Jacobian is too large for formulas. Use numeric_equilibria.")
        polynomials = [
            sp.Add(*(c * self.variable**k for k, c in enumerate(reversed(part)))) for part in parts
        ]
        return (*[self.variable] * self._zeros, *polynomials)

    @cached_property
    def charpoly(self) -> sp.Expr:
        """det(λ I - J), as the product of its factors."""
        return sp.Mul(*self.factors)

    @cached_property
    def coefficients(self) -> tuple[sp.Expr, ...]:
        """The coefficients of `charpoly`, highest power first."""
        total = [sp.S.One]
        for factor in self._factors if self.factors else ():
            part = [self._in_full(c.shown) for c in factor.coefficients]
            total = [
                sp.Add(*(total[i] * part[k - i] for i in range(len(total)) if 0 <= k - i < len(part)))
                for k in range(len(total) + len(part) - 1)
            ]
        return (*total, *[sp.S.Zero] * self._zeros)

    @cached_property
    def conditions(self) -> tuple[sp.Expr, ...] | None:
        """Expressions that are all positive exactly when the point, where it exists, is linearly stable.

        () is always, (-1,) is never, and None means that the verdict is undecided.
        """
        return None if self._conditions is None else tuple(map(self._in_full, self._conditions))

    @cached_property
    def hurwitz(self) -> Hurwitz:
        """The Hurwitz matrix and determinants of `charpoly`, without the zero roots along a family."""
        parts = self.coefficients[: len(self.coefficients) - self._zeros]
        return Hurwitz(parts, self.variable, self.conditions, self.verdict, _write=self.point._write)

    def _blocks(self) -> list[Block]:
        return run_on(self._argument(in_full=True))

    def _argument(self, in_full: bool) -> list[Block]:
        """`in_full` also gives the steps that a reader of a report would not need."""
        write, point = self.point._write, self.point
        if isinstance(point, NumericEquilibrium):
            polynomial = write.polynomial(
                [c.shown.evalf(7) if c.shown != 1 else c.shown for c in self._factors[0].coefficients],
                self.variable,
            )
            matrix = matrix_blocks(write, "The Jacobian there is", self._matrix().evalf(6), ".")
            return [*point._blocks(), *matrix, *sentence(["Its characteristic polynomial is"], [polynomial])]
        if self._linear is None:
            return [Paragraph([f"Its stability is not decided here, because {self._why}."])]
        failing = [f for f in self._factors if any(test.sign == -1 for test in f.tests or ())]
        factors = self._factors if in_full or not failing else failing[:1]
        named = any(c.shown in self._linear.abbreviations for f in factors for c in f.coefficients)
        show_matrix = in_full or (named or any(len(f.block) > 2 for f in factors) if not failing else False)
        if show_matrix:
            self._linear.name_until_it_fits()
        matrix = self._matrix()
        exprs = [
            *(c.shown for f in factors for c in f.coefficients),
            *(self._conditions or ()),
            *(matrix if show_matrix else ()),
        ]
        defined = {} if in_full else needed(self._inherited, point._derivation.printed())
        names = {
            name: value for name, value in needed(self._abbreviations, exprs).items() if name not in defined
        }
        blocks = matrix_blocks(write, "The Jacobian there is", matrix, ".") if show_matrix else []
        blocks += self._polynomial_blocks(write, factors, "," if names else ".") + where(
            write, _by_name(names)
        )
        return blocks + self._conclusion(write, factors, point._title(), in_full)

    def _polynomial_blocks(self, write: Notation, factors: Sequence[Factor], end: str) -> list[Block]:
        known, whole = [f for f in factors if f.coefficients], len(factors) == len(self._factors)
        if not known:
            return [Paragraph(["Every eigenvalue is zero."])] if self._zeros and not factors else []
        if all(len(f.coefficients) == 2 for f in factors):
            values = [digits("0")] * self._zeros * whole + [write(-f.coefficients[1].shown) for f in known]
            opening = (
                "It has the eigenvalue"
                if not whole
                else "Its eigenvalues are"
                if len(values) > 1
                else "Its eigenvalue is"
            )
            return sentence([opening], values, end)
        repeats = Counter(tuple(c.shown for c in f.coefficients) for f in known)
        parts = [write.polynomial(list(coefficients), self.variable) for coefficients in repeats]
        powers: list[tuple[Box, int]] = [(write(self.variable), self._zeros)] if self._zeros and whole else []
        powers += zip(map(Fence, parts), repeats.values(), strict=True)
        raised = [box if k == 1 else Scripts(box, None, digits(str(k))) for box, k in powers]
        product = joined(JUXTAPOSE, raised) if sum(k for _, k in powers) > 1 else parts[0]
        verb = "is" if whole and len(known) == len(factors) else "has the factor"
        return sentence([f"Its characteristic polynomial {verb}"], [product], end)

    def _conclusion(
        self, write: Notation, factors: Sequence[Factor], title: Inline, in_full: bool
    ) -> list[Block]:
        tests = [test for factor in factors for test in factor.tests or ()]
        linear = all(len(factor.coefficients) == 2 for factor in factors)
        stable = "attracts across the family" if self._zeros else "is locally asymptotically stable"
        if self.verdict == "undecided":
            return [Paragraph([f"No conditions are given, because {self._why}."])]
        if self.verdict == "unstable":
            test = next(test for test in tests if test.sign == -1)
            cause: list[Inline] = (
                ["Since ", write.positive(-test.expr), ", "] if not test.expr.is_number else ["So "]
            )
            if linear and len(factors) == 1:
                cause = ["This is positive, so "]
            return [Paragraph([*cause, title, " is unstable."])]
        if self.verdict == "marginal":
            return [
                Paragraph(
                    [
                        "No eigenvalue has a positive real part, but not all have a negative one, so ",
                        title,
                        " is marginal: linearisation does not decide its stability.",
                    ]
                )
            ]
        if self.verdict == "not stable":
            return [
                Paragraph(
                    ["The Routh-Hurwitz conditions cannot all hold, so ", title, " is never linearly stable."]
                )
            ]
        blocks = (
            self._hurwitz_blocks(write, factors)
            if in_full or any(len(f.coefficients) > 4 for f in factors)
            else []
        )
        if self.verdict == "stable":
            count = sum(len(factor.coefficients) - 1 for factor in factors)
            subject = (
                {1: "It is", 2: "Both are"}.get(count, "All are") if not self._zeros else "The others are"
            )
            cause = (
                [f"{subject} negative"]
                if linear
                else ["Both coefficients are positive" if count == 2 else "All coefficients are positive"]
            )
            minors = [
                write.positive(test.expr) for test in tests if test.is_minor and not test.expr.is_number
            ]
            cause += (
                [" and ", *listed(minors)]
                if minors
                else [" and so are the Hurwitz determinants"] * any(t.is_minor for t in tests)
            )
            if not factors:
                return blocks
            always = (
                "."
                if isinstance(self.point, Equilibrium) and not self.point.exists_if
                else " whenever it exists."
            )
            return [*blocks, Paragraph([*cause, ", so ", title, f" {stable}", always])]
        proved = [
            write(t.expr) for t in tests if t.sign == 1 and t.expr.is_Symbol and t.expr in self._abbreviations
        ]
        opening: list[Inline] = ["So "] if linear else ["By the Routh-Hurwitz criterion, "]
        if proved:
            opening = [
                "Here ",
                *listed(proved),
                " are" if proved[1:] else " is",
                " positive, so by the Routh-Hurwitz criterion ",
            ]
        shown = [write.positive(condition) for condition in self._conditions or ()]
        verb = stable if self._zeros else "is linearly stable"
        return blocks + sentence([*opening, title, f" {verb} if and only if"], shown)

    def _hurwitz_blocks(self, write: Notation, factors: Sequence[Factor]) -> list[Block]:
        blocks: list[Block] = []
        for factor in factors:
            matrix = write(
                sp.ImmutableMatrix(hurwitz_matrix([c.shown for c in factor.coefficients], sp.S.Zero))
            )
            if len(factor.coefficients) > 3 and fits(matrix):
                which = (
                    "Its"
                    if len(factors) == 1
                    else f"For the factor of degree {len(factor.coefficients) - 1}, the"
                )
                blocks += [Paragraph([f"{which} Hurwitz matrix is"]), Display([matrix], ".")]
        return blocks


def _by_name(names: Meanings) -> Meanings:
    """Coefficients before the entries that they use, and entries in reading order."""
    return dict(sorted(names.items(), key=lambda pair: (len(pair[0].name), pair[0].name)))


def matrix_blocks(
    write: Notation, opening: str, matrix: sp.MatrixBase, end: str, letter: str = "J"
) -> list[Block]:
    """A matrix, or the list of its entries if it is too wide."""
    formula = write.equation(sp.Symbol(letter), matrix) if matrix.rows <= 10 else None
    if formula is not None and fits(formula):
        return [Paragraph([opening]), Display([formula], end)]
    width = len(str(matrix.rows))
    cells = [(i, j) for i in range(matrix.rows) for j in range(matrix.cols) if matrix[i, j] != 0]
    size = sum(length(matrix[cell]) for cell in cells)
    if len(cells) > _MAX_ENTRIES or size > _MAX_SYMBOLS:
        count = f"it has {len(cells)} entries that are not zero, with {size:,} symbols in all."
        return [Paragraph([opening, " too large to print: ", count])]
    entries = [
        write.equation(sp.Symbol(f"{letter}{i + 1:0{width}}{j + 1:0{width}}"), matrix[i, j]) for i, j in cells
    ]
    tail = " zero except for" if len(cells) < len(matrix) else " given by"
    return (
        [Paragraph([opening, tail]), Display(entries, end)] if entries else [Paragraph([opening, " zero."])]
    )

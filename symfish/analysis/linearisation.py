"""The Jacobian at an equilibrium, and its characteristic polynomial block by block."""

from contextlib import suppress
from dataclasses import dataclass, field

import sympy as sp
from flint import fmpq, fmpq_mat

from symfish.algebra.calculus import derivative
from symfish.algebra.matrices import characteristic_coefficients, diagonal_blocks, submatrix
from symfish.algebra.points import Rationals
from symfish.algebra.polynomials import Ratio, TooLarge, Undefined, rational
from symfish.algebra.ring import Ring, count_atoms
from symfish.algebra.signs import NEGATIVE, POSITIVE, Signs
from symfish.algebra.substitution import is_undefined, substitute
from symfish.algebra.writing import keep_upright, length, spread_out, written
from symfish.analysis.criterion import Coefficient
from symfish.analysis.equilibrium import Derivation
from symfish.analysis.locus import SHORT, Locus
from symfish.notation.breaking import fits
from symfish.notation.names import Namer

_MAX_SYMBOLIC_BLOCK = 10


@dataclass
class Linearisation:
    """Raises Undefined where the rates have no derivative."""

    derivation: Derivation
    locus: Locus
    namer: Namer
    entries: list[list[sp.Expr]] = field(default_factory=list)
    values: list[list[Ratio]] = field(default_factory=list)
    names: dict[tuple[int, int], sp.Expr] = field(default_factory=dict)  # an entry as plus or minus its name
    abbreviations: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)

    def __post_init__(self) -> None:
        d, size = self.derivation, len(self.derivation.frame.states)
        self._fixed = {
            s: value for s, value in d.formula.items() if value.is_Atom and value not in d.abbreviations
        }
        self._entry_stem, self._coefficient_stem = self.namer.stem("jJmMuv"), self.namer.stem("cCmnwh")
        self._signs: dict[tuple[int, int], int | None] = {}
        self._named_coefficients = 0
        is_rational = not d.frame.has_parameters and d.frame.jacobian_program.is_rational
        is_rational &= sum(value.is_Rational for value in self._fixed.values()) == size
        cells = (
            self._numbers()
            if is_rational
            else [[self._entry(i, j) for j in range(size)] for i in range(size)]
        )
        self.entries = [[expr for expr, _ in row] for row in cells]
        self.values = [[value for _, value in row] for row in cells]

    def _numbers(self) -> list[list[tuple[sp.Expr, Ratio]]]:
        """The entries at a rational point, without SymPy, since a community may have a thousand such points."""
        frame, ring = self.derivation.frame, self.locus.branch.ring
        point = [fmpq(self._fixed[state].p, self._fixed[state].q) for state in frame.states]
        try:
            entries = frame.jacobian_program.run(Rationals(), point)
        except ZeroDivisionError:
            raise Undefined from None
        cells = [(rational(entry), ring.constant(entry)) for entry in entries]
        return [cells[i : i + len(point)] for i in range(0, len(cells), len(point))]

    def _entry(self, i: int, j: int) -> tuple[sp.Expr, Ratio]:
        frame, locus, ring = self.derivation.frame, self.locus, self.locus.branch.ring
        forms = [frame.slope(i, j)]
        if forms[0] != 0 and i == j and frame.states[i] in self.derivation.present:
            forms.append(frame.slope(i, j, per_capita=True))
        options = [substitute(form, self._fixed, ring.is_positive) for form in forms]
        options = [option for option in options if not is_undefined(option)]
        if not options:
            # Tidying writes x**(n - 1) as x**n/x, which hides that it vanishes for n > 1.
            options = [substitute(derivative(frame.rates[i], frame.states[j]), self._fixed, ring.is_positive)]
        if is_undefined(options[0]):
            raise Undefined
        if options[0].is_Rational:
            return options[0], ring.ratio(options[0])
        if any(locus.is_zero(Ratio.of(ring.ratio(option).den)) for option in options[:1]):
            raise Undefined
        if locus.is_zero(ring.ratio(options[0])):
            return sp.S.Zero, ring.constant(0)
        # A form whose sign is plain to see is worth more than a short one.
        best = min(options, key=lambda option: (not locus.signs.is_plain(ring.ratio(option)), length(option)))
        return (locus.shortest(ring.ratio(best), best) if length(best) > 1 else best), ring.ratio(best)

    def sign(self, i: int, j: int) -> int | None:
        if (i, j) not in self._signs:
            self._signs[i, j] = self.locus.sign(self.values[i][j])
        return self._signs[i, j]

    def blocks(self) -> list[list[int]]:
        return diagonal_blocks([[bool(value) for value in row] for row in self.values])

    def shown(self, i: int, j: int) -> sp.Expr:
        return self.names.get((i, j), self.entries[i][j])

    def matrix(self) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix(len(self.entries), len(self.entries), self.shown)

    def name(self, i: int, j: int) -> None:
        """Abbreviate an entry, so that the name is positive if the entry's sign is known."""
        if (i, j) not in self.names:
            entry = self.entries[i][j]
            sign = -1 if all(term.could_extract_minus_sign() for term in sp.Add.make_args(entry)) else 1
            digits = len(str(len(self.entries)))
            symbol = sp.Symbol(f"{self._entry_stem}{i + 1:0{digits}}{j + 1:0{digits}}")
            self.abbreviations[symbol], self.names[i, j] = sign * entry, sign * symbol

    def name_until_it_fits(self) -> None:
        write = self.derivation.frame.model._notation.at_equilibrium()
        size = range(len(self.entries))
        cells = [
            (i, j) for i in size for j in size if not self.entries[i][j].is_Symbol and self.entries[i][j] != 0
        ]
        cells.sort(key=lambda cell: write(self.entries[cell[0]][cell[1]]).width())
        while cells and len(size) <= 10 and not fits(write.equation(sp.Symbol("J"), self.matrix())):
            self.name(*cells.pop())

    def coefficients(self, block: list[int]) -> list[Coefficient]:
        """Of the block's characteristic polynomial, from the leading 1 down. Raises TooLarge if over the budget."""
        ring, locus = self.locus.branch.ring, self.locus
        one = Coefficient(sp.S.One, ring.constant(1), 1)
        if len(block) == 1:
            return [one, Coefficient(-self.entries[block[0]][block[0]], -self.values[block[0]][block[0]])]
        matrix = submatrix(self.values, block)
        terms = sp.prod(sum(len(value) - 1 for value in row if value) for row in matrix)
        values: list[Ratio | None] = [None] * (len(block) + 1)
        if all(value.is_constant() for row in matrix for value in row):
            numbers = fmpq_mat([[v.num.leading_coefficient() if v else 0 for v in row] for row in matrix])
            return [Coefficient(rational(c), ring.constant(c)) for c in numbers.charpoly().coeffs()[::-1]]
        if len(block) > _MAX_SYMBOLIC_BLOCK:
            raise TooLarge
        if terms <= 2000:
            with suppress(TooLarge):
                values = characteristic_coefficients(matrix, ring.constant(1))
        direct = [locus.shortest(v) if v is not None and len(v) <= SHORT else None for v in values]
        signs: list[int | None] = [None] * len(values)
        if not all(expr is not None and length(expr) <= SHORT - 4 for expr in direct):
            direct, signs = self._through_entries(block, direct)
        shown = [
            sp.S.Zero if v is not None and locus.is_zero(v) else expr
            for v, expr in zip(values, direct, strict=True)
        ]
        if sum(map(length, shown)) > SHORT + 2 or (len(block) > 2 and max(map(length, shown)) > 3):
            shown = [expr if length(expr) <= 1 else self._name_coefficient(expr) for expr in shown]
        parts = zip(shown[1:], values[1:], signs[1:], strict=True)
        return [one, *(Coefficient(expr, value, 0 if expr == 0 else sign) for expr, value, sign in parts)]

    def _name_coefficient(self, expr: sp.Expr) -> sp.Symbol:
        self._named_coefficients += 1
        symbol = sp.Symbol(f"{self._coefficient_stem}{self._named_coefficients}")
        self.abbreviations[symbol] = expr
        return symbol

    def _through_entries(
        self, block: list[int], direct: list[sp.Expr | None]
    ) -> tuple[list[sp.Expr], list[int | None]]:
        """The coefficients in terms of named entries, where that is shorter, and the signs that the entries prove."""
        cells = [(i, j) for i in block for j in block if self.values[i][j]]
        for i, j in cells:
            if length(self.entries[i][j]) > 3:
                self.name(i, j)
        flips = {cell: -1 if self.shown(*cell).could_extract_minus_sign() else 1 for cell in cells}
        symbols = {cell: sp.Dummy() for cell in cells}
        ring = Ring(list(symbols.values()))
        matrix = [
            [ring.ratio(flips[i, j] * symbols[i, j] if (i, j) in symbols else sp.S.Zero) for j in block]
            for i in block
        ]
        values = characteristic_coefficients(matrix, ring.constant(1))
        if sum(map(len, values)) > 600:
            raise TooLarge
        known = {g: flips[cell] * sign for g, cell in enumerate(cells) if (sign := self.sign(*cell))}
        signs = Signs(ring, {g: POSITIVE if sign == 1 else NEGATIVE for g, sign in known.items()})
        meanings = {symbols[cell]: flips[cell] * self.shown(*cell) for cell in cells}
        upright = self.derivation.frame.upright
        through = [_regrouped(written(ring, value).xreplace(meanings), upright) for value in values]
        shortest = [
            a if b is None or length(a) < length(b) else b for a, b in zip(through, direct, strict=True)
        ]
        return shortest, [signs.sign(value) if signs.is_plain(value) else None for value in values]


def _regrouped(expr: sp.Expr, upright: list[sp.Expr]) -> sp.Expr:
    """`expr` with the factors that its entries share taken out."""
    ring = Ring(list(sp.ordered(expr.free_symbols)), count_atoms([expr]))
    keep_upright(ring, upright)
    value = ring.ratio(expr) if length(expr) <= 60 else None
    return expr if value is None else min(written(ring, value), spread_out(ring, value), expr, key=length)

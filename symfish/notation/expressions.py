"""SymPy expressions laid out as boxes, in the user's notation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from symfish.algebra.delayed import Delayed
from symfish.algebra.partial import Partial
from symfish.algebra.substitution import LongExponent
from symfish.notation import boxes as b
from symfish.notation.boxes import Box, Fence, Fraction, Glyph, Scripts, Spelled, digits, joined, row
from symfish.notation.escaping import terminal_text
from symfish.notation.names import STAR, natural_key
from symfish.notation.numbers import decimal_box, exact_decimal, rounded
from symfish.notation.symbols import default_look, latex_look, letter, upright, with_star

_FUNCTION_NAMES = {
    "log": "ln",
    "Min": "min",
    "Max": "max",
    "Heaviside": "heaviside",
    "ceiling": "ceil",
    "acos": "arccos",
    "Factorial": "factorial",
}
_RELATIONS = {
    ">": b.GREATER,
    "<": b.LESS,
    ">=": b.AT_LEAST,
    "<=": b.AT_MOST,
    "==": b.EQUALS,
    "!=": b.NOT_EQUAL,
}
_THIN = b.Operator(r"\,", '<mspace width="0.17em"></mspace>', " ", 0.17, 2)


def is_negative_term(term: sp.Expr) -> bool:
    """Whether a term is written with a leading minus."""
    return bool(term.as_coeff_Mul()[0].is_negative)


def _is_word(box: Box) -> bool:
    return box.tex().startswith((r"\mathrm", r"\text"))


@dataclass(frozen=True)
class Notation:
    """How one model's symbols are written: their order, LaTeX names and stars."""

    states: tuple[sp.Symbol, ...] = ()
    latex: Mapping[sp.Symbol, str] = field(default_factory=dict)
    starred: frozenset[sp.Symbol] = frozenset()
    marked: frozenset[sp.Expr] = frozenset()  # terms to frame, without their signs
    along: sp.Symbol | None = None  # what time stands for
    _laid_out: dict[sp.Basic, Box] = field(default_factory=dict, init=False, repr=False, compare=False)
    thin_space = _THIN

    def at_equilibrium(self, symbols: Iterable[sp.Symbol] | None = None) -> "Notation":
        """The same notation with the states, or the given symbols, starred."""
        return replace(self, starred=frozenset(self.states if symbols is None else symbols))

    def marking(self, terms: Iterable[sp.Expr]) -> "Notation":
        return replace(
            self, marked=frozenset(_negated(term) if is_negative_term(term) else term for term in terms)
        )

    def __call__(self, expr: Any) -> Box:
        expr = sp.Integer(expr) if isinstance(expr, int) else expr
        if isinstance(expr, sp.MatrixBase):
            return b.Grid(tuple(tuple(map(self, entries)) for entries in expr.tolist()))
        if expr not in self._laid_out:
            box = self._layout(expr)
            self._laid_out[expr] = b.Framed(box) if expr in self.marked else box
        return self._laid_out[expr]

    def _layout(self, expr: Any) -> Box:
        if expr.is_Symbol:
            return self._symbol(expr)
        if isinstance(expr, LongExponent):
            return self(expr.value)
        if expr.is_Add:
            return self.sum(self._ordered_terms(expr))
        if expr.is_Rational or expr.is_Mul or (expr.is_Pow and is_negative_term(expr.exp)):
            return self._product(expr)
        if expr.is_Pow:
            return self._power(expr.base, expr.exp)
        if expr.is_Float:
            return rounded(expr, max(6, int(expr._prec * 0.301)))
        if expr.is_Relational:
            return row(self(expr.lhs), _RELATIONS[expr.rel_op], self(expr.rhs))
        if isinstance(expr, sp.Piecewise):
            return b.Cases(tuple((self(value), self._when(test)) for value, test in expr.args))
        if isinstance(expr, sp.And | sp.Or):
            word = row(b.SPACE, b.words(type(expr).__name__.lower()), b.SPACE)
            return joined(
                word, [self(test) if test.is_Relational else Fence(self(test)) for test in expr.args]
            )
        if isinstance(expr, sp.Not):
            return row(b.words("not"), b.SPACE, Fence(self(expr.args[0])))
        return self._function(expr)

    def _when(self, test: sp.Basic) -> Box:
        return b.words("otherwise") if test is sp.true else row(b.words("if"), b.SPACE, self(test))

    def equation(self, left: Any, right: Any) -> Box:
        return row(*(side if isinstance(side, Box) else self(side) for side in (left, b.EQUALS, right)))

    def rate_of(self, symbol: sp.Symbol) -> Box:
        name = self(symbol)
        d = letter("d")
        return Spelled(
            Fraction(row(d, name), row(d, self(self.along) if self.along else letter("t"))), f"{name.text()}'"
        )

    def partial(self, inside: sp.Expr, variable: sp.Symbol) -> Box:
        order, spelled = 1, ""
        if isinstance(inside, Partial):
            inside, order, spelled = inside.args[0], 2, ", 2"
        by, body = self(variable), self(inside)
        top, below = (Scripts(box, None, digits("2")) if order > 1 else box for box in (b.PARTIAL, by))
        look = (
            Fraction(row(top, body), row(b.PARTIAL, below))
            if inside.is_Symbol
            else row(Fraction(top, row(b.PARTIAL, below)), Fence(body))
        )
        text = f"{body.text()}'" if variable.name == "t" else f"diff({body.text()}, {by.text()}{spelled})"
        return Spelled(look, text)

    def vector(self, entries: Iterable[Any]) -> Box:
        return Fence(joined(b.COMMA, [entry if isinstance(entry, Box) else self(entry) for entry in entries]))

    def sum(self, terms: Sequence[sp.Expr]) -> Box:
        """A sum with its terms in the order given."""
        parts: list[Box] = [self(terms[0])]
        for term in terms[1:]:
            negative = is_negative_term(term)
            size = _negated(term) if negative else term
            parts += [b.MINUS if negative else b.PLUS, Fence(self(size)) if size.is_Add else self(size)]
        return row(*parts)

    def polynomial(self, coefficients: Sequence[sp.Expr], variable: sp.Symbol) -> Box:
        """A polynomial in falling powers; `coefficients` has the highest first."""
        parts: list[Box] = []
        for index, coefficient in enumerate(coefficients):
            power = len(coefficients) - 1 - index
            if coefficient == 0:
                continue
            for term in self._ordered_terms(coefficient) if power == 0 else [coefficient]:
                negative = all(map(is_negative_term, sp.Add.make_args(term)))
                size = _negated(term) if negative else term
                if parts or negative:
                    parts.append((b.MINUS if negative else b.PLUS) if parts else b.NEGATIVE)
                factors = [] if size == 1 and power else [self._factor(size, bool(power))]
                parts.append(joined(b.JUXTAPOSE, factors + ([self(variable**power)] if power else [])))
        return row(*parts) if parts else digits("0")

    def positive(self, expr: sp.Expr) -> Box:
        """The condition `expr > 0`, with the negative terms moved to the right."""
        if expr.is_Pow and expr.exp == 2:
            return row(self(expr.base), b.NOT_EQUAL, digits("0"))
        terms = sp.Add.make_args(expr)
        left = sp.Add(*(term for term in terms if not is_negative_term(term)))
        right = sp.Add(*(_negated(term) for term in terms if is_negative_term(term)))
        if (left.is_number and not right.is_number) or (
            right.is_Symbol and not left.is_Symbol and right.name[0] in "Kk"
        ):
            return row(self(right), b.LESS, self(left))
        return row(self(left), b.GREATER, self(right))

    def _symbol(self, symbol: sp.Symbol) -> Box:
        symbol = self.along if self.along and symbol.name == "t" else symbol
        name = symbol.name.removesuffix(STAR)
        own = self.latex.get(symbol) or (name != symbol.name and self.latex.get(sp.Symbol(name)))
        look = latex_look(own) if own else default_look(name)
        if symbol in self.starred or name != symbol.name:
            return Spelled(with_star(look), terminal_text(name) + "*")
        return Spelled(look, terminal_text(name))

    def _rank(self, factor: sp.Expr) -> tuple[Any, ...]:
        """Factors run: constants, parameters, states in the model's order, functions, then sums."""
        base = factor.as_base_exp()[0] if factor.is_Pow else factor
        if base.is_Symbol:
            if base in self.states:
                return (2, self.states.index(base))
            stem_is_greek, stem, *rest = natural_key(base.name)
            return (1, not stem_is_greek, stem.isupper(), stem, *rest)
        if isinstance(base, Partial):
            return (5,)
        if base.is_number:
            return (0, sp.default_sort_key(factor))
        return (4 if base.is_Add else 3, base.has(*self.states), sp.default_sort_key(factor))

    def _ordered_terms(self, expr: sp.Expr) -> list[sp.Expr]:
        def key(term: sp.Expr) -> tuple[Any, ...]:
            factors = [factor for factor in sp.Mul.make_args(term) if not factor.is_Number]
            states = sorted(self.states.index(s) for s in term.free_symbols if s in self.states)
            radical = any(factor.is_Pow and factor.exp == sp.S.Half for factor in factors)
            return (
                term.has(Partial),
                radical,
                is_negative_term(term),
                bool(factors),
                states,
                len(factors),
                sorted(map(self._rank, factors)),
            )

        return sorted(sp.Add.make_args(expr), key=key)

    def factor(self, expr: sp.Expr) -> Box:
        """An expression as it stands before another factor."""
        return self._factor(expr, True)

    def _factor(self, expr: sp.Expr, among_others: bool) -> Box:
        box = self(expr)
        if expr.is_Add and among_others:
            return Fence(box)
        if among_others and isinstance(box, Fraction):
            return Spelled(box, f"({box.text()})") if box.width() < 15 else Fence(box)
        return box

    def _side(self, number: Box | None, factors: list[sp.Expr]) -> Box:
        several = len(factors) + (number is not None) > 1
        parts = [] if number is None else [number]
        for factor in sorted(factors, key=self._rank):
            box = self._factor(factor, several)
            if parts and box.text()[0].isdigit():
                parts.append(b.TIMES)
            elif parts:
                parts.append(_THIN if _is_word(box) or _is_word(parts[-1]) else b.JUXTAPOSE)
            parts.append(box)
        return row(*parts) if parts else digits("1")

    def _product(self, expr: sp.Expr) -> Box:
        number, rest = expr.as_coeff_Mul()
        if number.is_negative:
            size = _negated(expr)
            return row(b.NEGATIVE, Fence(self(size)) if size.is_Add else self(size))
        number, factors = _under_one_root(number, list(sp.Mul.make_args(rest)))
        above, below = _number_parts(number)
        top, bottom = [], []
        for factor in factors:
            if factor.is_Pow and is_negative_term(factor.exp):
                bottom.append(
                    factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False)
                )
            elif factor != 1:
                top.append(factor)
        if not bottom and below is None:
            return self._side(above, top)
        # A sum that holds fractions stands beside the bar, not on it: (r/a)(1 - x/K).
        beside = [factor for factor in top if factor.is_Add and self(factor).tall()]
        if len(beside) == len(top) and above is None and self._side(below, bottom).width() > 5:
            beside = []
        over = self._side(above, [factor for factor in top if factor not in beside])
        fraction = Fraction(over, self._side(below, bottom))
        if not beside:
            return fraction
        sums = [self._factor(factor, True) for factor in sorted(beside, key=self._rank)]
        return joined(b.JUXTAPOSE, [Spelled(fraction, f"({fraction.text()})"), *sums])

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Box:
        if exponent == sp.S.Half:
            return b.Root(self(base))
        box = self(base)
        bare = (
            isinstance(base, Delayed | sp.Piecewise)
            or base is sp.pi
            or (base.is_Symbol and not box.text().endswith("*"))
            or (base.is_Integer and box.text().isdigit())
        )
        power = self(exponent)
        if isinstance(power, Fraction) and exponent.is_Rational:
            power = row(power.top, b.mark("/"), power.bottom)
        return Scripts(box if bare else Fence(box), None, power)

    def _function(self, expr: sp.Basic) -> Box:
        if expr is sp.pi:
            return Spelled(letter("pi"), "pi")
        if isinstance(expr, Delayed):
            return row(
                self(expr.args[0]),
                Fence(
                    row(
                        letter("t"),
                        b.MINUS,
                        Fence(self(expr.args[1])) if expr.args[1].is_Add else self(expr.args[1]),
                    )
                ),
            )
        if isinstance(expr, Partial):
            return self.partial(*expr.args)
        if expr is sp.I:
            return letter("i")
        if expr is sp.oo or expr is -sp.oo:
            return rounded(float(expr))
        # Euler's number is always exp(1), because e and E are the user's.
        name, arguments = ("exp", [1]) if expr is sp.E else (type(expr).__name__, list(expr.args))
        if name == "Abs":
            return Fence(self(arguments[0]), "||")
        if name == "Heaviside":
            arguments = arguments[:1]
        head: Glyph = upright(_FUNCTION_NAMES.get(name, name))
        return row(head, self.vector(arguments)) if arguments else upright(str(expr))


def _negated(term: sp.Expr) -> sp.Expr:
    if term.is_Add:
        return -term
    number, rest = term.as_coeff_Mul()
    if number == -1 or rest == 1:
        return rest if rest != 1 else -number
    return sp.Mul(-number, *sp.Mul.make_args(rest), evaluate=False)


def _under_one_root(number: sp.Expr, factors: list[sp.Expr]) -> tuple[sp.Expr, list[sp.Expr]]:
    """SymPy turns √(a/2) into √2 √a/2. This turns it back."""
    roots = [f for f in factors if f.is_Pow and f.exp in (sp.S.Half, -sp.S.Half)]
    surd = next((f for f in roots if f.base.is_Integer and f.exp > 0), None)
    other = next((f for f in roots if not f.base.is_number), None)
    if surd is None or other is None or not number.is_Rational:
        return number, factors
    divides = number.q % surd.base == 0
    weight = surd.base ** (-1 if divides == bool(other.exp > 0) else 1)
    inside = sp.Mul(weight, other.base, evaluate=not other.base.is_Add)
    rest = [f for f in factors if f not in (surd, other)]
    return number * surd.base ** int(divides), [*rest, sp.Pow(inside, other.exp, evaluate=False)]


def _number_parts(number: sp.Expr) -> tuple[Box | None, Box | None]:
    """A coefficient above and below the bar. 3/10 is written 0.3, as it was typed, but 1/4 stays a fraction."""
    if number.is_Float:
        return rounded(number, max(6, int(number._prec * 0.301))), None
    decimal = exact_decimal(number)
    if decimal is not None and number != 1 and (number.q == 1 or number.q % 5 == 0):
        return decimal_box(decimal), None
    return (None if number.p == 1 else digits(str(number.p))), (
        None if number.q == 1 else digits(str(number.q))
    )

"""The names that a claim may use, and its formulas read over them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from types import MappingProxyType
from typing import Any

import sympy as sp

from symfish.algebra.delayed import Delayed
from symfish.algebra.partial import Partial
from symfish.algebra.proofs import Prover
from symfish.algebra.substitution import is_undefined, substitute
from symfish.errors import InputError, Place, suggestion
from symfish.model.assumptions import excess, parameter_range
from symfish.model.delays import without_delays
from symfish.model.describe import value_box
from symfish.model.exact import exact
from symfish.model.model import Model
from symfish.notation.boxes import Box
from symfish.notation.expressions import Notation
from symfish.notation.names import STAR, Namer, name_key, split_name
from symfish.readers.derivatives import with_derivatives
from symfish.readers.formula import FormulaReader
from symfish.readers.functions import CALLS
from symfish.readers.latex_scanner import is_latex
from symfish.readers.model_text import scan, single_formula
from symfish.readers.statements import Declarations
from symfish.readers.structures import Snippet
from symfish.readers.tokens import Token, statements

IMAGINARY = sp.Dummy("i")  # stands in while a formula is read, since the reader takes real formulas only
_NUMERAL = re.compile(r"[-+]*#(?:\*?#\^[({]?[-+]?#[)}]?)?")


@dataclass(frozen=True)
class Formula:
    """A formula with its abbreviations left standing. `units` has the last digit's worth of each numeral in it."""

    expr: sp.Expr
    units: tuple[tuple[sp.Rational, sp.Rational], ...] = ()

    def unit(self, value: sp.Expr) -> sp.Rational:
        """0 for a number that is meant exactly."""
        return next((unit for number, unit in self.units if number == abs(value)), sp.S.Zero)


def is_left_open(value: Any) -> bool:
    return value is None or (isinstance(value, Snippet) and value.text.strip() == "?")


def pinned(model: Model, pins: Mapping[sp.Symbol, sp.Expr]) -> Model:
    """The model with some parameters replaced by their values."""
    if not pins:
        return model
    rates, initial, history, definitions = (
        MappingProxyType({symbol: substitute(expr, pins) for symbol, expr in table.items()})
        for table in (model.rates, model.initial, model.history, model.definitions)
    )
    if any(map(is_undefined, rates.values())):
        raise InputError("At the values in `set` a rate is undefined.")
    assume = tuple(kept for relation in model.assume if (kept := relation.xreplace(pins)).free_symbols)
    values = MappingProxyType({symbol: value for symbol, value in model.values.items() if symbol not in pins})
    parameters = tuple(symbol for symbol in model.parameters if symbol not in pins)
    return model._changed(
        rates=rates,
        initial=initial,
        history=history,
        definitions=definitions,
        assume=assume,
        values=values,
        parameters=parameters,
        space=model.space and model.space._mapped(lambda expr: substitute(expr, pins)),
    )


def _plain(model: Model) -> Model:
    if model.space:
        x = model.space.variable
        return model._changed(space=None, parameters=(*model.parameters, x), real=(*model.real, x))
    return without_delays(model)


class Scope:
    """`valued` is the paper's model after `set`. In `delayed`, the parameters that were set are numbers.

    `model` is that without its delays or diffusion, and so has the same equilibria.
    """

    def __init__(self, base: Model, definitions: Iterable[Any] = ()) -> None:
        self.base = self.valued = self.delayed = base
        self.model = _plain(base)
        self.pins: dict[sp.Symbol, sp.Expr] = {}
        self.given: list[sp.Expr] = []
        self.new: dict[str, sp.Symbol] = {}
        self.new_range: str | None = (
            None  # that of a name which is neither the model's nor defined; None refuses it
        )
        self.special: dict[str, sp.Expr] = {}
        self.meanings: dict[sp.Symbol, sp.Expr] = dict(base.definitions)
        self.stars = {sp.Symbol(state.name + STAR): state for state in base.states}
        self._is_latex = self.reads_delays = False
        self.keeps_stars = False  # whether x and x^* are different things in this claim
        self._as_written: dict[sp.Symbol, sp.Expr] = {}
        self._written: dict[str, tuple[sp.Symbol, Any, bool]] = {}
        self._declared, self._reading, self._looks = Declarations(), list[str](), dict[sp.Symbol, str]()
        for definition in filter(None, definitions):
            self._define(definition)

    def set(self, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.valued = self.base.with_values(values)
        self.pins = {symbol: value for symbol, value in values.items() if symbol not in self.base.states}
        self.delayed = pinned(self.valued, self.pins)
        self.model = _plain(self.delayed)

    @property
    def write(self) -> Notation:
        return Notation(self.base.states, {**self.base.latex, **self._looks}, along=self.base._along)

    @property
    def ranges(self) -> dict[sp.Symbol, str]:
        new = dict.fromkeys(self.new.values(), self.new_range or "positive")
        return {**{p: parameter_range(self.model, p) for p in self.model.parameters}, **new}

    @property
    def prover(self) -> Prover:
        strict = [excess(relation) for relation in self.model.assume if isinstance(relation, sp.Gt | sp.Lt)]
        return Prover(self.ranges, (*strict, *self.given))

    def namer(self) -> Namer:
        return Namer(
            [
                *self.base._symbols.values(),
                *(entry[0] for entry in self._written.values()),
                *self.new.values(),
            ]
        )

    def state(self, name: str | sp.Symbol, place: Place) -> sp.Symbol:
        """The state that a key such as x, x* or x^* names."""
        bare = re.sub(r"\^?\{?(\*|\\ast|\\star)\}?$|'$|\(t\)$", "", str(name).strip("$ "))
        found = self.base._symbols.get(name_key(bare))
        if found not in self.base.states:
            names = [state.name for state in self.base.states]
            raise InputError(
                f'"{name}" is not a state.{suggestion(bare, names) or " The states are " + ", ".join(names) + "."}',
                place,
            )
        return found

    def number(self, value: Any) -> sp.Expr:
        expr = self.read(value).expr
        if not expr.is_number or not expr.is_real:
            raise InputError(f'"{expr}" is not a number.', getattr(value, "place", None))
        return expr

    def share(self, value: Any) -> sp.Expr:
        """A tolerance, as 0.005 or '0.5%'."""
        is_percent = isinstance(value, Snippet) and value.text.strip().endswith("%")
        share = (
            self.number(replace(value, text=value.text.strip()[:-1])) / 100
            if is_percent
            else self.number(value)
        )
        if not 0 <= share < 1:
            raise InputError(
                "A tolerance is a share from 0 to below 1, such as 0.005 or '0.5%'.",
                getattr(value, "place", None),
            )
        return share

    def shown(self, formula: Formula, write: Notation | None = None) -> Box:
        """A printed number stays a decimal."""
        return (
            value_box(self.base, formula.expr)
            if formula.expr.is_Rational and formula.unit(formula.expr)
            else (write or self.write)(formula.expr)
        )

    def decimals(self, expr: sp.Expr, source: Any) -> tuple[tuple[sp.Rational, sp.Rational], ...]:
        """The units of a number that was taken out of a longer formula."""
        numerals = (
            [Decimal(t.text) for t in self.tokens(source)[0] if t.kind == "NUMBER"]
            if isinstance(source, Snippet)
            else []
        )
        return tuple(
            (abs(expr), _unit(n)) for n in numerals if expr.is_Rational and sp.Rational(str(n)) == abs(expr)
        )

    def as_defined(self) -> dict[sp.Symbol, sp.Expr]:
        self.abbreviations()
        return {
            symbol: self._as_written[symbol]
            for symbol, _, _ in self._written.values()
            if symbol in self._as_written
        }

    def _define(self, definition: Any) -> None:
        if isinstance(definition, list):
            for part in definition:
                self._define(part)
            return
        if isinstance(definition, dict) and all(
            isinstance(v, Snippet | sp.Expr) for v in definition.values()
        ):
            entries = [
                (name, value, False, getattr(value, "place", None)) for name, value in definition.items()
            ]
        elif isinstance(definition, Snippet):
            known, latex = set(self._declared.named), is_latex(definition.text)
            for statement in statements(scan(definition.text, definition.place, self._words())):
                self._declared.add(statement)
            if (
                self._declared.rates
                or self._declared.starts
                or self._declared.histories
                or self._declared.inequalities
                or self._declared.real
            ):
                raise InputError("`define` takes abbreviations only, as in w = d/(e a).", definition.place)
            entries = [
                (a.name.text, a.formula, latex, a.name.place)
                for key, a in self._declared.named.items()
                if key not in known
            ]
            self._looks |= {
                sp.Symbol(a.name.text): a.name.look for a in self._declared.named.values() if a.name.look
            }
        else:
            raise InputError("`define` is text, as in define = 'w = d/(e a)'.")
        for name, formula, latex, place in entries:
            if name_key(name) in self.base._symbols:
                raise InputError(
                    f"{name} is a name of the model, so it cannot be an abbreviation. For a value, use `set`.",
                    place,
                )
            self._written[name_key(name)] = (
                name if isinstance(name, sp.Symbol) else sp.Symbol(name),
                formula,
                latex,
            )

    def _words(self) -> list[str]:
        return [split_name(key)[0] for key in (*self.base._symbols, *self._written, *self.special)]

    def knows(self, name: str) -> bool:
        key, bare = name_key(name), name_key(name.removesuffix(STAR))
        known = (self._written, self.special, self._declared.functions, CALLS, ("t", "pi"))
        return bare in self.base._symbols or any(key in table for table in known)

    def symbol(self, name: str | sp.Symbol, place: Place | None) -> sp.Expr:
        text, key = name if isinstance(name, str) else name.name, name_key(name)
        if key in self._written:
            return self._abbreviation(key, place)
        bare = self.base._symbols.get(name_key(text.removesuffix(STAR)))
        if bare is not None and (not text.endswith(STAR) or bare in self.base.states):
            return sp.Symbol(bare.name + STAR) if text.endswith(STAR) else bare
        if key in self.special or key == "t":
            return self.special.get(key, self.base.time)
        if key == "e" and self._is_latex:
            return sp.E
        if self.new_range is None:
            names = [
                *map(str, self.base._symbols.values()),
                *(str(entry[0]) for entry in self._written.values()),
            ]
            hint = suggestion(text, names) or " Put its meaning in `define`."
            raise InputError(f'"{text}" is neither a name of the model nor an abbreviation.{hint}', place)
        return self.new.setdefault(key, sp.Symbol(text))

    def _abbreviation(self, key: str, place: Place | None) -> sp.Symbol:
        symbol, formula, latex = self._written[key]
        if key in self._reading:
            raise InputError(f"The abbreviations {', '.join(self._reading)} are circular.", place)
        if symbol not in self.meanings:
            self._reading.append(key)
            try:
                meaning = (
                    self.read(formula).expr
                    if isinstance(formula, Snippet | sp.Basic)
                    else self._reader(latex).read(formula)
                )
            finally:
                self._reading.pop()
            self._as_written[symbol] = meaning
            self.meanings[symbol] = exact(substitute(meaning, self.meanings), f"The abbreviation {symbol}")
        return symbol

    def abbreviations(self) -> dict[sp.Symbol, sp.Expr]:
        """All of the paper's that can be read, in the model's own symbols."""
        before, self.new_range = self.new_range, None
        for key in self._written:
            try:
                self._abbreviation(key, None)
            except InputError:
                continue
        self.new_range = before
        return {symbol: self.full(symbol) for symbol in self.meanings if not self.full(symbol).is_Atom}

    def full(self, expr: sp.Expr, stars: bool = False) -> sp.Expr:
        """With abbreviations and `set` put in. Unless `stars`, a starred state is the state."""
        if not self.meanings.keys().isdisjoint(expr.free_symbols):
            expr = substitute(expr, self.meanings)
        return substitute(expr, {**self.pins, **({} if stars else self.stars)})

    def _reader(self, latex: bool) -> FormulaReader:
        states, self._is_latex = set(map(name_key, self.base.states)), latex
        return FormulaReader(
            lambda token: self.symbol(token.text, token.place),
            self.base.time,
            states,
            self._declared.functions,
            latex,
            bool(self.base.delays),
            bool(self.base.space),
        )

    def tokens(self, snippet: Snippet) -> tuple[list[Token], bool]:
        """Text such as rK, which names nothing, is LaTeX if as that it names only what is known."""
        latex = snippet.latex or is_latex(snippet.text)
        tokens = scan(snippet.text, snippet.place, self._words(), latex)
        if not latex and not all(self.knows(token.text) for token in tokens if token.kind == "NAME"):
            try:
                other = scan(snippet.text, snippet.place, self._words(), True)
            except InputError:
                return tokens, False
            if all(self.knows(token.text) for token in other if token.kind == "NAME"):
                return other, True
        return tokens, latex

    def formula(self, tokens: list[Token], place: Place, latex: bool) -> Formula:
        while tokens and tokens[-1].kind in ("COMMA", "BREAK", "END"):
            tokens = tokens[:-1]
        if self.base.space:
            tokens = with_derivatives(tokens, set(map(name_key, self.base.states)))
        expr = self._reader(latex).read(single_formula(tokens, place)).xreplace({IMAGINARY: sp.I})
        if expr.has(Delayed, Partial) and not self.reads_delays:
            raise InputError("Only a claim about a rate can hold a delayed value or a derivative.", place)
        shape = "".join("#" if t.kind == "NUMBER" else t.text for t in tokens if t.kind != "BREAK")
        numerals = [Decimal(token.text) for token in tokens if token.kind == "NUMBER"]
        if _NUMERAL.fullmatch(shape) and (len(numerals) == 1 or numerals[1] == 10):
            return Formula(
                expr,
                (
                    (
                        abs(expr),
                        _unit(numerals[0]) * (abs(expr) / sp.Rational(str(numerals[0])) if expr else 1),
                    ),
                ),
            )
        if re.fullmatch(r"[-+]*(?:#[-+]+)?(?:#\*?[ij]|[ij]\*?#)", shape):
            return Formula(expr, tuple((sp.Rational(str(numeral)), _unit(numeral)) for numeral in numerals))
        return Formula(expr)

    def read(self, value: Any) -> Formula:
        """One formula. A name and an equals sign may stand before it, as in m_1 = ..."""
        if isinstance(value, sp.Expr):
            expr = exact(
                value.xreplace({sp.I: IMAGINARY}) if IMAGINARY in self.special.values() else value,
                "A formula",
            )
            expr = expr.xreplace({s: self.symbol(s, None) for s in expr.free_symbols - {IMAGINARY}})
            expr = expr.xreplace({IMAGINARY: sp.I})
            floats = [Decimal(repr(abs(float(n)))) for n in value.atoms(sp.Float) if value.is_number]
            return Formula(expr, tuple((sp.Rational(str(n)), _unit(n)) for n in floats))
        if not isinstance(value, Snippet):
            raise InputError(f"A formula is a text, a number or a SymPy expression, not {str(value)[:40]}.")
        name = re.match(r"[^=<>+/]{1,30}=(?![^=]*[=<>])", value.text)
        if name and re.fullmatch(
            r"[\s$&]*\\?\w+(?:\s*[_^]\s*(?:\{[^{}]*\}|\S))*\*?(?:\(\\?\w+\))?[\s&]*=", name[0]
        ):
            value = value.part(name.end(), len(value.text))
        tokens, latex = self.tokens(value)
        return self.formula(tokens, value.place, latex)


def _unit(numeral: Decimal) -> sp.Rational:
    """A whole number of one or two digits is taken as exact."""
    _, digits, exponent = numeral.as_tuple()
    return sp.S.Zero if exponent == 0 and len(digits) < 3 else sp.Rational(10) ** int(exponent)

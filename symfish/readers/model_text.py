"""Model text or LaTeX to a Model."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import sympy as sp

from symfish.algebra.delayed import delayed_values
from symfish.algebra.partial import Partial
from symfish.errors import InputError, Place, suggestion, warn
from symfish.model.assumptions import as_product
from symfish.model.delays import lag_fault
from symfish.model.exact import decimal_number
from symfish.model.model import Model
from symfish.model.sizes import check_sizes
from symfish.notation.names import STAR, name_key, split_name
from symfish.notation.symbols import default_look
from symfish.readers.decoding import plain_lines
from symfish.readers.derivatives import with_derivatives
from symfish.readers.formula import FormulaReader, first_token
from symfish.readers.functions import CALLS, blamed_on
from symfish.readers.grammar import Node, syntax_tree
from symfish.readers.habitat import Habitat, coordinate_of
from symfish.readers.latex_scanner import is_latex, scan_latex
from symfish.readers.statements import Assignment, Declarations
from symfish.readers.text_scanner import NUMBER, scan_text
from symfish.readers.tokens import MAX_NAME, Source, Token, balanced, statements

_MAX_PAIRS = 20_000  # of names that are compared in search of a slip
RELATIONALS = {"<": sp.Lt, ">": sp.Gt, "<=": sp.Le, ">=": sp.Ge}


def parse(text: str) -> Model:
    """Read a model from model text or from LaTeX.

    Args:
        text: the rates, and any values, starts, definitions and assumptions.
    """
    if not isinstance(text, str):
        raise InputError(f"parse takes text, not {type(text).__name__}. For a file, use symfish.load.")
    return read_model(text, Place("<text>"))


def scan(text: str, origin: Place, words: Iterable[str] = (), latex: bool = False) -> list[Token]:
    source = Source(plain_lines(text), origin)
    for match in re.finditer(rf"[#%][^\n]*|(?<!\w)\w{{{MAX_NAME + 1},}}", source.text):
        if re.fullmatch(r"\d+(?:[eE]\d*)?", match[0]):
            with blamed_on(source.place(match.start())):
                decimal_number(match[0].rstrip("eE"))
        elif match[0][0] not in "#%":
            raise InputError(
                f"This name is beyond the limit of {MAX_NAME} characters.", source.place(match.start())
            )
    return scan_latex(source, words) if latex or is_latex(text) else scan_text(source)


def read_model(text: str, origin: Place, title: str = "") -> Model:
    tokens = with_derivatives(scan(text, origin))
    declared, variable = Declarations(), coordinate_of(tokens)
    habitat = Habitat(tokens, variable) if variable else None
    for statement in statements(tokens):
        plain = habitat.plain(statement) if habitat else statement
        if not (habitat and habitat.takes(plain)):
            declared.add(plain)
    if not declared.rates:
        raise InputError("There is no rate here. Write one as x' = r x (1 - x/K).", origin)
    with blamed_on(origin):
        return _Builder(declared, tokens, is_latex(text), habitat).model(title, origin)


def read_expression(text: str, model: Model, origin: Place) -> sp.Expr:
    """One formula over a model's states, parameters and definitions."""

    def lookup(token: Token) -> sp.Expr:
        try:
            symbol = model.symbol(token.text)
        except InputError as error:
            raise InputError(error.cause, token.place) from None
        return model.definitions.get(symbol, symbol)

    def renamed(match: re.Match[str]) -> str:
        if match[0] not in model._ids or (match[0] in CALLS and text[match.end() :].startswith("(")):
            return match[0]
        return model.symbol(match[0]).name

    text = re.sub(rf"{NUMBER}|\\?[^\W\d]\w*", renamed, text)
    tree = single_formula(scan(text, origin, (split_name(key)[0] for key in model._symbols)), origin)
    return FormulaReader(
        lookup,
        model.time,
        set(map(name_key, model.states)),
        e_is_euler=is_latex(text),
        has_delays=bool(model.delays),
    ).read(tree)


def read_free_expression(text: str, origin: Place) -> sp.Expr:
    """One formula, in which every name is a new symbol."""
    symbols: dict[str, sp.Symbol] = {}
    reader = FormulaReader(
        lambda token: symbols.setdefault(name_key(token.text), sp.Symbol(token.text)), sp.Symbol("t")
    )
    return reader.read(single_formula(scan(text, origin), origin))


def single_formula(tokens: list[Token], origin: Place) -> Node:
    return syntax_tree(balanced([token for token in tokens if token.kind != "BREAK"]), origin)


class _Builder:
    def __init__(
        self, declared: Declarations, tokens: list[Token], latex: bool, habitat: Habitat | None
    ) -> None:
        self.declared, self.tokens, self.habitat = declared, tokens, habitat
        self.spellings: dict[str, Token] = {}
        names = [
            *(token for token in tokens if token.kind == "NAME"),
            *(r.name for r in declared.rates.values()),
        ]
        for token in sorted(names, key=lambda token: (token.place.line, token.place.column)):
            self.spellings.setdefault(name_key(token.text), token)
        self.used: dict[sp.Symbol, Place] = {}
        self.looks: dict[sp.Symbol | str, str] = {}
        self.formulas: dict[str, sp.Expr] = {}
        self.reading: list[str] = []
        self.reader = FormulaReader(
            self.lookup, sp.Symbol("t"), set(declared.rates), declared.functions, latex, True, bool(habitat)
        )
        powers = [
            a
            for a, b, c in zip(tokens, tokens[1:], tokens[2:], strict=False)
            if a.text + b.text == "e^" and c.kind != "NUMBER"
        ]
        if powers and not latex and "e" not in (*declared.named, *declared.rates):
            warn("e is a parameter like any other. For the exponential, write exp(...).", powers[0].place)
        self.euler_place = powers[0].place if powers and latex else None

    def symbol(self, key: str) -> sp.Symbol:
        token = self.spellings[key]
        stem, subscript = split_name(token.text.removesuffix(STAR))
        if not token.text.endswith(STAR):
            symbol, look = sp.Symbol(token.text), token.look
        else:
            symbol = sp.Symbol(f"{stem}star" + (f"_{subscript}" if subscript else ""))
            look = f"{token.look or default_look(token.text.removesuffix(STAR)).tex()}^*"
        if look:
            self.looks[symbol] = look
        return symbol

    def formula(self, key: str) -> sp.Expr:
        """The right side of `name = ...`, read once."""
        assignment = self.declared.named[key]
        if key in self.reading:
            circle = " -> ".join(
                self.spellings[k].text for k in [*self.reading[self.reading.index(key) :], key]
            )
            raise InputError(
                f"The definitions are circular: {circle}. Give one of them a number.", assignment.name.place
            )
        if key not in self.formulas:
            self.reading.append(key)
            self.formulas[key] = self.reader.read(assignment.formula)
            self.reading.pop()
        return self.formulas[key]

    def lookup(self, token: Token) -> sp.Expr:
        if self.habitat and token.text in self.habitat.traces:
            return sp.Symbol(token.text)
        key = name_key(token.text)
        symbol = self.symbol(key)
        self.used.setdefault(symbol, token.place)
        return self.formula(key) if key in self.declared.named and not self.formula(key).is_number else symbol

    def model(self, title: str, origin: Place) -> Model:
        declared = self.declared
        for key in declared.named:
            self.formula(key)
        rates = {self.symbol(key): self.reader.read(rate.formula) for key, rate in declared.rates.items()}
        named = {self.symbol(key): self.formulas[key] for key in declared.named}
        starts, history = (
            self.starts(rates, declared.starts, "start"),
            self.starts(rates, declared.histories, "history"),
        )
        values = {symbol: value for symbol, value in named.items() if value.is_number}
        for key, written in declared.rates.items():
            with blamed_on(written.name.place):
                check_sizes([rates[self.symbol(key)]], values)
        self.check_delays(rates, values)
        assume, habitat = self.assumptions(rates, values), self.space(values)
        if self.euler_place and sp.Symbol("e") in self.used:
            warn("e^{...} is read as the exponential, though e is also a parameter.", self.euler_place)
        self.warn_of_slips(named, rates)
        present = {*rates, *named, *(self.used if habitat else ())}.union(
            *(
                e.free_symbols
                for e in (*rates.values(), *named.values(), *starts.values(), *history.values(), *assume)
            )
        )
        for token in declared.real:
            if self.symbol(name_key(token.text)) not in present - set(rates):
                raise InputError(
                    f"{token.text} is not a parameter.{suggestion(token.text, map(str, present))}",
                    token.place,
                )
        try:
            model = Model(
                rates,
                values,
                starts,
                history=history,
                assume=assume,
                real=[token.text for token in declared.real],
                definitions={symbol: value for symbol, value in named.items() if not value.is_number},
                latex={
                    symbol: look
                    for symbol, look in self.looks.items()
                    if symbol in present and not named.get(symbol, symbol).has(Partial)
                },
                title=title,
                **habitat,
            )
        except InputError as error:
            blamed = re.match(r"The (?:rate|diffusion) of (\S+)", error.cause)
            rate = declared.rates.get(name_key(blamed[1])) if blamed else None
            raise InputError(error.cause, rate.name.place if rate else origin) from None
        return model._changed(_places=self.used)

    def space(self, values: dict[sp.Symbol, sp.Expr]) -> dict[str, Any]:
        if (habitat := self.habitat) is None:
            return {}
        extent = tuple(map(self.reader.read, habitat.extent))
        return {
            "space": {self.symbol(habitat.key): extent} if extent else None,
            "ends": habitat.ends(self.reader.read, self.symbol, values),
        }

    def starts(
        self, rates: dict[sp.Symbol, sp.Expr], table: dict[str, Assignment], what: str
    ) -> dict[sp.Symbol | str, sp.Expr]:
        starts = {}
        for key, start in table.items():
            name = start.name
            if key not in self.declared.rates:
                hint = suggestion(name.text, map(str, rates)) or f" Add a rate {name.text}' = ..."
                raise InputError(f"{name.text} has a {what} but no rate.{hint}", name.place)
            starts[self.symbol(key)] = value = self.reader.read(start.formula)
            if value.has(*rates, *[self.reader.time] * (what == "start")):
                raise InputError(
                    f"The {what} of {name.text} may use {'t, ' * (what != 'start')}numbers and parameters only.",
                    name.place,
                )
        return starts

    def check_delays(self, rates: dict[sp.Symbol, sp.Expr], values: dict[sp.Symbol, sp.Expr]) -> None:
        for node in delayed_values(rates.values()):
            lag = node.args[1]
            if fault := lag_fault(lag, (), values):
                raise InputError(
                    f"The delay in {node} {fault}.", self.used[next(sp.ordered(lag.free_symbols))]
                )
        lags = {str(node.args[1]) for node in delayed_values(rates.values())}
        for name, after in pairwise(self.tokens):
            if name.text in lags and name.kind == "NAME" and after.text == "(" and not after.spaced:
                warn(
                    f"{name.text}(...) is read as the delay {name.text} times the bracket. "
                    "A function needs a name of its own.",
                    name.place,
                )

    def assumptions(self, rates: dict[sp.Symbol, sp.Expr], values: dict[sp.Symbol, sp.Expr]) -> list[sp.Rel]:
        assume = []
        for left, relation, right in self.declared.inequalities:
            inequality = RELATIONALS[relation.text](
                self.reader.read(left), self.reader.read(right), evaluate=False
            )
            place = first_token(left).place
            with blamed_on(place):
                check_sizes([inequality], values)
            if inequality.has(*rates, self.reader.time):
                raise InputError("An assumption may use parameters only, not states or time.", place)
            if inequality.func(*(side.xreplace(values) for side in inequality.args)) is sp.false:
                raise InputError(f"The assumption {inequality} is false for the values given.", place)
            assume += [inequality] if inequality.free_symbols else []
        return assume

    def warn_of_slips(self, named: dict[sp.Symbol, sp.Expr], rates: dict[sp.Symbol, sp.Expr]) -> None:
        """A value that nothing uses, beside a similar name that has none, is most likely misspelt."""
        unvalued = [symbol.name for symbol in self.used if symbol not in named and symbol not in rates]
        if len(unvalued) * (len(named) + len(rates)) > _MAX_PAIRS:
            return
        known = [symbol.name for symbol in (*named, *rates)]
        unvalued = [name for name in unvalued if not as_product(name, known)]
        for key, assignment in self.declared.named.items():
            hint = suggestion(assignment.name.text, unvalued)
            if hint and self.symbol(key) not in self.used and self.formulas[key].is_number:
                warn(f"{assignment.name.text} has a value but is not used.{hint}", assignment.name.place)

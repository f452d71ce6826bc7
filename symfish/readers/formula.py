"""Syntax trees to SymPy expressions. Nothing that the user wrote is ever evaluated as code."""

import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce

import lark
import sympy as sp

from symfish.algebra.delayed import earlier
from symfish.algebra.partial import Partial
from symfish.errors import InputError, Place, warn
from symfish.model.delays import lag_fault
from symfish.model.exact import decimal_number
from symfish.notation.names import name_key
from symfish.readers.conditions import chosen, compared, joined
from symfish.readers.functions import CALLS, Budget, blamed_on, called, raised
from symfish.readers.grammar import Node
from symfish.readers.tokens import Token


@dataclass(frozen=True)
class Function:
    """A function that the user defined, such as h(u) = u/(A + u)."""

    arguments: tuple[str, ...]
    body: Node


@dataclass
class _Link:
    """One factor of a product, with the operator before it: *, / or '' when it is juxtaposed."""

    operator: str
    negative: bool
    base: Node
    exponent: list[Node]


def first_token(node: Node) -> Token:
    while isinstance(node, lark.Tree):
        node = node.children[0]
    return node.value


def _is(node: Node, kind: str) -> bool:
    return (node.data if isinstance(node, lark.Tree) else node.type) == kind


def _partial(name: Token, arguments: list[sp.Expr]) -> sp.Expr:
    """diff(N, x), diff(N, x, 2) or diff(N, x, x)."""
    inside, *by = arguments
    if len(by) == 2 and by[1] in (1, 2, 3, 4):
        by = by[:1] * int(by[1])
    if not by or not all(variable.is_Symbol for variable in by):
        raise InputError("A derivative is written diff(N, x) or diff(N, x, 2).", name.place)
    return reduce(Partial, by, inside)


@dataclass
class FormulaReader:
    """Builds expressions. `lookup` gives a name's meaning; `states` and `functions` hold name keys."""

    lookup: Callable[[Token], sp.Expr]
    time: sp.Symbol
    states: set[str] = field(default_factory=set)
    functions: Mapping[str, Function] = field(default_factory=dict)
    e_is_euler: bool = False  # true of LaTeX
    has_delays: bool = False
    has_space: bool = False
    _bound: dict[str, sp.Expr] = field(default_factory=dict)
    _calls: list[str] = field(default_factory=list)
    _budget: Budget = field(default_factory=Budget)

    def read(self, tree: Node) -> sp.Expr:
        outer, self._bound = self._bound, {}
        try:
            with blamed_on(first_token(tree).place):
                return self._sum(tree)
        finally:
            self._bound = outer

    def _sum(self, tree: Node) -> sp.Expr:
        if _is(tree, "test"):
            sign = first_token(tree.children[1])
            raise InputError(f'"{sign.text}" may stand inside a formula only in piecewise(...).', sign.place)
        terms, negative = [], False
        for child in tree.children:
            if _is(child, "SIGN"):
                negative ^= child == "-"
            else:
                terms.append(self._product(child, negative))
                negative = False
        place = first_token(tree).place
        return self._budget.spend(self._budget.combined(sp.Add, terms, place), place)

    def _test(self, tree: Node) -> sp.Basic:
        """a < b, a < x <= b, or and(...), or(...) or not(...) of such."""
        place = first_token(tree).place
        if _is(tree, "test"):
            sides, signs = list(map(self._sum, tree.children[::2])), tree.children[1::2]
            pairs = zip(signs, sides, sides[1:], strict=False)
            return joined(
                "and", [compared("==" if s == "=" else str(s), a, b, place) for s, a, b in pairs], place
            )
        factors = tree.children[0].children if len(tree.children) == 1 else []
        word, last = first_token(tree).text, factors[-1].children if factors else []
        if (
            len(last) == 1
            and _is(last[0], "group")
            and all(_is(f, "factor") and not f.children[1:] for f in factors)
        ):
            tests = [self._test(child) for child in last[0].children[1::2]]
            if len(factors) == 2 and word in ("and", "or"):
                return joined(word, tests, place)
            if len(tests) == 1 and (len(factors) == 1 or (len(factors) == 2 and word == "not")):
                return sp.Not(tests[0]) if factors[1:] else tests[0]
        raise InputError("A condition must stand here, such as x < 1, or and(x < 1, t > 5).", place)

    def _cases(self, name: Token, parts: list[Node]) -> sp.Expr:
        """piecewise(value, condition, ..., value otherwise)."""
        tests = [*map(self._test, parts[1::2]), sp.true]
        if len(tests) < 2:
            raise InputError("Write this as piecewise(value, condition, value otherwise).", name.place)
        return chosen(list(zip(map(self._sum, parts[::2]), tests, strict=False)), name.place)

    def _product(self, tree: Node, negative: bool) -> sp.Expr:
        links: list[_Link] = []
        operator, minus = "*", False
        for child in tree.children:
            if _is(child, "TIMES"):
                operator = str(child)
            elif _is(child, "SIGN"):
                minus ^= child == "-"
            else:
                links.append(_Link(operator, minus, child.children[0], child.children[1:]))
                operator, minus = "", False
        return self._chain(links, negative)

    def _chain(self, links: list[_Link], negative: bool = False) -> sp.Expr:
        factors: list[sp.Expr] = []
        previous: _Link | None = None
        links = links[::-1]
        while links:
            link = links.pop()
            place = first_token(link.base).place
            if previous is not None and not link.operator:
                self._check_juxtaposition(previous, link, place)
            value = self._factor(link, links)
            factors.append(raised(value, sp.S.NegativeOne, place) if link.operator == "/" else value)
            negative ^= link.negative
            previous = link
        return self._budget.combined(sp.Mul, [*factors, *[sp.S.NegativeOne] * negative], place)

    def _check_juxtaposition(self, previous: _Link, link: _Link, place: Place) -> None:
        if _is(link.base, "NUMBER") and _is(previous.base, "NUMBER") and not previous.exponent:
            both = f"{previous.base} {link.base}"
            raise InputError(f'"{both}" is two numbers. Join them, or put an operator between them.', place)
        if previous.operator == "/":
            warn("a/b c is read as (a/b) c. Add brackets to say which you mean.", place)
        elif (
            _is(link.base, "NUMBER")
            and _is(previous.base, "NAME")
            and not (previous.exponent or link.exponent)
        ):
            warn(f'"{previous.base} {link.base}" is read as a product. For a power, write ^.', place)

    def _factor(self, link: _Link, following: list[_Link]) -> sp.Expr:
        """The link's value. A function or a state takes its argument from the end of `following`."""
        token = first_token(link.base)
        if not _is(link.base, "NAME"):
            return self._power(self._atom(link.base), link.exponent)
        key = name_key(token.text)
        after = following[-1] if following and not following[-1].operator else None
        group = after if after is not None and _is(after.base, "group") else None
        if key in self._bound:
            return self._power(self._bound[key], link.exponent)
        if token.text in CALLS or key in self.functions or token.text == "diff":
            return self._call(token, link, following)
        if self.e_is_euler and token.text == "e" and link.exponent:
            exponent = self._exponent(link.exponent)
            if not exponent.is_number or exponent.is_negative:
                return called("exp", [exponent], token.place)
        value = self._atom(link.base)
        if group is not None and self._is_at_time(token, value, group):
            following.pop()
            value = self._at_time(token, value, self._atom(group.base))
            return self._power(self._power(value, link.exponent), group.exponent)
        return self._power(value, link.exponent)

    def _varying(self, expr: sp.Expr) -> list[sp.Symbol]:
        return [symbol for symbol in expr.free_symbols if name_key(symbol) in self.states]

    def _at_time(self, name: Token, value: sp.Expr, when: sp.Expr) -> sp.Expr:
        if (lag := self.time - when) == 0:
            return value
        fault = (
            lag_fault(lag, [self.time, *self._varying(lag)], {}) if self.has_delays else "cannot be used here"
        )
        if fault:
            raise InputError(
                f"The delay in {name.text}({when}) {fault}. For a product, write {name.text}*(...).",
                name.place,
            )
        return earlier(value, lag, self._varying(value), self.time)

    def _is_at_time(self, name: Token, value: sp.Expr, group: _Link) -> bool:
        """Whether the bracket after a name is its time, as in x(t), and not a factor, as in x(1 - x)."""
        opening = first_token(group.base)
        inside = [leaf.value.text for leaf in group.base.scan_values(lambda leaf: True)][1:-1]
        is_state = name_key(name.text) in self.states
        if opening.text == "{":
            return False
        if inside == ["t"]:
            if not is_state and not value.has(self.time) and value.is_Symbol:
                advice = f"Define it, as in {name.text} = 1 + sin(t), or write {name.text}*t for a product."
                raise InputError(
                    f"{name.text}(t) is not a state or a known function of time. {advice}", name.place
                )
            return True
        is_shifted = (inside[0] == "t" and inside[1] in "+-") or (
            inside[0] == "-" and inside[-2:] == ["+", "t"]
        )
        if is_shifted and (self._varying(value) or (value.has(self.time) and not value.is_Symbol)):
            if not opening.spaced or self.e_is_euler:
                return True
            warn(
                f"{name.text} (...) is read as a product. Write * to say so; for a delay, take the space out.",
                name.place,
            )
        if is_state and not opening.spaced and inside[:2] in (["t", "/"], ["t", "*"]):
            return True
        if is_state and not opening.spaced and len(inside) == 1 and inside[0][0].isdigit():
            raise InputError(
                f"{name.text}({inside[0]}) cannot be used in a formula. Give that value a name.", name.place
            )
        near = difflib.get_close_matches(name.text.lower(), CALLS, n=1, cutoff=0.8)
        if near and len(name.text) > 2 and not opening.spaced and not is_state:
            warn(
                f"{name.text}(...) is read as {name.text} times the bracket. Did you mean {near[0]}?",
                name.place,
            )
        return False

    def _call(self, name: Token, link: _Link, following: list[_Link]) -> sp.Expr:
        if name.text == "diff" and not self.has_space:
            raise InputError("A derivative may stand only in the rates of a spatial model.", name.place)
        if not following or following[-1].operator:
            raise InputError(
                f"{name.text} is a function. Give it an argument, as in {name.text}(x).", name.place
            )
        outer: list[Node] = []
        if name.text == "piecewise":
            group = following.pop()
            cases = self._cases(name, group.base.children[1::2] if _is(group.base, "group") else [])
            return self._power(self._power(cases, link.exponent), group.exponent)
        if _is(following[-1].base, "group"):
            group = following.pop()
            arguments, outer = [self._sum(child) for child in group.base.children[1::2]], group.exponent
        else:
            run = [following.pop()]
            while following and not following[-1].operator and _is(following[-1].base, "NAME"):
                if first_token(following[-1].base).text in CALLS:
                    break
                run.append(following.pop())
            if len(run) > 1 and not _is(run[0].base, "NUMBER"):
                warn(
                    f"{name.text} a b is read as {name.text}(a b). Add brackets to say which you mean.",
                    name.place,
                )
            arguments = [self._chain(run)]
        if name.text == "diff":
            return self._power(self._power(_partial(name, arguments), link.exponent), outer)
        if name.text not in CALLS:
            return self._power(self._power(self._expand(name, arguments), link.exponent), outer)
        if link.exponent and self._exponent(link.exponent) == -1:
            raise InputError(
                f"{name.text}^-1 could be the inverse or the reciprocal. Write it out.", name.place
            )
        return self._power(self._power(called(name.text, arguments, name.place), link.exponent), outer)

    def _expand(self, name: Token, arguments: list[sp.Expr]) -> sp.Expr:
        key = name_key(name.text)
        function = self.functions[key]
        if key in self._calls:
            raise InputError(f"The function {name.text} is defined through itself.", name.place)
        if len(arguments) != len(function.arguments):
            raise InputError(
                f"{name.text} takes {len(function.arguments)} argument(s), not {len(arguments)}.", name.place
            )
        outer, self._bound = self._bound, dict(zip(function.arguments, arguments, strict=True))
        self._calls.append(key)
        try:
            return self._sum(function.body)
        finally:
            self._bound = outer
            self._calls.pop()

    def _exponent(self, parts: list[Node]) -> sp.Expr:
        *signs, factor = parts[1:]
        value = self._factor(_Link("", False, factor.children[0], factor.children[1:]), [])
        return -value if sum(sign == "-" for sign in signs) % 2 else value

    def _power(self, base: sp.Expr, parts: list[Node]) -> sp.Expr:
        return raised(base, self._exponent(parts), first_token(parts[0]).place) if parts else base

    def _atom(self, node: Node) -> sp.Expr:
        token = first_token(node)
        if _is(node, "NUMBER"):
            try:
                return decimal_number(token.text)
            except InputError as error:
                raise InputError(error.cause, token.place) from None
        if _is(node, "NAME"):
            key = name_key(token.text)
            return sp.pi if key == "pi" else self.time if key == "t" else self.lookup(token)
        if len(node.children) > 3:
            cause = "A comma may stand only between a function's arguments. Write decimals with a point."
            raise InputError(cause, first_token(node.children[2]).place)
        inner = self._sum(node.children[1])
        return sp.Abs(inner) if _is(node, "bars") else inner

"""Tells what each statement of a model is: a rate, a start, a value, a function or an assumption."""

import re
from dataclasses import dataclass, field, replace

from symfish.errors import InputError, warn
from symfish.notation.names import name_key
from symfish.readers.formula import Function
from symfish.readers.functions import CALLS
from symfish.readers.grammar import Node, syntax_tree
from symfish.readers.tokens import Token


@dataclass(frozen=True)
class Assignment:
    name: Token
    formula: Node


@dataclass
class Declarations:
    """A model's statements by kind. The tables are keyed by `name_key`."""

    rates: dict[str, Assignment] = field(default_factory=dict)
    starts: dict[str, Assignment] = field(default_factory=dict)
    histories: dict[str, Assignment] = field(default_factory=dict)
    named: dict[str, Assignment] = field(default_factory=dict)
    functions: dict[str, Function] = field(default_factory=dict)
    inequalities: list[tuple[Node, Token, Node]] = field(default_factory=list)
    real: list[Token] = field(default_factory=list)
    _first: dict[tuple[str, bool], Token] = field(default_factory=dict)

    def add(self, tokens: list[Token]) -> None:
        sides, relations = split_sides(tokens)
        if not relations:
            return self._add_real(tokens)
        if not sides[0]:
            raise InputError(f'Nothing stands before this "{relations[0].text}".', relations[0].place)
        trees = (
            [syntax_tree(side, relation.place) for side, relation in zip(sides[1:], relations, strict=True)]
            if all(r.text != "=" for r in relations[1:])
            else None
        )
        if trees is None:
            return self._add_shared_value(sides, relations)
        if relations[0].text == "=":
            self._assign(sides[0], trees[0])
        else:
            self.inequalities.append((syntax_tree(sides[0], tokens[0].place), relations[0], trees[0]))
        self.inequalities += zip(trees, relations[1:], trees[1:], strict=False)
        return None

    def _add_real(self, tokens: list[Token]) -> None:
        names = [token for token in tokens[1:] if token.kind == "NAME"]
        if tokens[0].text != "real" or not re.fullmatch(r"N\(N(,N)*\)", _shape(tokens)):
            advice = "Write a rate as x' = ..., a value as r = 1, and start a comment with #."
            raise InputError(f'This statement has no "=". {advice}', tokens[0].place)
        self.real += names

    def _add_shared_value(self, sides: list[list[Token]], relations: list[Token]) -> None:
        """a = b = 1."""
        for side, relation in zip(sides[:-1], relations, strict=True):
            if relation.text != "=" or _shape(side) not in ("N", "N(0)"):
                second = next(r for r in relations[1:] if r.text == "=")
                raise InputError(
                    'This is a second "=". Put each statement on its own line, or ";" between.', second.place
                )
            self._assign(side, syntax_tree(sides[-1], relations[-1].place))

    def _assign(self, left: list[Token], formula: Node) -> None:
        shape, state = _shape(left), _differentiated(left)
        name = state or left[0]
        if name_key(name.text) == "t" and shape == "N":
            return warn("t is time, and runs start at t = 0. This statement is ignored.", name.place)
        if re.fullmatch(r"N\(N<=?0\)", shape) and left[2].text == "t":
            if self.histories.setdefault(name_key(name.text), Assignment(name, formula)).name is not name:
                raise InputError(
                    f"The history of {name.text} is declared twice. Keep one of the two.", name.place
                )
            return None
        if state is None and not re.fullmatch(r"N(\(0\)|\(N(,N)*\))?", shape):
            raise InputError(_bad_left_side(left, shape), name.place)
        if name.text in (*CALLS, "diff") or name_key(name.text) in ("pi", "t"):
            raise InputError(f'"{name.text}" is reserved. Choose another name.', name.place)
        key, is_start = name_key(name.text), shape == "N(0)"
        first = self._first.setdefault((key, is_start), name)
        if first is not name:
            what = f"The start of {name.text}" if is_start else name.text
            advice = "Keep one of the two."
            if not is_start and (key in self.rates) != (state is not None):
                advice = f"A state's start is written {name.text}(0) = ..."
            raise InputError(
                f"{what} is declared twice, first on line {first.place.line}. {advice}", name.place
            )
        arguments = tuple(name_key(token.text) for token in left[2::2]) if state is None else ()
        if state is None and not is_start and arguments not in ((), ("t",)):
            self.functions[key] = Function(arguments, formula)
        else:
            (self.rates if state else self.starts if is_start else self.named)[key] = Assignment(
                name, formula
            )
        return None


def split_sides(tokens: list[Token]) -> tuple[list[list[Token]], list[Token]]:
    """The formulas between a statement's relations, and those relations."""
    sides: list[list[Token]] = [[]]
    relations: list[Token] = []
    depth = 0
    for token in tokens:
        depth += (token.kind == "OPEN") - (token.kind == "CLOSE")
        if token.kind == "RELATION" and not depth:
            relations.append(token)
            sides.append([])
        else:
            sides[-1].append(token)
    return sides, relations


def _shape(tokens: list[Token]) -> str:
    """The tokens with every name written N and every zero 0."""
    return "".join(
        "N" if t.kind == "NAME" else "0" if t.kind == "NUMBER" and not t.text.strip("0.") else t.text
        for t in tokens
    )


def _differentiated(left: list[Token]) -> Token | None:
    """The state in x', x'(t), dx/dt, d/dt x(t) and their LaTeX forms."""
    tokens = [token for token in left if token.text not in "{}"]
    for i in range(len(tokens) - 2):
        if [token.text for token in tokens[i : i + 3]] == ["(", "t", ")"]:
            del tokens[i : i + 3]
            break
    tokens = [token for token in tokens if token.text not in "()[]"]
    if _shape(tokens) == "N'":
        return tokens[0]
    if not re.fullmatch(r"N{1,2}/N+|NN+/N{1,2}", _shape(tokens)):
        return None
    match = re.fullmatch(r"d ?(.+) / d ?t|d / d ?t (.+)", " ".join(token.text for token in tokens))
    if match is None:
        return None
    carrier = tokens[-1] if match[2] else tokens[_shape(tokens).index("/") - 1]
    return replace(carrier, text=(match[1] or match[2]).replace(" ", ""))


def _bad_left_side(left: list[Token], shape: str) -> str:
    name = left[0].text
    if "''" in shape or re.match(r"\{*N\^\{?2", shape):
        return "Only first derivatives are read. Write x'' = f as two equations: x' = v; v' = f."
    if re.fullmatch(r"N\([\d.]+\)", shape):
        return f"A start is given at time 0, as {name}(0) = ... With space, an end is {name}(1, t) = ..."
    if "<" in shape:
        return f"A history is written {name}(t <= 0) = ..."
    if "/" in shape or name == "diff":
        return "A rate is written dx/dt = ..., with t for time and nothing else on the left."
    return "The left side must be a name, a rate such as x' or dx/dt, or a start such as x(0)."

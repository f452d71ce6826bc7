"""The statements of a spatial model: its extent, its ends and its start."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.algebra.substitution import substitute
from symfish.errors import InputError, Place, warn
from symfish.model.space import NO_FLUX, End
from symfish.notation.names import name_key
from symfish.readers.derivatives import closing, rated, spelled
from symfish.readers.functions import CALLS
from symfish.readers.grammar import Node, syntax_tree
from symfish.readers.statements import split_sides
from symfish.readers.tokens import Token, split_at_commas


@dataclass(frozen=True)
class Trace:
    """A state, or its slope, at one place."""

    state: Token
    is_slope: bool
    position: Node


def _arguments(tokens: Sequence[Token], opening: int) -> tuple[list[list[Token]], int]:
    """Those of a bracket at `opening`, if there is one, and the index after it."""
    if opening >= len(tokens) or tokens[opening].text not in "([":
        return [], opening
    end = closing(tokens, opening)
    return split_at_commas([replace(token, spaced=True) for token in tokens[opening + 1 : end - 1]]), end


def _keys(arguments: Sequence[Sequence[Token]]) -> list[str]:
    return [name_key("".join(token.text for token in argument)) for argument in arguments]


def coordinate_of(tokens: Sequence[Token]) -> Token | None:
    found: Token | None = None
    for k in (k for k, token in enumerate(tokens) if token.text == "diff"):
        for name, *rest in _arguments(tokens, k + 1)[0][1:]:
            is_place = name.kind == "NAME" and not rest and name.text != "t"
            found = found or (name if is_place else None)
            if found and is_place and name_key(found.text) != name_key(name.text):
                raise _second_dimension(found, name)
    return found


def _second_dimension(first: Token, second: Token) -> InputError:
    return InputError(
        f"{second.text} would be a second dimension of space beside {first.text}, and only one is supported."
        + " Time must be called t." * any(t.text.startswith(("T", "tau", "τ")) for t in (first, second)),
        second.place,
    )


class Habitat:
    """Takes its own statements out of a model's, and leaves the others as an ordinary model has them."""

    def __init__(self, tokens: list[Token], variable: Token, states: set[str] | None = None) -> None:
        self.variable, self.key = variable, name_key(variable.text)
        self.states = rated(tokens) if states is None else states
        self.traces: dict[str, Trace] = {}
        self.conditions: list[tuple[Node, Node, Place]] = []
        self.extent: list[Node] = []
        if self.key in self.states:
            raise InputError(
                f"{variable.text} is a state, so it cannot be the coordinate too. Rename one.", variable.place
            )
        uses = [
            (token, _keys(_arguments(tokens, k + 1)[0]), tokens[end : end + 1])
            for k, token in enumerate(tokens)
            if token.kind == "NAME" and token.text not in (*CALLS, "diff")
            for end in [_arguments(tokens, k + 1)[1]]
        ]
        self._defined = {name_key(t.text) for t, _, after in uses if after and after[0].text == "="}
        self._called = {name_key(t.text) for t, keys, _ in uses if keys and not self._is_own_place(keys)}
        self._warned: set[str] = set()

    def _is_own_place(self, keys: list[str]) -> bool:
        return sorted(keys) in ([self.key], sorted([self.key, "t"]))

    def _is_coefficient(self, name: Token) -> bool:
        """Whether b(x) is a profile, and not a function that is also called with something else."""
        key = name_key(name.text)
        if key in self._defined:
            return key not in self._called
        if key not in self._warned:
            self._warned.add(key)
            warn(
                f"{name.text}({self.variable.text}) has no formula, so {name.text} is taken as uniform.",
                name.place,
            )
        return True

    def plain(self, tokens: list[Token]) -> list[Token]:
        """With N for N(x, t), N(0) for N(x, 0), and a name of its own for each trace."""
        done, k = list[Token](), 0
        while k < len(tokens):
            token, key = tokens[k], name_key(tokens[k].text)
            is_primed = k + 1 < len(tokens) and tokens[k + 1].kind == "PRIME"
            arguments, end = _arguments(tokens, k + 1 + is_primed) if token.kind == "NAME" else ([], k)
            keys, new = _keys(arguments), None
            if token.text == "diff":
                new, end = self._slope(token, arguments, tokens, end)
            elif key in self.states and len(keys) > 2:
                other = next((a[0] for a in arguments if name_key(a[0].text) not in (self.key, "t")), token)
                raise _second_dimension(self.variable, other)
            elif self._is_own_place(keys) and token.text not in CALLS:
                if key in self.states or self._is_coefficient(token):
                    new = tokens[k : k + 1 + is_primed]
            elif key in self.states and len(keys) == 2:
                new = self._at(token, arguments, is_primed)
            done += new or [token]
            k = end if new else k + 1
        return done

    def _at(self, state: Token, arguments: list[list[Token]], is_slope: bool) -> list[Token]:
        keys = _keys(arguments)
        if self.key in keys and not is_slope and not keys[1 - keys.index(self.key)].strip("0."):
            return spelled("@ ( 0 )", state, [state])
        if "t" not in keys:
            raise InputError(
                f"A start is written {state.text}({self.variable.text}, 0) = ..., "
                f"and an end {state.text}(0, t) = ... A spatial model has no delays.",
                state.place,
            )
        name = f"trace#{len(self.traces)}"
        self.traces[name] = Trace(state, is_slope, syntax_tree(arguments[1 - keys.index("t")], state.place))
        return [replace(state, text=name)]

    def _slope(
        self, call: Token, arguments: list[list[Token]], tokens: list[Token], end: int
    ) -> tuple[list[Token] | None, int]:
        """diff(N, x)(1, t) and diff(N(1, t), x)."""
        if not arguments or name_key(arguments[0][0].text) not in self.states:
            return None, end
        (state, *rest), (after, last) = arguments[0], _arguments(tokens, end)
        inside, stop = _arguments(arguments[0], 1)
        if len(after) == 2 and self._is_own_place(_keys(after)):
            return self.plain(tokens[tokens.index(call) : end]), last
        where = after if len(after) == 2 else inside if len(inside) == 2 and stop > len(rest) else []
        if not where or self._is_own_place(_keys(where)):
            return None, end
        if _keys(arguments[1:]) not in ([self.key], [self.key, "1"]):
            raise InputError(
                "The condition at an end may hold the state and its first derivative only.", call.place
            )
        return self._at(state, where, True), last if where is after else end

    def takes(self, statement: list[Token]) -> bool:
        sides, relations = split_sides(statement)
        place, signs, keys = statement[0].place, {r.text[0] for r in relations}, _keys(sides)
        if any(token.text in self.traces for token in statement):
            if signs != {"="} or any(token.kind == "PRIME" for token in statement):
                raise InputError(
                    "A state's value at one place may stand only in the condition at an end, as in N(0, t) = 0.",
                    next(token.place for token in statement if token.text in self.traces),
                )
            *others, last = (syntax_tree(side, place) for side in sides)
            self.conditions += [(other, last, place) for other in others]
        elif self.key in keys and "=" not in signs:
            if len(sides) != 3 or keys[1] != self.key or len(signs) > 1 or self.extent:
                raise InputError(
                    f"Give the habitat once, with both ends, as in 0 < {self.variable.text} < 1.", place
                )
            self.extent = [syntax_tree(side, place) for side in sides[:: 2 if signs == {"<"} else -2]]
        elif self.key in keys[:1]:
            raise InputError(f"{self.variable.text} is the coordinate, so it cannot have a value.", place)
        else:
            return sorted(keys) == ["0", "t"] and "=" not in signs
        return True

    def ends(
        self,
        read: Callable[[Node], sp.Expr],
        symbol: Callable[[str], sp.Symbol],
        values: dict[sp.Symbol, sp.Expr],
    ) -> dict[sp.Symbol | str, tuple[End, End]]:
        found: dict[tuple[sp.Symbol, int], tuple[End, Place]] = {}
        marks, x = {sp.Symbol(name): trace for name, trace in self.traces.items()}, self.variable.text
        extent = list(map(read, self.extent))
        for left, right, place in self.conditions:
            if not extent:
                raise InputError(
                    f"This is a condition at an end, but the habitat has none. Add 0 < {x} < 1.", place
                )
            gap = read(left) - read(right)
            own = {mark: marks[mark] for mark in gap.free_symbols & marks.keys()}
            sites = {
                (symbol(name_key(t.state.text)), self._side(t, read, extent, values)) for t in own.values()
            }
            if len(sites) != 1:
                raise InputError(
                    "A condition may hold one state at one end. Periodic and coupled ends are not supported.",
                    place,
                )
            ((state, side),) = sites
            gap = substitute(gap, {symbol(self.key): extent[side]})
            a, b = (
                sp.Add(*(derivative(gap, m) for m, t in own.items() if t.is_slope == s))
                for s in (False, True)
            )
            if a.has(*own) or b.has(*own) or any(node.has(*own) for node in gap.atoms(sp.Function)):
                raise InputError(f"The condition at an end must be linear in {state} and its slope.", place)
            if a == 0 and b == 0:
                raise InputError(f"This condition holds neither {state} nor its slope.", place)
            end = End(a, b, -substitute(gap, dict.fromkeys(own, sp.S.Zero)))
            end = End(*(-part for part in end)) if (b if b != 0 else a).could_extract_minus_sign() else end
            first, where = found.setdefault((state, side), (end, place))
            if first != end:
                raise InputError(
                    f"This contradicts the condition on {state} at {x} = {extent[side]} on line {where.line}. "
                    "An end takes one condition for each state.",
                    place,
                )
        table = {site: end for site, (end, _) in found.items()}
        return {u: (table.get((u, 0), NO_FLUX), table.get((u, 1), NO_FLUX)) for u, _ in table}

    def _side(
        self,
        trace: Trace,
        read: Callable[[Node], sp.Expr],
        extent: list[sp.Expr],
        values: dict[sp.Symbol, sp.Expr],
    ) -> int:
        position = read(trace.position)
        for known in ({}, values):
            for side, end in enumerate(extent):
                if substitute(position - end, known) == 0:
                    return side
        raise InputError(
            f"{self.variable.text} = {position} is not an end of the habitat, "
            f"which runs from {extent[0]} to {extent[1]}.",
            trace.state.place,
        )

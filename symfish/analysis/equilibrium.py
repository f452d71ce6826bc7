"""A symbolic equilibrium, and how it is put into words."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import sympy as sp

from symfish.algebra.substitution import substitute
from symfish.analysis.existence import Descartes
from symfish.analysis.frame import Frame
from symfish.analysis.locus import Locus
from symfish.notation.boxes import EQUALS, Box, digits, row
from symfish.notation.document import Block, Inline, Paragraph, Strong, listed, run_on, sentence
from symfish.notation.expressions import Notation
from symfish.notation.names import name_key
from symfish.notation.typeset import Typeset

Meanings = Mapping[sp.Symbol, sp.Expr]
_MAX_ZEROS = 10  # that are named one by one


def written_out(expr: sp.Expr, meanings: Meanings) -> sp.Expr:
    """`expr` with every abbreviation replaced, and every abbreviation in those."""
    inside = expr.free_symbols & meanings.keys()
    if not inside:
        return expr
    done: dict[sp.Symbol, sp.Expr] = {}

    def resolved(symbol: sp.Symbol) -> sp.Expr:
        if symbol not in done:
            meaning = meanings[symbol]
            done[symbol] = substitute(
                meaning, {s: resolved(s) for s in meaning.free_symbols & meanings.keys()}
            )
        return done[symbol]

    return substitute(expr, {symbol: resolved(symbol) for symbol in inside}, lambda exponent: True)


def needed(abbreviations: Meanings, exprs: Iterable[sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """The abbreviations that the expressions use, directly or not. Each may use only those before it."""
    wanted = set().union(*(expr.free_symbols for expr in exprs))
    for name in reversed(list(abbreviations)):
        wanted |= abbreviations[name].free_symbols if name in wanted else set()
    return {name: meaning for name, meaning in abbreviations.items() if name in wanted}


def where(write: Notation, abbreviations: Meanings, word: str = "where") -> list[Block]:
    return (
        sentence([word], [write.equation(*pair) for pair in abbreviations.items()]) if abbreviations else []
    )


@dataclass(frozen=True)
class Derivation:
    """An equilibrium as it is printed: with starred states and abbreviations."""

    frame: Frame
    locus: Locus | None
    formula: Meanings
    relations: tuple[sp.Expr, ...]
    exists_if: tuple[sp.Expr, ...]
    abbreviations: Meanings
    present: frozenset[sp.Symbol]  # the states that are known not to be zero
    unfinished: bool = False
    on_switch: bool = False
    descartes: Descartes | None = None

    def printed(self) -> list[sp.Expr]:
        return [*self.formula.values(), *self.relations, *self.exists_if]


class StateMapping(Mapping[sp.Symbol, sp.Expr]):
    """Values by state, found by symbol or by name, so that `expr.subs(point)` works."""

    @abstractmethod
    def _table(self) -> Meanings: ...

    def __getitem__(self, name: Any) -> sp.Expr:
        table = self._table()
        if name in table:
            return table[name]
        for state in table if isinstance(name, str | sp.Symbol) else ():
            if name_key(state) == name_key(name):
                return table[state]
        raise KeyError(
            f"{name} has no value of its own here; these do: {', '.join(map(str, table)) or 'none'}"
        )

    def __iter__(self) -> Iterator[sp.Symbol]:
        return iter(self._table())

    def __len__(self) -> int:
        return len(self._table())


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Typeset, StateMapping):
    """One equilibrium, the roots of some relations, or a family. It maps each solved state to its formula.

    Attributes:
        name: what the report calls it, such as E2.
        label: "extinction", "boundary" or "coexistence".
        formula: the solved states, in the parameters and the states that are left out.
        relations: expressions that are zero, which fix the states that are left out.
        free: the states that may take any value, on a line or surface of equilibria.
        exists_if: expressions that are all positive exactly where it is real and feasible.
        descartes: the rule of signs for its relation, if that is one polynomial in one state.
    """

    name: str
    label: str
    formula: Meanings
    relations: tuple[sp.Expr, ...]
    free: tuple[sp.Symbol, ...]
    exists_if: tuple[sp.Expr, ...]
    descartes: Descartes | None
    _derivation: Derivation = field(repr=False)

    def _table(self) -> Meanings:
        return self.formula

    @property
    def _write(self) -> Notation:
        return self._derivation.frame.model._notation.at_equilibrium()

    def _title(self) -> Box | str:
        return self._write(sp.Symbol(self.name)) if self.name else "the point"

    def _kind(self) -> str:
        if self._derivation.unfinished:
            return "not solved"
        label = (
            "positive"
            if self.label == "coexistence" and len(self._derivation.frame.states) == 1
            else self.label
        )
        return f"{label}, {_SHAPES.get(len(self.free), 'a family')}" if self.free else label

    def _pattern(self) -> Box:
        """(x*, 0), with the values that are a single symbol or number put in."""
        shown, states = self._derivation.formula, self._derivation.frame.states
        return self._write.vector(
            shown[s]
            if s in shown and shown[s].is_Atom and not self._derivation.abbreviations.get(shown[s])
            else s
            for s in states
        )

    def _blocks(self) -> list[Block]:
        return run_on([*self._value_blocks(), *self._existence_blocks()])

    def _value_blocks(self) -> list[Block]:
        d, write = self._derivation, self._write
        opening: list[Inline] = [self._title(), " ", Strong(f"({self._kind()}).")] if self.name else []
        if d.locus is None:
            return [Paragraph([*opening, " This stands for any equilibrium that has no entry of its own."])]
        abbreviations = needed(d.abbreviations, d.printed())
        end = "," if abbreviations or d.relations or self.free else "."
        zero = [write(state) for state, value in d.formula.items() if value == 0]
        shown = [row(*(part for state in zero for part in (state, EQUALS)), digits("0"))] if zero else []
        if _MAX_ZEROS < len(zero) >= len(d.frame.states) / 2:
            others = [write(state) for state in d.frame.states if d.formula.get(state) != 0]
            rest: list[Inline] = [" but ", *listed(others)] if others else []
            opening, shown = [*opening, " All states", *rest, " are zero."], []
        shown += [write.equation(*pair) for pair in d.formula.items() if pair[1] != 0]
        blocks = sentence(opening, shown, end) if shown else [Paragraph(opening)]
        if self.free:
            end = "," if abbreviations or d.relations else "."
            blocks.append(Paragraph(["for any " if shown else "Any ", *listed(map(write, self.free)), end]))
        if d.relations:
            bound = [write(s) for s in d.frame.states if s not in d.formula and s not in self.free]
            verb = " is a root of" if d.descartes else " solves" if len(bound) == 1 else " solve"
            sides = (
                [write.polynomial(d.descartes.coefficients, d.descartes.state)]
                if d.descartes
                else d.relations
            )
            lead = ["where "] if shown or self.free else []
            blocks += sentence(
                [*lead, *listed(bound), verb],
                [write.equation(side, 0) for side in sides],
                "," if abbreviations else ".",
            )
        return blocks + where(write, abbreviations, "with" if d.relations else "where")

    def _existence_blocks(self) -> list[Block]:
        d, write = self._derivation, self._write
        if d.locus is None:
            return [Paragraph(["Solving the equations in full is beyond the budget."])]
        if d.unfinished:
            return [
                Paragraph(
                    [
                        "Solving these further is beyond the budget. The solutions with no negative state are feasible."
                    ]
                )
            ]
        if d.exists_if == (-1,):
            return [Paragraph(["It is never feasible."])]
        if not d.exists_if:
            return [Paragraph(["It always exists."])]
        opening = (
            "Such a point is feasible if and only if"
            if d.relations or self.free
            else "It exists if and only if"
        )
        blocks = sentence([opening], [write.positive(expr) for expr in d.exists_if])
        return blocks + (_descartes_blocks(d.descartes, write) if d.descartes else [])


_SHAPES = {1: "a line", 2: "a surface"}


def _descartes_blocks(rule: Descartes, write: Notation) -> list[Block]:
    opening = "By Descartes' rule of signs the polynomial has"
    if rule.unique_if == ():
        return [Paragraph([opening, " exactly one positive root."])]
    if rule.unique_if:
        return sentence(
            [opening, " exactly one positive root if"], [write.positive(e) for e in rule.unique_if]
        )
    if None in rule.signs:
        return []
    counts = [str(k) for k in range(rule.changes, -1, -2)]
    return [Paragraph([opening, " ", *listed(counts, "or"), " positive roots."])]


@dataclass(frozen=True, repr=False)
class Equilibria(Typeset, Sequence[Equilibrium]):
    """A sequence of equilibria, with those that can be feasible first."""

    points: tuple[Equilibrium, ...]

    @overload
    def __getitem__(self, index: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Equilibrium]: ...
    def __getitem__(self, index: int | slice) -> Equilibrium | Sequence[Equilibrium]:
        return Equilibria(self.points[index]) if isinstance(index, slice) else self.points[index]

    def __len__(self) -> int:
        return len(self.points)

    def _blocks(self) -> list[Block]:
        blocks = [block for point in self.points for block in point._blocks()]
        return blocks or [Paragraph(["There is no equilibrium."])]

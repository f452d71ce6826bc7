"""What the checker answers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import sympy as sp

from symfish.model.model import Model
from symfish.notation.boxes import Box
from symfish.notation.document import (
    Block,
    Heading,
    Inline,
    Paragraph,
    Phrase,
    Strong,
    Table,
    counted,
    listed,
)
from symfish.notation.to_text import phrase_text
from symfish.notation.typeset import Typeset

HOLDS, FAILS, UNDECIDED = "holds", "fails", "undecided"


class Symbolic(str):
    """The name of an entry that is a symbol, and so is typeset in a sentence."""

    __slots__ = ("box",)
    box: Box


def symbolic(box: Box) -> str:
    name = Symbolic(box.text())
    name.box = box
    return name


def in_sentence(name: str) -> Inline:
    return name.box if isinstance(name, Symbolic) else name


@dataclass(frozen=True)
class Edit:
    """One step of a repair.

    Attributes:
        entry: the entry that it is in, such as "y" or "(1, 2)".
        kind: "sign", "factor", "subscript", "symbol", "digits", "number", "exponent", "term" or "position".
        old: the term as it was.
        new: the term as it should be.
    """

    entry: str
    kind: str
    old: sp.Expr
    new: sp.Expr
    _words: Phrase = field(default=(), repr=False, compare=False)


@dataclass(frozen=True)
class Explanation:
    """Other values that reproduce a table. A state's symbol stands for its start.

    Attributes:
        changes: the new values.
        misfit: the root mean square of the relative differences that are then left.
        largest: the largest of those differences.
        rivals: other changes of the same size that fit too.
    """

    changes: Mapping[sp.Symbol, float]
    misfit: float
    largest: float
    rivals: tuple["Explanation", ...] = ()


@dataclass(frozen=True)
class Finding:
    """What one kind of claim finds, before it is set among the other claims."""

    verdict: str
    reason: Phrase
    read: Sequence[Block] = ()
    details: Sequence[Block] = ()
    witness: Mapping[sp.Symbol, Any] | None = None
    correct: Any = None
    wrong: tuple[str, ...] = ()
    edits: tuple[Edit, ...] = ()
    explanation: Explanation | None = None
    site: Any = None  # of an equilibrium
    is_numeric: bool = False  # whether `correct` holds at the paper's values only


@dataclass(frozen=True, eq=False, repr=False)
class Verdict(Typeset):
    """The verdict on one claim.

    Attributes:
        label: the claim's label.
        kind: the key that made the claim, such as "jacobian".
        verdict: "holds", "fails" or "undecided".
        reason: why, in a sentence.
        witness: if it fails, values that show it, by symbol or by name.
        correct: if it fails, what it should be: SymPy expressions in the claim's own shape, where that is known.
        wrong: the entries that are wrong.
        edits: the steps that repair the entries for which one or two suffice.
        repair: those steps in words, or None.
        follows_from: the label of an earlier claim whose error accounts for this one, or None.
        explanation: for a table that fails, other values that reproduce it, or None.
        error: if the claim could not be read, its place and cause; the verdict is then "undecided".
        abbreviations: the meaning of each of the paper's abbreviations in `correct`.
    """

    label: str
    kind: str
    verdict: str
    reason: str
    witness: Mapping[sp.Symbol, float] | None = None
    correct: Any = None
    wrong: tuple[str, ...] = ()
    edits: tuple[Edit, ...] = ()
    follows_from: str | None = None
    explanation: Explanation | None = None
    error: str | None = None
    abbreviations: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    _is_numeric: bool = False
    _body: Sequence[Block] = ()
    _brief: Phrase = ()
    _model: Model | None = None

    @property
    def repair(self) -> str | None:
        return phrase_text(repair_phrase(self.edits)) if self.edits else None

    def _blocks(self) -> list[Block]:
        return list(self._body)


def repair_phrase(edits: Sequence[Edit]) -> Phrase:
    phrase: list[Any] = []
    for entry in dict.fromkeys(edit.entry for edit in edits):
        steps = [part for edit in edits if edit.entry == entry for part in (", and ", *edit._words)][1:]
        opening = (
            [f"In {'entry ' * entry.startswith('(')}", in_sentence(entry), ", "]
            if entry
            else ["To repair it, "]
        )
        phrase += [" " * bool(phrase), *opening, *steps, "."]
    return phrase


@dataclass(frozen=True, repr=False)
class Check(Typeset, Sequence[Verdict]):
    """The verdicts on a paper, in its order. `check["(4)"]` finds one by its label.

    Attributes:
        title: the claim file's title.
        model: the model, as it was read.
        claims: the verdicts.
    """

    title: str
    model: Model
    claims: tuple[Verdict, ...]
    _preamble: Sequence[Block] = ()

    @property
    def verdict(self) -> str:
        """It fails if any claim does, and holds if all do."""
        found = {claim.verdict for claim in self.claims}
        return FAILS if FAILS in found else UNDECIDED if UNDECIDED in found else HOLDS

    @overload
    def __getitem__(self, index: int | str) -> Verdict: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Verdict]: ...
    def __getitem__(self, index: int | str | slice) -> Verdict | Sequence[Verdict]:
        return (
            {claim.label: claim for claim in self.claims}[index]
            if isinstance(index, str)
            else self.claims[index]
        )

    def __len__(self) -> int:
        return len(self.claims)

    def _blocks(self) -> list[Block]:
        counts = Counter("unread" if claim.error else claim.verdict for claim in self.claims)
        verbs = {
            HOLDS: ("holds", "hold"),
            FAILS: ("fails", "fail"),
            UNDECIDED: ("is undecided", "are undecided"),
        }
        verbs["unread"] = ("could not be read",) * 2
        parts = [f"{counts[key]} {forms[counts[key] > 1]}" for key, forms in verbs.items() if counts[key]]
        caution = (
            " Each verdict is about a formula as transcribed, which is shown as it was read."
            " Compare that with the printed page before drawing a conclusion."
        )
        rows: list[list[Phrase]] = [
            [
                [claim.label],
                [claim.kind.replace("_", " ")],
                [Strong(claim.verdict) if claim.verdict == FAILS else claim.verdict],
                claim._brief,
            ]
            for claim in self.claims
        ]
        blocks: list[Block] = [
            Heading(1, ["Summary"]),
            Paragraph([f"Of {counted(len(self), 'claim')}, ", *listed(parts), ".", caution]),
        ]
        blocks += [
            Table([["Claim"], ["Kind"], ["Verdict"], ["Remark"]], rows),
            *self._preamble,
            Heading(1, ["The claims"]),
        ]
        return blocks + [block for claim in self.claims for block in claim._blocks()]

"""Check a paper, or one claim."""

import os
from typing import Any, overload

from symfish.checking.checker import Checker
from symfish.checking.claim import Claim, Paper, with_places
from symfish.checking.claim_file import read_paper
from symfish.checking.scope import Scope
from symfish.checking.verdict import Check, Verdict
from symfish.errors import InputError, Place
from symfish.model.describe import assumed, habitat_and_equations, symbol_table
from symfish.model.model import Model
from symfish.notation.document import Block, Bullets, Heading, Paragraph, sentence
from symfish.readers.loading import load


@overload
def check(source: str | os.PathLike[str], /) -> Check: ...  # type: ignore[overload-overlap]
@overload
def check(source: Model | str, /, **claim: Any) -> Verdict: ...
def check(source: Model | str | os.PathLike[str], /, **claim: Any) -> Check | Verdict:
    """Give each claim a verdict: it holds with a proof, fails with a witness and a repair, or is undecided.

    In a file, a claim that cannot be read is reported among the others. A single one raises InputError.

    Args:
        source: a claim file, or the name of a paper in the catalogue. With `claim`, a model or its name.
        claim: the keys of one claim, as in a claim file. A formula may be text, LaTeX or a SymPy expression,
            and `at` may be an equilibrium that symfish found.
    """
    if not claim:
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                "check takes a claim file, or a model and one claim, as in check(model, equilibrium={...})."
            )
        return check_paper(read_paper(source))
    model, label = source if isinstance(source, Model) else load(source), str(claim.pop("label", ""))
    fields = {key: _with_place(value, Place(f"<{key}>", 1, 1)) for key, value in claim.items()}
    one = Claim(label, fields, Place("<claim>"))
    return Checker(Paper("", model, [one]), strict=True).verdict(one)


def _with_place(value: Any, place: Place) -> Any:
    return with_places(value, lambda text: place)


def check_paper(paper: Paper) -> Check:
    scope, checker = Scope(paper.model, [paper.define]), Checker(paper)
    verdicts = tuple(map(checker.verdict, paper.claims))
    plain = paper.model._changed(meanings={})
    blocks: list[Block] = [
        Heading(1, ["The model, as read"]),
        *habitat_and_equations(plain),
        Paragraph(assumed(plain)),
        *symbol_table(plain),
    ]
    if written := scope.as_defined():
        blocks += sentence(
            ["The abbreviations are"], [scope.write.equation(*pair) for pair in written.items()]
        )
    notes = [*paper.model.notes, *paper.notes]
    return Check(
        paper.title,
        paper.model,
        verdicts,
        [*blocks, *([Bullets([[note] for note in notes])] if notes else [])],
    )

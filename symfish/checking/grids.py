"""What the claims about matrices share."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import sympy as sp

from symfish.analysis.stability_result import matrix_blocks
from symfish.checking.comparison import Entry, Probe
from symfish.checking.printed_numbers import judged
from symfish.checking.scope import Formula
from symfish.checking.subject import Matrix, Subject
from symfish.checking.verdict import FAILS, Edit, Finding
from symfish.notation.document import Paragraph


def compare_matrices(
    subject: Subject, printed: Sequence[Sequence[Formula]], true: Matrix, letter: str, what: str
) -> Finding:
    size, write = len(printed), subject.scope.write
    width = len(str(size))
    entries = [
        Entry(
            f"({i + 1},{j + 1})",
            write(sp.Symbol(f"{letter}{i + 1:0{width}}{j + 1:0{width}}")),
            printed[i][j],
            true[i][j],
        )
        for i in range(size)
        for j in range(size)
    ]
    finding = judged(subject, entries, what, ("entry", "entries"))
    if subject.is_truth and finding.verdict == FAILS and not finding.is_numeric:
        finding = _with_swaps(subject, finding, [entry for entry in entries if entry.name in finding.wrong])
    as_read = sp.ImmutableMatrix([[formula.expr for formula in row] for row in printed])
    correct = finding.correct and [finding.correct[i * size : (i + 1) * size] for i in range(size)]
    return replace(
        finding, read=matrix_blocks(write, "As read, it is", as_read, ".", letter), correct=correct
    )


def _with_swaps(subject: Subject, finding: Finding, wrong: Sequence[Entry]) -> Finding:
    """Two entries that are each right in the other's place need that one edit, and no other."""
    probe = Probe(subject, [expr for entry in wrong for expr in (entry.printed.expr, entry.true)])
    for a, b in combinations(wrong[:8], 2):
        if all(probe.decide(one.printed.expr, other.true) is True for one, other in ((a, b), (b, a))):
            swap = Edit(
                a.name, "position", a.printed.expr, b.printed.expr, [f"change places with entry {b.name}"]
            )
            edits = (*(edit for edit in finding.edits if edit.entry not in (a.name, b.name)), swap)
            finding = replace(
                finding,
                edits=edits,
                details=[
                    *finding.details,
                    Paragraph([f"The entries {a.name} and {b.name} stand in each other's places."]),
                ],
            )
    return finding

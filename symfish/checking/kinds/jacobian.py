"""jacobian = a matrix, at a general state or `at` an equilibrium."""

from dataclasses import replace

from symfish.checking.claim import Claim
from symfish.checking.grids import compare_matrices
from symfish.checking.scope import Formula
from symfish.checking.subject import Subject
from symfish.checking.verdict import Finding

KEYS = ("jacobian",)
OPTIONS = ("at",)


def _read(claim: Claim, subject: Subject) -> list[list[Formula]]:
    rows, size = claim.matrix("jacobian"), len(subject.scope.model.states)
    if len(rows) != size:
        raise claim.refuse("jacobian", f"The model has {size} states, but the matrix has {len(rows)} rows.")
    return [[subject.scope.read(cell) for cell in row] for row in rows]


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    return compare_matrices(subject, _read(claim, subject), subject.jacobian(), "J", "the Jacobian")


def as_printed(claim: Claim, subject: Subject, finding: Finding) -> list[Subject]:
    return [replace(subject, matrix=[[cell.expr for cell in row] for row in _read(claim, subject)])]

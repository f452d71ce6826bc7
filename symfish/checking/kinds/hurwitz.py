"""hurwitz = the Hurwitz matrix, or a leading block of it, in either of its two usual layouts."""

from dataclasses import replace

import sympy as sp

from symfish.algebra.hurwitz import hurwitz_matrix
from symfish.checking.claim import Claim
from symfish.checking.grids import compare_matrices
from symfish.checking.subject import Subject
from symfish.checking.verdict import Finding

KEYS = ("hurwitz",)
OPTIONS = ("at", "of", "polynomial")


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    subject.require_point(claim)
    printed = [[subject.scope.read(cell) for cell in row] for row in claim.matrix(key)]
    true = hurwitz_matrix(subject.coefficients(), sp.S.Zero)
    if len(printed) > len(true):
        raise claim.refuse(
            key, f"The polynomial has degree {len(true)}, but the matrix has {len(printed)} rows."
        )
    layouts = [true, [list(column) for column in zip(*true, strict=True)]]
    quick = replace(subject, is_truth=False)
    best = min(layouts, key=lambda layout: len(compare_matrices(quick, printed, layout, "H", "").wrong))
    return compare_matrices(subject, printed, best, "H", "the Hurwitz matrix")

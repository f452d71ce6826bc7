"""eigenvalues = some or all of the roots of the characteristic polynomial. a ± b i is two of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp
from flint import acb_mat, ctx
from scipy.optimize import linear_sum_assignment

from symfish.algebra.balls import midpoint
from symfish.algebra.matrices import diagonal_blocks
from symfish.checking.claim import Claim
from symfish.checking.comparison import Entry, Gap, Probe, compare, names_phrase
from symfish.checking.printed_numbers import are_numbers, are_rounded, compare_numbers
from symfish.checking.samples import BITS
from symfish.checking.scope import IMAGINARY, Formula
from symfish.checking.subject import Subject, Undecidable
from symfish.checking.verdict import FAILS, HOLDS, UNDECIDED, Finding
from symfish.checking.witness import at_phrase, number_box, witness_of
from symfish.notation.boxes import Fence
from symfish.notation.boxes import row as side_by_side
from symfish.notation.document import Paragraph, sentence
from symfish.notation.symbols import upright
from symfish.readers.structures import Snippet, both_signs

KEYS = ("eigenvalues",)
OPTIONS = ("at", "of", "polynomial")


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    subject.require_point(claim)
    scope, matrix = subject.scope, _matrix(subject)
    scope.special |= {name: IMAGINARY for name in "ij" if not scope.knows(name)}
    items = [
        one
        for item in claim.items(key)
        for one in (both_signs(item) if isinstance(item, Snippet) else [item])
    ]
    printed = [scope.read(item) for item in items]
    if not 0 < len(printed) <= len(matrix):
        raise claim.refuse(key, f"Give from 1 to {len(matrix)} eigenvalues, not {len(printed)}.")
    valued = are_numbers(printed) and subject.is_valued([entry for row in matrix for entry in row])
    finding = (
        None
        if valued and (are_rounded(printed) or (subject.site and subject.site.point))
        else _formulas(subject, printed)
    )
    if finding is None or (valued and finding.verdict != HOLDS):
        finding = min(
            (_numbers(subject, printed, point) for point in subject.at_values()), key=lambda f: len(f.wrong)
        )
    return replace(
        finding, read=sentence(["As read, the eigenvalues are"], [scope.write(f.expr) for f in printed])
    )


def _matrix(subject: Subject) -> Sequence[Sequence[sp.Expr]]:
    """The Jacobian or, for a polynomial, its companion matrix."""
    if subject.polynomial is None:
        return subject.jacobian()
    leading, *rest = subject.polynomial
    return [[-part / leading for part in rest], *sp.eye(len(rest)).tolist()[:-1]]


def _entry(subject: Subject, k: int, printed: Formula, true: sp.Expr, part: str = "") -> Entry:
    symbol = subject.scope.write(sp.Symbol(f"{'xi' if subject.scope.knows('lambda') else 'lambda'}{k + 1}"))
    return Entry(
        f"{part}eigenvalue {k + 1}",
        side_by_side(upright("Re" if "real" in part else "Im"), Fence(symbol)) if part else symbol,
        printed,
        true,
    )


def _numbers(subject: Subject, printed: list[Formula], point: Mapping[sp.Symbol, sp.Expr]) -> Finding:
    matrix = _matrix(subject)
    balls = subject.sample_at(point).balls([subject.scope.full(entry) for row in matrix for entry in row])
    if not all(ball.is_finite() for ball in balls):
        raise Undecidable("the Jacobian is undefined at the paper's values")
    with ctx.workprec(BITS):
        roots = acb_mat(len(matrix), len(matrix), balls).eig(algorithm="approx")
    scale = max(abs(complex(root)) for root in roots)
    order = linear_sum_assignment(
        [[abs(complex(f.expr) - complex(root)) for root in roots] for f in printed]
    )[1]
    entries = []
    for k, (formula, root) in enumerate(zip(printed, (roots[i] for i in order), strict=True)):
        for name, value, true in zip(
            ("the real part of ", "the imaginary part of "),
            formula.expr.as_real_imag(),
            (root.real, root.imag),
            strict=True,
        ):
            # A multiple root has only a part of the entries' digits. What agrees to 15 is taken as equal.
            number = midpoint(true)
            number = (
                value
                if abs(number - value) <= 1e-15 * abs(value) or abs(number) + abs(value) < 1e-20 * scale
                else number
            )
            entries.append(
                _entry(
                    subject,
                    k,
                    Formula(value, formula.units),
                    sp.Rational(number.evalf(70)) if not number.is_Rational else number,
                    name,
                )
            )
    finding = compare_numbers(subject, entries, "the eigenvalues")
    return replace(
        finding,
        correct=finding.correct
        and [a + sp.I * b for a, b in zip(finding.correct[::2], finding.correct[1::2], strict=True)],
    )


def _formulas(subject: Subject, printed: list[Formula]) -> Finding:
    """Each root in turn is divided out, so that a repeated one must be a multiple root."""
    scope, parts = subject.scope, list(subject.coefficients())
    probe, outcomes = Probe(subject, [*parts, *(f.expr for f in printed)], True), []
    for formula in printed:
        quotient = parts[:1]
        for part in parts[1:]:
            quotient.append(quotient[-1] * formula.expr + part)
        outcomes.append((probe.decide(quotient[-1], sp.S.Zero), quotient[-1]))
        parts = quotient[:-1] if not isinstance(outcomes[-1][0], Gap) else parts
    wrong = [k for k, (outcome, _) in enumerate(outcomes) if isinstance(outcome, Gap)]
    if not wrong:
        if all(outcome for outcome, _ in outcomes):
            return Finding(HOLDS, ["They are roots of the characteristic polynomial, identically."])
        return Finding(UNDECIDED, ["They are roots at every sample point, but no proof was found."])
    names = tuple(f"eigenvalue {k + 1}" for k in wrong)
    gap, residual = outcomes[wrong[0]]
    assert isinstance(gap, Gap)
    where = at_phrase(scope, gap.sample, [gap.case.at(scope.full(residual))])
    evidence = Paragraph(
        [
            *where,
            f", {names[0]} leaves the residual ",
            number_box(gap.values[0]),
            " in the polynomial, once the right ones before it are divided out.",
        ]
    )
    reason = [
        "As transcribed, ",
        *names_phrase(names),
        f" {'are not roots' if wrong[1:] else 'is not a root'} of the characteristic polynomial.",
    ]
    finding = Finding(FAILS, reason, (), [evidence], witness_of(scope, gap.sample), wrong=names)
    trues = _true_roots(subject, printed, wrong) if subject.is_truth else None
    if trues is None:
        return finding
    better = compare(
        subject,
        [_entry(subject, k, f, true) for k, (f, true) in enumerate(zip(printed, trues, strict=True))],
        "",
    )
    return replace(
        finding, details=[evidence, *better.details[1:]], correct=better.correct, edits=better.edits
    )


def _true_roots(subject: Subject, printed: list[Formula], wrong: list[int]) -> list[sp.Expr] | None:
    """For each printed root the true one that it is nearest to, if no block has more than two states."""
    matrix, roots = _matrix(subject), []
    for block in diagonal_blocks([[entry != 0 for entry in row] for row in matrix]):
        if len(block) > 2:
            return None
        i, j = block[0], block[-1]
        trace, discriminant = (
            matrix[i][i] + matrix[j][j],
            (matrix[i][i] - matrix[j][j]) ** 2 + 4 * matrix[i][j] * matrix[j][i],
        )
        roots += (
            [matrix[i][i]] if i == j else [(trace + sign * sp.sqrt(discriminant)) / 2 for sign in (1, -1)]
        )
    case = subject.cases[0]
    exprs = [case.at(subject.scope.full(expr)) for expr in (*(f.expr for f in printed), *roots)]
    sample = next(case.samples(subject.scope, exprs, True), None)
    if sample is None or not all(ball.is_finite() for ball in sample.balls(exprs, True)):
        return None
    values = list(map(complex, sample.balls(exprs, True)))
    # A root that is right must keep its partner, however far that leaves the others from theirs.
    costs = [
        [abs(a - b) / (abs(a) + abs(b) or 1) * (1 if k in wrong else 1e6) for b in values[len(printed) :]]
        for k, a in enumerate(values[: len(printed)])
    ]
    return [
        roots[i] if k in wrong else printed[k].expr for k, i in enumerate(linear_sum_assignment(costs)[1])
    ]

"""point_kind = "saddle", "centre", "node" or "focus": what a planar equilibrium is, wherever it exists."""

from dataclasses import replace

from symfish.analysis.phase_plane import phase_plane
from symfish.checking.claim import Claim
from symfish.checking.comparison import Gap, Probe
from symfish.checking.kinds.conditions import Question, against_conditions
from symfish.checking.subject import Subject, Undecidable
from symfish.checking.verdict import FAILS, HOLDS, Finding
from symfish.checking.witness import at_phrase, number_box, witness_of
from symfish.notation.document import Paragraph

KEYS = ("point_kind",)
OPTIONS = ("at",)


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope, kind = (
        subject.scope,
        str(getattr(claim.fields[key], "text", "")).strip().lower().replace("center", "centre"),
    )
    subject.require_point(claim)
    if len(scope.model.states) != 2:
        raise claim.refuse(key, 'This is for two states. For a steady profile, add system = "steady".')
    (a, b), (c, d) = ([scope.full(entry) for entry in row] for row in subject.jacobian())
    trace, determinant, gap = a + d, a * d - b * c, (a - d) ** 2 + 4 * b * c
    tests = {"saddle": [-determinant], "centre": [determinant], "node": [determinant, gap], "focus": [-gap]}
    if kind not in tests:
        raise claim.refuse(key, f"A point's kind is one of: {', '.join(tests)}.")
    read, outcome = (
        [Paragraph([f"It was read as: the point is a {kind}."])],
        Probe(subject, [trace]).decide(trace, 0 * trace),
    )
    if kind == "centre" and isinstance(outcome, Gap):
        where = at_phrase(scope, outcome.sample, [outcome.case.at(trace)])
        details = [
            Paragraph([*where, ", the trace of the Jacobian is ", number_box(outcome.values[0]), ", not 0."])
        ]
        return Finding(
            FAILS, ["Its eigenvalues are not imaginary."], read, details, witness_of(scope, outcome.sample)
        )
    question = Question("if", subject, dict.fromkeys(subject.cases, tests[kind]))
    finding = against_conditions(question, [], (f"the point is a {kind}", f"the point is no {kind}"))
    if finding.verdict == FAILS:
        return replace(finding, read=read, reason=[f"It is not always a {kind}."])
    if (
        finding.verdict == HOLDS
        and subject.is_truth
        and (kind == "centre" or (kind == "focus" and outcome is True))
    ):
        kinds = {name for point in phase_plane(scope.model).points for name in point.kinds}
        if outcome is not True or kind == "focus" or "centre" not in kinds or "centre or focus" in kinds:
            raise Undecidable(
                "the eigenvalues are imaginary, and no first integral tells a centre from a focus"
            )
        return replace(
            finding,
            read=read,
            reason=["Its eigenvalues are imaginary, and a first integral rules out a focus."],
        )
    return replace(
        finding,
        read=read,
        reason=["The trace and determinant prove it."] if finding.verdict == HOLDS else finding.reason,
    )

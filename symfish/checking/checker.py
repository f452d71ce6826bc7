"""Sets each claim among the others: what it is made at, and whose error it may inherit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from types import ModuleType
from typing import Any

import sympy as sp

from symfish.algebra.polynomials import TooLarge
from symfish.analysis.equilibrium import Equilibrium
from symfish.analysis.fit_result import ByName
from symfish.analysis.numeric_point import NumericEquilibrium
from symfish.checking.case import points_of
from symfish.checking.claim import Claim, Paper
from symfish.checking.comparison import names_phrase
from symfish.checking.kinds import kinds
from symfish.checking.kinds.charpoly import read_polynomial
from symfish.checking.matching import all_equilibria, case_of, numeric_site
from symfish.checking.relations import inequalities
from symfish.checking.scope import Scope
from symfish.checking.subject import Site, Subject, Undecidable
from symfish.checking.systems import model_blocks, model_of
from symfish.checking.verdict import FAILS, HOLDS, UNDECIDED, Finding, Verdict
from symfish.checking.witness import values_phrase
from symfish.errors import InputError, suggestion
from symfish.model.model import Model
from symfish.notation.document import Block, Heading, Paragraph, Phrase, Strong, run_on, sentence
from symfish.notation.to_text import phrase_text
from symfish.readers.structures import Snippet

COMMON = ("set", "define", "given", "tolerance", "note", "system")
Settings = Mapping[sp.Symbol, sp.Expr]


def kind_of(claim: Claim) -> tuple[str, ModuleType]:
    if claim.error is not None:
        raise claim.error
    keys = [key for key in claim.fields if key in kinds()]
    if len(keys) > 1:
        raise InputError(
            f"This claim has both `{keys[0]}` and `{keys[1]}`. Give each a [[claim]] of its own.", claim.place
        )
    allowed = [*keys, *COMMON, *kinds()[keys[0]].OPTIONS] if keys else [*kinds(), *COMMON, "at"]
    for key in (key for key in claim.fields if key not in allowed):
        hint = suggestion(key, [*allowed, "label"])
        if keys or hint:
            raise claim.refuse(
                key,
                f"`{key}` has no meaning in this claim.{hint or ' It takes: ' + ', '.join(allowed) + '.'}",
            )
    if not keys:
        raise InputError(f"This claim says nothing. Give it one of: {', '.join(kinds())}.", claim.place)
    return keys[0], kinds()[keys[0]]


class Checker:
    """Unless `strict`, a claim that cannot be read gets a verdict that says so."""

    def __init__(self, paper: Paper, strict: bool = False) -> None:
        self.paper, self.strict = paper, strict
        self._findings: dict[Any, tuple[Subject, Finding]] = {}

    def _target(self, claim: Claim, key: str) -> Claim | None:
        """The claim whose label stands under `key`."""
        value = claim.fields.get(key)
        found = [
            other for other in self.paper.claims if isinstance(value, Snippet) and other.label == value.text
        ]
        if len(found) > 1:
            raise claim.refuse(
                key, f'{len(found)} claims have the label "{found[0].label}". Give each its own.'
            )
        return found[0] if found else None

    def _chain(self, claim: Claim) -> list[Claim]:
        """The claim, the one that it is `at` or `of`, and so on."""
        chain = [claim]
        while target := self._target(chain[-1], "at") or self._target(chain[-1], "of"):
            if target in chain:
                raise InputError("The labels in `at` and `of` go round in a circle.", claim.place)
            if target.error is not None:
                raise Undecidable(f'the claim "{target.label}" could not be read')
            chain.append(target)
        return chain

    def _model(self, claim: Claim) -> Model:
        return model_of(self.paper, self._chain(claim), *kind_of(claim))

    def _settings(self, claim: Claim) -> Settings:
        model = self._model(claim)
        scope, values = Scope(model), {}
        for link in reversed(self._chain(claim)):
            for name, value in link.table("set").items():
                try:
                    symbol = model.symbol(name.replace("(0)", "") if isinstance(name, str) else name)
                    values[symbol] = scope.number(value)
                    model._changed(assume=()).with_values(values)
                except InputError as error:
                    raise link.refuse("set", error.cause) from None
        return values

    def _subject(self, claim: Claim, settings: Settings, kind: ModuleType) -> Subject:
        chain = self._chain(claim)
        shared = None if any(link.model is not None for link in chain) else self.paper.define
        scope = Scope(self._model(claim), [shared, *(link.fields.get("define") for link in reversed(chain))])
        scope.set(settings)
        scope.new_range = "real" if "polynomial" in claim.fields else getattr(kind, "NEW_NAMES", None)
        tolerance = claim.fields.get("tolerance", self.paper.tolerance)
        subject = Subject(scope, tolerance=None if tolerance is None else scope.share(tolerance))
        if sum(key in claim.fields for key in ("at", "of", "polynomial")) > 1:
            raise InputError("Give only one of `at`, `of` and `polynomial`.", claim.place)
        if "polynomial" in claim.fields:
            parts = read_polynomial(claim, "polynomial", scope)[0]
            if len(parts) < 2 or None in parts or parts[0] is None or parts[0].expr == 0:
                raise claim.refuse("polynomial", "Give every coefficient, the highest power first.")
            subject = replace(subject, polynomial=[part.expr for part in parts if part])
        if "of" in claim.fields:
            if not chain[1:] or not chain[1].fields.keys() & {"jacobian", "charpoly"}:
                raise claim.refuse(
                    "of",
                    "`of` takes the label of a claim that gives a Jacobian or a characteristic polynomial.",
                )
            subject = replace(subject, site=self._site(chain, scope, settings))
            subject = kind_of(chain[1])[1].as_printed(chain[1], subject, None)[0]
            is_general = not any(scope.full(e).has(*scope.model.states) for e in subject.coefficients())
            subject = replace(subject, site=None) if is_general else subject
        elif "at" in claim.fields:
            subject = replace(subject, site=self._site(chain, scope, settings))
            if subject.site is None:
                raise claim.refuse("at", f'The claim "{chain[1].label}" is not about an equilibrium.')
        given = [link.fields["given"] for link in chain if "given" in link.fields]
        pairs = inequalities(scope, [part for value in given for part in claim.as_list(value)])
        scope.given += [scope.full(greater - lesser) for greater, lesser in pairs]
        return subject

    def _site(self, chain: list[Claim], scope: Scope, settings: Settings) -> Site | None:
        last = chain[-1]
        at = last.fields.get("at")
        if isinstance(at, Equilibrium | NumericEquilibrium):
            return _own_site(scope, at)
        if isinstance(at, Snippet) and not set(at.text) & set(",="):
            points = [
                point
                for point in all_equilibria(scope)
                if at.text in (point.name, point.label) and point.exists_if != (-1,)
            ]
            if not points:
                labels = [other.label for other in self.paper.claims if other is not last]
                hint = suggestion(at.text, [*labels, "coexistence", "extinction"])
                raise last.refuse("at", f'No claim has the label "{at.text}".{hint}')
            return Site(lambda: [case_of(scope, point) for point in points])
        if at is not None:
            own = {key: last.fields[key] for key in ("define", "tolerance") if key in last.fields}
            last = Claim("at", {"equilibrium": at, **own}, last.place, model=scope.base)
        if "equilibrium" not in last.fields:
            return None
        try:
            finding = self._finding(last, settings)[1]
        except InputError:
            if at is not None:
                raise
            raise Undecidable(f'the claim "{last.label}" could not be read') from None
        if at is not None and finding.verdict == FAILS:
            raise chain[-1].refuse(
                "at", "The point in `at` is not an equilibrium. Make it a claim of its own to see why."
            )
        if finding.site is None:
            raise Undecidable(f'no true equilibrium was identified for "{last.label}"')
        scope.abbreviations()
        site: Site = finding.site
        return site

    def _finding(self, claim: Claim, settings: Settings) -> tuple[Subject, Finding]:
        memo = (claim, frozenset(settings.items()))
        if memo not in self._findings:
            key, kind = kind_of(claim)
            subject = self._subject(claim, settings, kind)
            if (
                subject.scope.delayed.delays
                and key not in getattr(kind, "WITH_DELAYS", ())
                and "polynomial" not in claim.fields
            ):
                raise Undecidable(
                    "the model has a delay, and this kind of claim is judged without one only. "
                    "Set the delay to 0, or claim a critical_delay"
                )
            self._findings[memo] = subject, kind.judge(key, claim, subject)
        return self._findings[memo]

    def _sources(self, claim: Claim, settings: Settings) -> Iterator[tuple[Claim, Finding]]:
        """The earlier claims that failed, and that this one may have been derived from."""
        root = self._chain(claim)[-1]
        for other in self.paper.claims[: self.paper.claims.index(claim)]:
            found = next((f for (c, _), (_, f) in self._findings.items() if c is other), None)
            if found is None or found.verdict != FAILS or not hasattr(kind_of(other)[1], "as_printed"):
                continue
            if self._model(other) != self._model(claim):
                continue
            if "table" in other.fields:
                related = (
                    "table" not in claim.fields
                    and "at" not in other.fields
                    and self._settings(other) == settings
                )
                related &= bool(claim.fields.keys() & {"time"})
            else:
                is_general = self._chain(other) == [other] and not other.fields.keys() & {"at", "equilibrium"}
                related = (is_general or self._chain(other)[-1] is root) and not claim.fields.keys() & {
                    "of",
                    "polynomial",
                    "table" * is_general,
                }
            if related:
                yield other, found

    def _inherited(
        self, claim: Claim, settings: Settings, subject: Subject, finding: Finding
    ) -> tuple[str | None, Phrase]:
        """The earlier claim that accounts for all of this error, or a sentence on one that accounts for some."""
        key, kind = kind_of(claim)
        start = replace(subject, is_truth=False)
        together, partial = [start], list[tuple[int, Phrase]]()
        for other, found in self._sources(claim, settings):
            try:
                as_printed = kind_of(other)[1].as_printed
                alone, before = as_printed(other, start, found), together
                together = [new for old in before for new in as_printed(other, old, found)][:4] or before
                results = [
                    kind.judge(key, claim, option)
                    for option in (alone if before == [start] else alone + together)
                ]
            except (InputError, Undecidable):
                continue
            if any(result.verdict == HOLDS for result in results):
                return other.label, [
                    f"The error follows from {other.label}: with that as transcribed, this is right."
                ]
            for result in (result for result in results if result.verdict == FAILS and result.wrong):
                if names := [name for name in finding.wrong if name not in result.wrong]:
                    partial.append(
                        (len(names), ["The error in ", *names_phrase(names), f" follows from {other.label}."])
                    )
        return None, max(partial, key=lambda pair: pair[0], default=(0, []))[1]

    def verdict(self, claim: Claim) -> Verdict:
        key = next((key for key in claim.fields if key in kinds()), "unknown")
        heading: list[Block] = [Heading(2, [claim.label])] if claim.label else []
        try:
            kind_of(claim)
            settings = self._settings(claim)
            subject, finding = self._finding(claim, settings)
        except InputError as error:
            if self.strict:
                raise
            place = error.place if error.place and error.place.line else claim.place
            text = f'{place}: claim "{claim.label}": {error.cause}'
            body: list[Block] = [*heading, Paragraph([Strong("It could not be read."), " ", text])]
            return Verdict(
                claim.label, key, UNDECIDED, text, error=text, _body=body, _brief=["could not be read"]
            )
        except (Undecidable, TooLarge) as error:
            why = (
                error.args[0] if isinstance(error, Undecidable) else "a formula or number in it is too large"
            )
            text = f"It cannot be decided, because {why}."
            return Verdict(
                claim.label,
                key,
                UNDECIDED,
                text,
                _body=[*heading, Paragraph([Strong("Undecided."), " ", text])],
            )
        source, inherited = (
            self._inherited(claim, settings, subject, finding) if finding.verdict == FAILS else (None, ())
        )
        scope, note = subject.scope, claim.fields.get("note")
        context: list[Block] = [Paragraph([note.text])] if isinstance(note, Snippet) else []
        context += model_blocks(self.paper, self._chain(claim), scope.base)
        context += [Paragraph(["Here ", *values_phrase(scope, settings, True), "."])] if settings else []
        context += (
            sentence(["It is given that"], [scope.write.positive(e) for e in scope.given])
            if scope.given
            else []
        )
        judgement = Paragraph(
            [
                Strong(f"{finding.verdict.capitalize()}."),
                " ",
                *finding.reason,
                " " * bool(inherited),
                *inherited,
            ]
        )
        witness = (
            None if finding.witness is None else ByName({s: float(v) for s, v in finding.witness.items()})
        )
        return Verdict(
            claim.label,
            key,
            finding.verdict,
            phrase_text([*finding.reason, " " * bool(inherited), *inherited]),
            witness,
            _unstarred(finding.correct, scope),
            finding.wrong,
            finding.edits,
            source,
            finding.explanation,
            _body=[*heading, *run_on([*context, *finding.read]), *run_on([judgement, *finding.details])],
            _is_numeric=finding.is_numeric,
            _brief=_brief(finding, source, scope),
            _model=scope.valued,
            abbreviations={
                name: scope.full(name) for name in scope.meanings if name in _symbols_in(finding.correct)
            },
        )


def _own_site(scope: Scope, point: Equilibrium | NumericEquilibrium) -> Site:
    """For a point that symfish itself found."""
    if isinstance(point, Equilibrium) and point._derivation.frame.model.rates == scope.model.rates:
        return Site(lambda: [case_of(scope, point)])
    if isinstance(point, NumericEquilibrium) and (point._model.rates, point._model.values) == (
        scope.valued.rates,
        scope.valued.values,
    ):
        exact = min(
            points_of(scope.model), key=lambda p: sum(abs(p[x] - value) for x, value in point.items())
        )
        return numeric_site(scope, exact)
    raise InputError("The point in `at` belongs to another model, or to other values.")


def _brief(finding: Finding, source: str | None, scope: Scope) -> Phrase:
    if source:
        return [f"follows from {source}"]
    if finding.explanation:
        return [
            "reproduced with ",
            *values_phrase(
                scope, {s: sp.Rational(repr(v)) for s, v in finding.explanation.changes.items()}, True
            ),
        ]
    edited = {edit.entry for edit in finding.edits}
    if finding.edits and len(edited) >= len(finding.wrong):
        return [f"{len(finding.edits)} edit{'s repair' if finding.edits[1:] else ' repairs'} it"]
    return ["wrong: ", *names_phrase(finding.wrong)] if 1 < len(finding.wrong) <= 6 else []


def _unstarred(value: Any, scope: Scope) -> Any:
    if isinstance(value, dict):
        return {key: _unstarred(part, scope) for key, part in value.items()}
    if isinstance(value, list):
        return [_unstarred(part, scope) for part in value]
    return value.xreplace(scope.stars) if isinstance(value, sp.Basic) and not scope.keeps_stars else value


def _symbols_in(value: Any) -> set[sp.Symbol]:
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return set(getattr(value, "free_symbols", ())).union(*map(_symbols_in, parts))

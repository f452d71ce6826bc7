"""The whole analysis of a model, and the order in which a report tells it."""

from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symfish.analysis.cooperative import PROOF, is_cooperative_and_concave
from symfish.analysis.equilibria import equilibria
from symfish.analysis.equilibrium import Equilibria
from symfish.analysis.first_integrals import FirstIntegrals, first_integrals
from symfish.analysis.global_results import GlobalResults, with_equilibria
from symfish.analysis.numeric_equilibria import NumericEquilibria, numeric_equilibria
from symfish.analysis.space.profile import Profiles
from symfish.analysis.space.wave import Waves
from symfish.analysis.stability import jacobian, stabilities
from symfish.analysis.stability_result import matrix_blocks
from symfish.model.assumptions import is_autonomous, missing_values
from symfish.model.model import Model, require_model
from symfish.model.reductions import local_model
from symfish.notation.document import Block, Bullets, Heading, Paragraph, Strong, counted, listed, run_on
from symfish.notation.typeset import Typeset
from symfish.report.space_analysis import InSpace, in_space
from symfish.report.summary import summary

_MAX_TOLD = 64


@dataclass(frozen=True, repr=False)
class Analysis(Typeset):
    """Everything that is derived from a model. Rates that depend on time have only a Jacobian.

    A delay model has no first integrals and no global results here; see `attraction`.
    With space, the attributes below are those of the local model, and `profiles` and `waves` are added.

    Attributes:
        model: the model.
        jacobian: at a general state.
        equilibria: in terms of the parameters.
        stability: one result for each of `equilibria`, or None for one that is never feasible.
        points: the equilibria at the model's values, or None if a value is missing.
        first_integrals: the conserved quantities.
        global_results: what is proved of all solutions.
    """

    model: Model
    jacobian: sp.ImmutableMatrix
    equilibria: Equilibria
    stability: tuple[Any, ...]
    points: NumericEquilibria | None
    first_integrals: FirstIntegrals
    global_results: GlobalResults | None
    _space: InSpace | None = None

    @property
    def profiles(self) -> Profiles | None:
        """With space and values, the steady profiles."""
        return self._space.profiles if self._space else None

    @property
    def waves(self) -> Waves | None:
        """With space and uniform coefficients, the travelling fronts."""
        return self._space.waves if self._space else None

    @property
    def delayed_jacobians(self) -> dict[sp.Expr, sp.ImmutableMatrix]:
        """For each delay, the derivatives by the state that long ago."""
        return {delay: jacobian(self.model, delay) for delay in self.model.delays}

    def _with_space(self, space: InSpace) -> list[Block]:
        local = replace(self, model=local_model(self.model), _space=None)
        blocks: list[Block] = [Heading(1, ["Summary"]), *space.summary()]
        if not is_autonomous(self.model):
            cause = "The model depends on time, so no steady states are sought. It can be simulated."
            return [*blocks, Paragraph([cause]), *self._model_blocks()]
        blocks += [Paragraph([Strong("Without diffusion.")]), *summary(local)]
        blocks = [*run_on(blocks), *self._model_blocks(), Heading(1, ["Without diffusion"])]
        blocks += matrix_blocks(
            local.model._notation, "At a general state the Jacobian is", self.jacobian, "."
        )
        blocks += local._equilibria_blocks() + (self.points._blocks() if self.points is not None else [])
        return blocks + space.blocks()

    def _blocks(self) -> list[Block]:
        model = self.model
        if self._space:
            return self._with_space(self._space)
        jacobian = matrix_blocks(model._notation, "At a general state the Jacobian is", self.jacobian, ".")
        if model.delays:
            jacobian = matrix_blocks(
                model._notation,
                "At a constant state, the Jacobian by the present state is",
                self.jacobian,
                ".",
            )
            for delay, matrix in self.delayed_jacobians.items():
                jacobian += matrix_blocks(
                    model._notation,
                    f"By the state at t - {model._notation(delay).text()} it is",
                    matrix,
                    ".",
                    "L",
                )
        if not is_autonomous(model):
            cause = "The rates depend on time, so no equilibria are sought. The model can be simulated."
            return [Heading(1, ["Summary"]), Paragraph([cause]), *self._model_blocks(), *jacobian]
        blocks: list[Block] = [Heading(1, ["Summary"]), *summary(self), *self._model_blocks(), *jacobian]
        blocks += [Heading(1, ["Equilibria and their stability"]), *self._equilibria_blocks()]
        if self.points is not None:
            blocks += [Heading(1, ["At the model's values"]), *self.points._blocks()]
        if self.global_results is None:
            return blocks + [Heading(1, ["Global results"]), PROOF] * is_cooperative_and_concave(model)
        blocks += [Heading(1, ["First integrals"]), *self.first_integrals._blocks()]
        return [*blocks, Heading(1, ["Global results"]), *self.global_results._blocks()]

    def _model_blocks(self) -> list[Block]:
        model = self.model
        source: list[Block] = [Paragraph([f"Source: {model.source.rstrip('.')}."])] if model.source else []
        notes: list[Block] = [Bullets([[note] for note in model.notes])] if model.notes else []
        return [Heading(1, ["The model"]), *model._blocks(), *source, *notes]

    def _equilibria_blocks(self) -> list[Block]:
        pairs = [
            (point, found) for point, found in zip(self.equilibria, self.stability, strict=True) if found
        ]
        never = [point for point in self.equilibria if point.exists_if == (-1,)]
        blocks: list[Block] = [] if self.equilibria else self.equilibria._blocks()
        if len(pairs) > 8:
            pairs.reverse()
            blocks.append(Paragraph(["Those at which most states are present come first."]))
        for point, found in pairs[:_MAX_TOLD]:
            blocks += run_on([*point._blocks(), *found._argument(in_full=False)])
        if pairs[_MAX_TOLD:]:
            blocks.append(
                Paragraph(
                    [f"The other {len(pairs) - _MAX_TOLD} are left out here. The JSON output has them all."]
                )
            )
        if 0 < len(never) <= 8:
            patterns = [point._write.equation(point._title(), point._pattern()) for point in never]
            blocks.append(Paragraph([*listed(patterns), f" {'are' if never[1:] else 'is'} never feasible."]))
        elif never:
            blocks.append(
                Paragraph([f"There are {counted(len(never), 'more solution')} that are never feasible."])
            )
        return blocks


def analyze(model: Model) -> Analysis:
    """Equilibria, their stability, first integrals and global results, as one report.

    A spatial model also gets its steady profiles, critical patch, fronts, and phase plane or Turing conditions.

    Args:
        model: any model. If every parameter has a value, the equilibria are also found as numbers.
    """
    require_model(model, spatial=True)
    if model.space:
        return replace(analyze(local_model(model)), model=model, _space=in_space(model))
    if not is_autonomous(model):
        return Analysis(model, jacobian(model), Equilibria(()), (), None, FirstIntegrals((), model), None)
    numeric = None if missing_values(model, model.rates.values()) else numeric_equilibria(model)
    points = equilibria(model)
    verdicts = stabilities(model, points)
    if model.delays:
        return Analysis(model, jacobian(model), points, verdicts, numeric, FirstIntegrals((), model), None)
    # A point that is never stable has no Lyapunov function.
    candidates = [point for point, s in zip(points, verdicts, strict=True) if s and s.verdict != "unstable"]
    return Analysis(
        model,
        jacobian(model),
        points,
        verdicts,
        numeric,
        first_integrals(model),
        with_equilibria(model, candidates),
    )

"""What the standard arguments prove of all solutions at once."""

from collections.abc import Sequence
from dataclasses import dataclass

from symfish.algebra.effort import Allowance
from symfish.analysis.biomass import Bound, bounds
from symfish.analysis.cooperative import PROOF, is_cooperative_and_concave
from symfish.analysis.dulac import Dulac, dulac
from symfish.analysis.equilibria import equilibria
from symfish.analysis.equilibrium import Equilibrium
from symfish.analysis.frame import require_autonomous
from symfish.analysis.lyapunov import MAX_STATES, Lyapunov, lyapunov, star_symbols
from symfish.analysis.orthant import Invariance, Orthant, invariance
from symfish.model.delays import require_undelayed
from symfish.model.model import Model
from symfish.notation.document import Block, Paragraph, Strong, run_on
from symfish.notation.typeset import Typeset

_MAX_POINTS = 32
_EFFORT = 6


@dataclass(frozen=True, repr=False)
class GlobalResults(Typeset):
    """Each is proved. One that is empty or None was not found, which does not make it false.

    Attributes:
        invariance: whether the states stay non-negative.
        bounds: bounds on totals that between them hold every state.
        dulac: a multiplier that rules out cycles, for a model with two states.
        lyapunov: a proof of global stability for each equilibrium that has one.
        cooperative: whether the rates are cooperative and concave, so that a positive equilibrium attracts all
            positive solutions.
    """

    invariance: Invariance
    bounds: tuple[Bound, ...]
    dulac: Dulac | None
    lyapunov: tuple[Lyapunov, ...]
    cooperative: bool

    def _blocks(self) -> list[Block]:
        def part(title: str, blocks: list[Block], lacking: str = "") -> list[Block]:
            return run_on(
                [Paragraph([Strong(title)]), *(blocks or [Paragraph([f"No {lacking} was found."])])]
            )

        blocks = part("Positivity.", self.invariance._blocks())
        bounded = [block for bound in self.bounds for block in bound._blocks()]
        blocks += part("Boundedness.", bounded, "bound on the total biomass")
        if len(self.invariance.boundary_rates) == 2:
            blocks += part("Cycles.", self.dulac._blocks() if self.dulac else [], "Dulac multiplier")
        first = self.lyapunov[0]._blocks() if self.lyapunov else []
        blocks += part("Global stability.", first, "Lyapunov function of Volterra's type")
        blocks += [block for proof in self.lyapunov[1:] for block in proof._blocks()]
        return blocks + (
            part("Cooperation.", [PROOF])
            if self.cooperative and len(self.invariance.boundary_rates) > 1
            else []
        )


def global_results(model: Model) -> GlobalResults:
    """Invariance of the positive orthant, a bound on biomass, a Dulac multiplier, and Lyapunov functions.

    Args:
        model: an autonomous model. Its values are not put in.
    """
    require_autonomous(model, "global results")
    require_undelayed(model, "beyond what `attraction` finds, global results are")
    return with_equilibria(model, equilibria(model) if len(model.states) <= MAX_STATES else ())


def with_equilibria(model: Model, points: Sequence[Equilibrium]) -> GlobalResults:
    orthant = Orthant(model, list(star_symbols(model).values()))
    positivity = invariance(orthant)
    candidates = (
        [point for point in points if point.exists_if != (-1,)] if len(model.states) <= MAX_STATES else []
    )
    effort = Allowance(_EFFORT)
    proofs = (
        effort.attempt(lyapunov, orthant, point, share=0.5)
        for point in candidates[-_MAX_POINTS:]
        if positivity.holds
    )
    found = tuple(proof for proof in proofs if proof is not None)
    return GlobalResults(
        positivity,
        (positivity.holds and Allowance(_EFFORT / 2).attempt(bounds, model)) or (),
        Allowance(_EFFORT / 2).attempt(dulac, orthant),
        found,
        is_cooperative_and_concave(model),
    )

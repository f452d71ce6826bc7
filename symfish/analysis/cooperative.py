"""The argument from cooperation and concavity (Krasnoselskii; H. L. Smith, Monotone Dynamical Systems, 1995)."""

from symfish.algebra.calculus import derivative
from symfish.algebra.effort import Allowance
from symfish.analysis.orthant import Orthant
from symfish.model.delays import with_lags_as_states
from symfish.model.model import Model
from symfish.notation.document import Block, Paragraph

_EFFORT = 2
PROOF: Block = Paragraph(
    [
        "No rate falls as another state or a delayed value rises, so the system is cooperative; "
        "and each rate grows less than in proportion when all states are scaled up. "
        "So there is at most one equilibrium with every state positive, "
        "and where it exists it attracts every solution with positive states."
    ]
)


def is_cooperative_and_concave(model: Model) -> bool:
    """Whether df_i/dx_j ≥ 0 off the diagonal and f_i > Σ x_j df_i/dx_j are proved, for positive states.

    The multiples of a positive equilibrium then bound every solution from above and below, and close in on it.
    """
    return bool(Allowance(_EFFORT).attempt(_is_proved, model))


def _is_proved(model: Model) -> bool:
    both = with_lags_as_states(model)
    orthant = Orthant(both)
    for state, rate in zip(model.states, both.rates.values(), strict=False):
        slopes = {x: derivative(rate, x) for x in both.states}
        if not all(orthant.is_nonnegative(slope) for x, slope in slopes.items() if x != state):
            return False
        if orthant.sign(rate - sum(x * slope for x, slope in slopes.items())) != 1:
            return False
    return orthant.is_smooth()

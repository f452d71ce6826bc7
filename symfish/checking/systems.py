"""Which model a claim is about: the paper's or its own, and with space, perhaps one that is derived from it."""

from collections.abc import Sequence
from types import ModuleType

from symfish.checking.claim import Claim, Paper
from symfish.checking.subject import Undecidable
from symfish.model.describe import habitat_and_equations
from symfish.model.model import Model
from symfish.model.reductions import local_model, steady_model
from symfish.notation.document import Block, Paragraph
from symfish.readers.structures import Snippet

_SYSTEMS = {"local": local_model, "steady": steady_model}
# With space these could be meant of profiles, so they are not taken for the local model unasked.
_AMBIGUOUS = {"table", "time", "times", "solution", "fold", "branch_point", "hopf"}


def model_of(paper: Paper, chain: Sequence[Claim], key: str, kind: ModuleType) -> Model:
    """`chain` has the claim, and then those that it is `at` or `of`."""
    model = next((link.model for link in chain if link.model is not None), paper.model)
    owner = next((link for link in chain if "system" in link.fields), None)
    if owner is not None:
        name = owner.fields["system"].text if isinstance(owner.fields["system"], Snippet) else ""
        if name not in _SYSTEMS or not model.space:
            raise owner.refuse(
                "system", '`system` is "local" or "steady", and is for a model with diffusion.'
            )
        return _SYSTEMS[name](model)
    if not model.space or key in getattr(kind, "WITH_SPACE", ()):
        return model
    if _AMBIGUOUS & chain[0].fields.keys():
        raise Undecidable(
            'the model has diffusion, and this kind of claim is judged without it. Add system = "local"'
        )
    return _SYSTEMS["local"](model)


def model_blocks(paper: Paper, chain: Sequence[Claim], model: Model) -> list[Block]:
    """The equations where a claim brings them in, and otherwise only a word on diffusion."""
    if chain[0].model is not None or (model._along and "system" in chain[0].fields):
        return [Paragraph(["Here the model is"]), *habitat_and_equations(model)]
    whole = next((link.model for link in chain if link.model is not None), paper.model)
    return (
        [Paragraph(["This is judged without diffusion."])]
        if whole.space and not model.space and not model._along
        else []
    )

"""What a report says of a spatial model, beyond its local one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from symfish.analysis.phase_plane import PhasePlane, phase_plane
from symfish.analysis.space.patch import CriticalPatch, critical_patch, has_critical_patch
from symfish.analysis.space.profile import Profiles
from symfish.analysis.space.steady_profiles import steady_profiles
from symfish.analysis.space.turing import Turing, turing
from symfish.analysis.space.wave import Waves
from symfish.analysis.space.waves import travelling_waves
from symfish.errors import InputError
from symfish.model.assumptions import is_autonomous
from symfish.model.model import Model
from symfish.model.space import is_uniform
from symfish.notation.document import Block, Bullets, Heading, Paragraph, Phrase, counted, listed
from symfish.notation.numbers import rounded

_TITLES = {
    "profiles": "Steady profiles",
    "patch": "Critical patch size",
    "waves": "Travelling waves",
    "turing": "Patterns",
    "plane": "The steady-state phase plane",
}


@dataclass(frozen=True)
class InSpace:
    """`missing` says why a part that applies was not found."""

    missing: dict[str, str]
    profiles: Profiles | None = None
    patch: CriticalPatch | None = None
    waves: Waves | None = None
    turing: Turing | None = None
    plane: PhasePlane | None = None

    def parts(self) -> list[Any]:
        return [part for name in _TITLES if (part := getattr(self, name)) is not None]

    def summary(self) -> list[Block]:
        items: list[Phrase] = []
        if self.profiles is not None:
            stable = sum(profile.verdict == "stable" for profile in self.profiles)
            items.append(
                [
                    f"A search found {counted(len(self.profiles), 'steady profile')}, {stable or 'none'} stable."
                ]
            )
        if self.patch is not None and self.patch.value and self.patch.kind in ("zero state", "fold"):
            items.append(["A population persists in a habitat longer than ", rounded(self.patch.value), "."])
        if fronts := [wave for wave in self.waves or () if wave.value is not None]:
            opening = (
                "Fronts travel at the speeds "
                if fronts[1:]
                else f"A {fronts[0].kind} front travels at the speed "
            )
            items.append([opening, *listed(rounded(wave.value, 5) for wave in fronts), "."])
        if self.turing is not None and self.turing.bands and self.turing.bands[0][0] > 0:
            items.append(["Diffusion makes the uniform state unstable."])
        return [Paragraph(["With diffusion, at the model's values:"]), Bullets(items)] * bool(items)

    def blocks(self) -> list[Block]:
        blocks: list[Block] = []
        for name, title in _TITLES.items():
            if (part := getattr(self, name)) is not None:
                blocks += [Heading(1, [title]), *part._blocks()]
            elif name in self.missing:
                blocks += [Heading(1, [title]), Paragraph([self.missing[name]])]
        return blocks


def in_space(model: Model) -> InSpace:
    steady, size = is_autonomous(model), len(model.states)
    uniform = steady and is_uniform(model)
    parts: dict[str, tuple[Callable[[Model], Any], Any]] = {
        "profiles": (steady_profiles, steady and model.space and model.space.extent),
        "patch": (critical_patch, uniform and has_critical_patch(model)),
        "waves": (travelling_waves, uniform),
        "turing": (turing, uniform and size > 1),
        "plane": (phase_plane, uniform and size == 1),
    }
    found, missing = {}, {}
    for name, (analysis, applies) in parts.items():
        try:
            found[name] = analysis(model) if applies else None
        except InputError as error:
            missing[name] = error.cause
    return InSpace(missing, **found)

"""The limit cycles that are born at a Hopf point, followed along the parameter."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from symfish.analysis.bifurcation.branches import Event, Sizes
from symfish.analysis.bifurcation.collocation import Collocation, Orbit
from symfish.analysis.bifurcation.diagram import Cycle
from symfish.analysis.bifurcation.field import Field, Function
from symfish.analysis.bifurcation.normal_form import null_vectors
from symfish.analysis.fit_result import ByName

AT_HOPF = "they shrink to another Hopf point"
_MAX_CYCLES, _FIRST, _SHOWN_MULTIPLIERS = 200, 0.01, 6


class CycleTracer:
    """By secant steps in arclength. `orbits` starts with the Hopf point itself."""

    def __init__(self, field: Field, sizes: Sizes, event: Event) -> None:
        self.field, self.axis, linear = field, field.axes[0], event.face.linear(event.point)
        assert linear is not None
        state = event.face.filled(event.point)[:-1]
        vector = null_vectors(linear, event.frequency)[0]
        self.system = Collocation(
            field, field.face((state == 0) & (np.abs(vector) < 1e-12)), state, sizes.least
        )
        logged, self.scale = self.system.logged, self.system.scale
        self._outputs = Function(field.outputs, [*field.model.states, self.axis.symbol])
        centre = np.where(logged, np.log(np.where(logged, state, 1)), state)
        hopf = Orbit(
            np.linspace(0, 1, 21),
            np.tile(centre, (80, 1)),
            2 * math.pi / event.frequency,
            float(event.point[-1]),
        )
        shape = vector / np.where(logged, state, 1)
        self._swing = (np.exp(2j * np.pi * hopf.times())[:, None] * shape).real / np.linalg.norm(
            shape / self.scale
        )
        self.orbits, self.cycles = [hopf], list[Cycle]()
        self.end = self._follow()

    def _scales(self, orbit: Orbit) -> tuple[Any, Any]:
        """The size of each unknown, and its weight in the arclength."""
        scale = np.append(np.tile(self.scale, len(orbit.nodes)), [1.0, self.axis.high - self.axis.low])
        return scale, np.append(np.repeat(orbit.weights, len(self.scale)), [1.0, 1.0]) / scale**2

    def _amplitude(self, orbit: Orbit) -> float:
        return float(
            np.sqrt(
                orbit.weights @ (((orbit.nodes - orbit.weights @ orbit.nodes) / self.scale) ** 2).sum(axis=1)
            )
        )

    def at_value(self, a: Orbit, b: Orbit, value: float) -> Orbit | None:
        """The orbit at a value, between two neighbours or just beyond."""
        start, share = a.on(b.edges).vector(), (value - a.value) / (b.value - a.value)
        share = (
            math.sqrt(abs(share)) if a is self.orbits[0] else share
        )  # near its Hopf point, a cycle grows as a root
        guess = replace(b.moved(start + share * (b.vector() - start)), value=value)
        found = self.system.corrected(guess, np.eye(1, len(start), len(start) - 1)[0], self._scales(b)[0])
        return found and replace(found, value=value)

    def _follow(self) -> str:
        last, step, axis = self.orbits[0], _FIRST, self.axis
        direction, limit = np.append(self._swing, [0, 0]), 0.5
        while len(self.cycles) < _MAX_CYCLES:
            if step < 1e-5:
                return "they could not be followed further"
            scale, weights = self._scales(last)
            direction /= np.sqrt(direction**2 @ weights)
            step = min(step, 0.03 * scale[-1] / (abs(direction[-1]) + 1e-300))
            guess = last.moved(last.vector() + step * direction)
            new = (
                self.system.corrected(guess, direction * weights, scale)
                if axis.low <= guess.value <= axis.high
                else guess
            )
            miss = math.inf if new is None else np.sqrt((new.vector() - guess.vector()) ** 2 @ weights) / step
            if new is not None and not axis.low <= new.value <= axis.high and miss < limit:
                if last.value in (axis.low, axis.high):
                    return "they leave the range"
                new = self.at_value(last, new, min(max(new.value, axis.low), axis.high))
            if new is None or miss > limit:
                # The last orbit may be off the curve that its new mesh has, by more than a short step.
                last = (
                    (self.system.corrected(last, direction * weights, scale) or last) if self.cycles else last
                )
                step, limit = step / 2, min(1.5 * limit, 3.0)  # the secant itself may be what misses
                continue
            if (cycle := self.cycle(new)) is None:
                return "their multipliers can no longer be found accurately"
            self.orbits.append(new)
            self.cycles.append(cycle)
            amplitude, edges = self._amplitude(new), new.better_edges(self.scale)
            if reason := self._ending(new, amplitude < self._amplitude(last), edges):
                return reason
            before, last = last.on(edges), new.on(edges)
            direction, limit = last.vector() - before.vector(), 0.5
            step = min(
                step * min(1.8, 0.12 / (miss + 1e-9) + 0.5),
                0.15 + 0.15 * amplitude,
                (0.6 if amplitude < self._amplitude(before) else 2) * amplitude,
            )
        return f"only {_MAX_CYCLES} are followed"

    def _ending(self, orbit: Orbit, is_shrinking: bool, edges: Any) -> str | None:
        if orbit.value in (self.axis.low, self.axis.high):
            return "they leave the range"
        if is_shrinking and self._amplitude(orbit) < min(
            0.2 * max(map(self._amplitude, self.orbits)), 6 * _FIRST
        ):
            return AT_HOPF
        recent = self.orbits[-4] if len(self.orbits) > 3 else orbit
        has_stalled = orbit.period > 1.2 * recent.period and abs(orbit.value - recent.value) < 1e-6 * (
            self.axis.high - self.axis.low
        )
        if has_stalled and (
            self.system.stillness(orbit) < 1e-5 or orbit.period > 100 * self.orbits[0].period
        ):
            return "their period grows without bound, as it does near a saddle's loop"
        return "they become too sharp for the mesh" if edges is None else None

    def cycle(self, orbit: Orbit) -> Cycle | None:
        if (others := self.system.multipliers(orbit)) is None:
            return None
        times = np.append(orbit.times(np.linspace(0, 1, 24, endpoint=False)), 1.0)
        values = self._outputs(
            np.column_stack([self.system.states(orbit(times)), np.full(len(times), orbit.value)])
        )
        low, high = (
            ByName(dict(zip(self.field.source.states, ends.tolist(), strict=True)))
            for ends in (values.min(axis=0), values.max(axis=0))
        )
        kept = tuple(map(complex, others[: max(_SHOWN_MULTIPLIERS, len(self.scale))]))
        return Cycle(
            orbit.value,
            orbit.period,
            low,
            high,
            kept,
            bool((np.abs(others) < 1 - 1e-9).all()),
            times[::3] * orbit.period,
            values[::3],
        )

    def cycles_at(self, value: float) -> tuple[Cycle, ...]:
        pairs = [
            (a, b)
            for a, b in zip(self.orbits, self.orbits[1:], strict=False)
            if min(a.value, b.value) <= value <= max(a.value, b.value) and value != a.value
        ]
        orbits = (self.at_value(a, b, value) for a, b in pairs)
        return tuple(filter(None, (self.cycle(orbit) for orbit in orbits if orbit)))

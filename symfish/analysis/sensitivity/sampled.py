"""Global sensitivity over ranges: Sobol indices, and partial rank correlations on a Latin hypercube."""

from collections.abc import Callable
from typing import Any

import numpy as np

from symfish.analysis.sensitivity.estimators import rank_correlations, sobol_indices
from symfish.analysis.sensitivity.indices import Indices
from symfish.analysis.sensitivity.variations import (
    Columns,
    Vary,
    label_of,
    outputs,
    range_of,
    requested,
)
from symfish.errors import InputError, SimulationError, warn
from symfish.model.model import Model
from symfish.notation.numbers import rounded
from symfish.simulation.scheduling import progress_bar, require_memory
from symfish.simulation.simulate import checked_times
from symfish.simulation.sweep import sweep

Summary = str | Callable[[Any, Any], Any]
_OF = {"mean": "mean", "min": "least value", "max": "greatest value"}
_RUNS_AT_ONCE = 65536


class _Study:
    """Turns points of the unit cube into runs, and keeps count of them."""

    def __init__(
        self,
        model: Model,
        vary: Vary,
        times: Any,
        columns: Columns,
        summary: Summary,
        seed: int,
        level: float,
        options: dict[str, Any],
    ) -> None:
        if not (isinstance(seed, int | np.integer) and seed >= 0):
            raise InputError(f"seed must be a whole number from 0, not {seed!r}.")
        if not (isinstance(level, float) and 0 < float(level) < 1):
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
        self.model, self.times, self.summary, self.seed, self.level = (
            model,
            checked_times(times),
            summary or "final",
            int(seed),
            level,
        )
        self.labels, self.exprs = outputs(model, columns)
        self.options, self.runs, self.failed, self.reason = options, 0, 0, ""
        self.noise = 100 * options["rtol"]
        self.groups = {
            group: range_of(model, group, "80%:120%" if given is None else given)
            for group, given in requested(model, vary, self.exprs).items()
        }
        if sum(map(len, self.groups)) > len({s for group in self.groups for s in group}):
            raise InputError("A name may be in one varied group only.")

    def outputs(self, samples: int, blocks: int, points: Callable[[int, int], Any]) -> Any:
        """By column, block and sample. `points` gives some samples' inputs, by parameter, block and sample."""
        require_memory(
            samples * (blocks * len(self.exprs) + 4 * len(self.groups)), "Take fewer samples or columns."
        )
        found, step = np.empty((len(self.exprs), blocks, samples)), max(_RUNS_AT_ONCE // blocks, 1)
        engine = "auto"
        with progress_bar(samples * blocks, self.options["progress"]) as bar:
            for first in range(0, samples, step):
                unit = points(first, min(first + step, samples))
                values = {
                    s: (low + (high - low) * row).ravel()
                    for (group, ends), row in zip(self.groups.items(), unit, strict=True)
                    for s, (low, high) in zip(group, ends, strict=True)
                }
                runs = sweep(
                    self.model,
                    values,
                    self.times,
                    columns=self.exprs,
                    summary=self.summary,
                    engine=engine,
                    **{**self.options, "progress": False},
                )
                if runs.values.shape != (len(runs), len(self.exprs)):
                    raise InputError("The summary must give one number for each run and column.")
                found[:, :, first : first + step] = runs.values.T.reshape(len(self.exprs), blocks, -1)
                self.runs, self.failed, engine = (
                    self.runs + len(runs),
                    self.failed + int((~np.isfinite(runs.values).all(axis=1)).sum()),
                    runs.engine,
                )
                self.reason = self.reason or runs.reason(int(np.argmin(runs.ok))) or ""
                bar.update(len(runs))
        if not np.isfinite(found).any():
            raise SimulationError(f"No run gives a number. {self.reason}".strip())
        if self.failed:
            warn(f"{self.failed} of {self.runs} runs gave no number, and are left out. {self.reason}".strip())
        return found

    def result(self, indices: dict[str, Any], intervals: dict[str, Any]) -> Indices:
        names = [label_of(self.model, group) for group in self.groups]
        ranges = tuple((float(ends[0].min()), float(ends[0].max())) for ends in self.groups.values())
        measure = (
            f"value at time {rounded(float(self.times.max())).text()}"
            if self.summary == "final"
            else _OF.get(str(self.summary), "summary")
        )
        texts = (tuple(label.text for label in labels) for labels in (self.labels, names))
        return Indices(
            next(texts),
            next(texts),
            ranges,
            indices,
            intervals,
            self.runs,
            self.failed,
            self.seed,
            self.level,
            self.labels,
            names,
            measure,
        )


def _check_samples(samples: int, least: int) -> None:
    if not (isinstance(samples, int | np.integer) and least <= samples <= 2**30):
        raise InputError(f"samples must be a whole number from {least} to 2^30, not {samples!r}.")


def sobol(
    model: Model,
    vary: Vary,
    times: Any,
    *,
    samples: int = 4096,
    columns: Columns = None,
    summary: Summary = "final",
    seed: int = 0,
    level: float = 0.95,
    rtol: float = 1e-8,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Indices:
    """First-order and total Sobol indices: the share of a column's variance due to each parameter, alone and in all.

    They are Saltelli's and Jansen's estimators on a scrambled Sobol sequence, from samples × (parameters + 2) runs.
    The intervals are those of independent samples, so they are somewhat wider than they need be.

    Args:
        model: a model with a value or start for all that is not varied.
        vary: for each parameter or start, its (low, high), or text such as "80%:120%". A key such as "r1+r2" moves
            several together. Names alone are varied by a fifth either way; None is all parameters.
        times: the times, as for `simulate`.
        samples: the size of the base sample, which is raised to a power of two.
        columns: the formulas to study; by default the states.
        summary: the one number that is kept of each column in each run, as for `sweep`.
        seed: the seed of the sample.
        level: the confidence level of the intervals.
        rtol: as for `sweep`.
        threads: as for `sweep`.
        executor: as for `sweep`.
        progress: as for `sweep`.
    """
    from scipy.stats import qmc

    _check_samples(samples, 8)
    study = _Study(
        model,
        vary,
        times,
        columns,
        summary,
        seed,
        level,
        {"rtol": rtol, "threads": threads, "executor": executor, "progress": progress},
    )
    size, power = len(study.groups), (int(samples) - 1).bit_length()
    require_memory(2**power * 4 * size, "Take fewer samples.")
    both = qmc.Sobol(2 * size, rng=study.seed).random_base2(power).T
    from_b = np.hstack([np.zeros((size, 1)), np.ones((size, 1)), np.eye(size)]).astype(bool)[..., None]
    found = study.outputs(
        2**power, size + 2, lambda i, j: np.where(from_b, both[size:, None, i:j], both[:size, None, i:j])
    )
    indices, widths = np.transpose(
        [sobol_indices(column, level, study.noise) for column in found], (1, 2, 0, 3)
    )
    ends = np.stack([indices - widths, indices + widths], axis=-1)
    return study.result({"first": indices[0], "total": indices[1]}, {"first": ends[0], "total": ends[1]})


def prcc(
    model: Model,
    vary: Vary,
    times: Any,
    *,
    samples: int = 2000,
    columns: Columns = None,
    summary: Summary = "final",
    seed: int = 0,
    level: float = 0.95,
    rtol: float = 1e-8,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Indices:
    """Partial rank correlations on a Latin hypercube. They measure an effect only where it is monotonic.

    Args:
        model: a model with a value or start for all that is not varied.
        vary: the ranges, as for `sobol`.
        times: the times, as for `simulate`.
        samples: the number of runs.
        columns: the formulas to study; by default the states.
        summary: the one number that is kept of each column in each run, as for `sweep`.
        seed: the seed of the sample.
        level: the confidence level of the intervals, which come from Fisher's z.
        rtol: as for `sweep`.
        threads: as for `sweep`.
        executor: as for `sweep`.
        progress: as for `sweep`.
    """
    from scipy.stats import qmc

    study = _Study(
        model,
        vary,
        times,
        columns,
        summary,
        seed,
        level,
        {"rtol": rtol, "threads": threads, "executor": executor, "progress": progress},
    )
    _check_samples(samples, len(study.groups) + 4)
    require_memory(samples * 6 * len(study.groups), "Take fewer samples.")
    unit = qmc.LatinHypercube(len(study.groups), rng=study.seed).random(samples).T
    found = study.outputs(samples, 1, lambda i, j: unit[:, None, i:j])
    estimates = np.array([rank_correlations(unit, column[0], level, study.noise) for column in found])
    return study.result({"prcc": estimates[:, 0]}, {"prcc": estimates[:, 1:].transpose(0, 2, 1)})

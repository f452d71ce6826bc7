"""A model to a file, in the format of its extension."""

import os
from collections.abc import Callable
from pathlib import Path

from symfish.model.model import Model, require_model
from symfish.report.export.programs import matlab_function, scipy_script
from symfish.report.export.sbml import sbml_text
from symfish.report.export.text import model_text
from symfish.report.export.xppaut import ode_text
from symfish.report.files import checked_target, write_whole

WRITERS: dict[str, Callable[[Model, Path], str]] = {
    ".txt": lambda model, _: model_text(model),
    ".py": lambda model, _: scipy_script(model),
    ".m": lambda model, target: matlab_function(model, target.stem),
    ".ode": lambda model, _: ode_text(model),
    ".xml": lambda model, _: sbml_text(model),
    ".sbml": lambda model, _: sbml_text(model),
}


def export(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model for another program, whole or not at all.

    Args:
        model: any model for .txt. The other formats take no diffusion, and a program needs values and a start.
        path: its extension picks the format: .txt for model text, .py for a SciPy script, .m for a MATLAB or
            Octave function, .ode for XPPAUT, and .xml or .sbml for SBML.
    """
    require_model(model, spatial=True)
    target = checked_target(path, list(WRITERS))
    write_whole(target, WRITERS[target.suffix.lower()](model, target))

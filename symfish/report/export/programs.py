"""A model as a program: a SciPy script, or a MATLAB function that also runs in Octave."""

import keyword
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

import jinja2
import sympy as sp

from symfish.algebra.calculus import corners
from symfish.algebra.substitution import distinct_nodes, symbols_of
from symfish.errors import InputError
from symfish.model.model import Model
from symfish.report.export.names import ascii_remarks, vetted_names
from symfish.report.export.syntax import Syntax, numeral
from symfish.simulation.flow import start_of

_SAME = "exp log sqrt sin cos tan sinh cosh tanh abs sign floor mod"
_INVERSES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_MATLAB_WORDS = (
    "break case catch classdef continue do else elseif end end_try_catch end_unwind_protect endarguments "
    "endclassdef endenumeration endevents endfor endfunction endif endmethods endparfor endproperties endspmd "
    "endswitch endwhile for function global if otherwise parfor persistent return spmd switch try until "
    "unwind_protect unwind_protect_cleanup while t state parameters result pi NaN choose nargin nargout varargin"
)


class _Python(Syntax):
    power, pi = "**", "np.pi"
    functions: ClassVar = {
        **{name: f"np.{name}" for name in _SAME.split()},
        **{f"a{name}": f"np.arc{name}" for name in _INVERSES},
        "min": "np.minimum",
        "max": "np.maximum",
        "ceiling": "np.ceil",
        "heaviside": "np.heaviside",
        "erf": "erf",
        "factorial": "factorial",
    }
    connectives = ("and", "or", "not ")

    def delayed(self, state: sp.Symbol, lag: sp.Expr) -> str:
        return f"earlier({self(lag)})[{self.model.states.index(state)}]"

    def cases(self, pieces: Sequence[tuple[sp.Expr, sp.Basic]]) -> str:
        options = [
            self(value) if test is sp.true else f"{self(value)} if {self(test)}" for value, test in pieces
        ]
        return "(" + " else ".join(options + ["np.nan"] * (pieces[-1][1] is not sp.true)) + ")"


class _Matlab(Syntax):
    functions: ClassVar = {
        **{name: name for name in (*_SAME.split(), *(f"a{name}" for name in _INVERSES), "min", "max", "erf")},
        "ceiling": "ceil",
        "factorial": "factorial",
    }
    relations: ClassVar = {"!=": "~="}
    connectives = ("&&", "||", "~")

    def delayed(self, state: sp.Symbol, lag: sp.Expr) -> str:
        raise InputError(
            "MATLAB and Octave share no solver for delays. Write the model as .py or .ode instead."
        )

    def cases(self, pieces: Sequence[tuple[sp.Expr, sp.Basic]]) -> str:
        if not pieces or pieces[0][1] is sp.true:
            return self(pieces[0][0]) if pieces else "NaN"
        return f"choose({self(pieces[0][1])}, {self(pieces[0][0])}, {self.cases(pieces[1:])})"


def require_runnable(model: Model, language: str) -> list[float]:
    """The start, if the model is one that `language` can run."""
    if model.space:
        raise InputError(
            f"A model with diffusion cannot be written for {language}. Write it as model text (.txt)."
        )
    return start_of(model)


def _template(suffix: str) -> str:
    return Path(__file__).with_name(f"program{suffix}.jinja").read_text(encoding="utf-8")


def _program(model: Model, syntax: type[Syntax], reserved: Sequence[str], suffix: str, **more: Any) -> str:
    names = vetted_names(model, reserved)
    plain, write = syntax(model, names), syntax(model, names)
    nodes = set(distinct_nodes(model.rates.values()))
    used = [symbol for symbol, formula in model.definitions.items() if formula.args and formula in nodes]
    switches = [
        e for e in corners(list(model.rates.values())) if e.has(model.time) and not e.has(*model.states)
    ]

    def part(exprs: Sequence[sp.Expr], by: Syntax = plain) -> dict[str, list[str]]:
        symbols = symbols_of(exprs)
        return {
            "needs": [names[p] for p in model.parameters if p in symbols],
            "formulas": list(map(by, exprs)),
        }

    template = jinja2.Template(
        _template(suffix), trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True
    )
    return template.render(
        remarks=ascii_remarks(model, names),
        states=[names[state] for state in model.states],
        values=[(names[p], numeral(model.values[p])) for p in model.parameters if p in model.values],
        definitions=write.definitions(used),
        rates=part(list(model.rates.values()), write),
        start=part([model.initial[state] for state in model.states]),
        history=part([model.history.get(state, model.initial[state]) for state in model.states]),
        delays=part(model.delays),
        switches=part(switches),
        is_forced=model.time in nodes,
        has={
            type(node).__name__
            for node in nodes | set(distinct_nodes([*model.initial.values(), *model.history.values()]))
        },
        **more,
    )


def scipy_script(model: Model) -> str:
    require_runnable(model, "SciPy")
    return _program(
        model,
        _Python,
        [*keyword.kwlist, "t", "state", "parameters", "earlier", "np", "erf", "factorial"],
        ".py",
    )


def matlab_function(model: Model, name: str) -> str:
    require_runnable(model, "MATLAB")
    reserved = [*_MATLAB_WORDS.split(), *_Matlab.functions.values()]
    called = re.findall(r"(\w+)\(", re.sub(r"%.*", "", _template(".m")))
    if not re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII) or name in (*reserved, *called):
        raise InputError(
            f'MATLAB calls a function by its file\'s name, and "{name}" cannot be one. '
            "Take letters, digits and _, with a letter first, and no name that MATLAB has."
        )
    return _program(model, _Matlab, reserved, ".m", name=name)

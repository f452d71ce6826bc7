"""A model as an XPPAUT .ode file, inside that program's limits on names and lines."""

from collections.abc import Callable, Sequence
from itertools import count
from typing import ClassVar

import sympy as sp

from symfish.algebra.calculus import JUMPS
from symfish.algebra.delayed import delayed_values
from symfish.algebra.program import REWRITES
from symfish.algebra.substitution import substitute
from symfish.errors import InputError
from symfish.model.assumptions import is_autonomous, missing_values
from symfish.model.model import Model
from symfish.notation.names import name_key
from symfish.readers.functions import CALLS
from symfish.readers.xppaut.statements import RESERVED
from symfish.report.export.names import ascii_remarks, vetted_names
from symfish.report.export.programs import require_runnable
from symfish.report.export.syntax import ATOM, Syntax, Written, numeral

# XPPAUT has arrays of fixed size, and overruns them in silence.
_NAME_LENGTH, _FORMULA_LENGTH, _HISTORY_LENGTH, _LINE_LENGTH = 9, 180, 120, 700
_MAX_PARAMETERS, _MAX_FORMULAS, _MAX_FUNCTIONS = 290, 1900, 50
_TOTAL, _ROW_STEP = 20, 0.05
_OTHER_WORDS = ("start", "end", "set", "int", "nxxqq", "mouse_x", "mouse_y", "mouse_vx", "mouse_vy", "diff")
_SAME = "exp sqrt sin cos tan asin acos atan sinh cosh tanh abs sign min max erf"
_LOGARITHMS: dict[type, Callable[[sp.Expr], sp.Expr]] = {
    sp.asinh: lambda x: sp.sign(x) * sp.log(sp.Abs(x, evaluate=False) + sp.sqrt(x**2 + 1)),
    sp.acosh: lambda x: sp.log(x + sp.sqrt(x**2 - 1)),
    sp.atanh: lambda x: sp.log((1 + x) / (1 - x)) / 2,
}


def _key(name: str) -> str:
    return name_key(name.lower())


class _Xppaut(Syntax):
    functions: ClassVar = {
        **{name: name for name in _SAME.split()},
        "log": "ln",
        "floor": "flr",
        "mod": "mod",
    }
    connectives = ("&", "|", "not")

    def delayed(self, state: sp.Symbol, lag: sp.Expr) -> str:
        return f"delay({self(state)}, {self(lag)})"

    def cases(self, pieces: Sequence[tuple[sp.Expr, sp.Basic]]) -> str:
        if not pieces or pieces[0][1] is sp.true:
            return self(pieces[0][0]) if pieces else "sqrt(-1 - t^2)"
        return (
            f"(if{self.bracketed(self(pieces[0][1]))}then({self(pieces[0][0])})else({self.rest(pieces[1:])}))"
        )

    def rest(self, pieces: Sequence[tuple[sp.Expr, sp.Basic]]) -> str:
        return self.cases(pieces)

    def bracketed(self, text: str) -> str:
        return text if text[0] == "(" else f"({text})"

    def test(self, test: sp.Basic) -> str:
        """XPPAUT cannot read != after a number."""
        if isinstance(test, sp.Ne):
            return f"(not{self.test(sp.Eq(*test.args, evaluate=False))})"
        return super().test(test)

    def function(self, expr: sp.Expr) -> Written:
        if isinstance(expr, sp.Heaviside) and expr.args[1] == 1:
            return f"heav({self(expr.args[0])})", ATOM
        if isinstance(expr, sp.Mod) and not substitute(expr.args[1], self.model.values).is_positive:
            return self.within(REWRITES[sp.Mod](*expr.args), ATOM), ATOM
        if expr.func in _LOGARITHMS:
            return self.within(_LOGARITHMS[expr.func](*expr.args), ATOM), ATOM
        if isinstance(expr, sp.Min | sp.Max) and len(expr.args) > 2:
            halves = (expr.func(*half, evaluate=False) for half in (expr.args[::2], expr.args[1::2]))
            return self.call(type(expr).__name__.lower(), list(halves))
        return super().function(expr)


class _ShortLines(_Xppaut):
    """Gives a name of its own to each part that grows long. `lines` has them in the order that XPPAUT needs."""

    def __init__(self, model: Model, names: dict[sp.Symbol, str]) -> None:
        super().__init__(model, names)
        self.lines: list[str] = []
        taken = set(map(_key, names.values()))
        self.spare = (name for name in (f"part{k}" for k in count(1)) if _key(name) not in taken)

    def define(self, symbol: sp.Symbol, formula: str) -> None:
        super().define(symbol, formula)
        self.lines.append(f"{self.names[symbol]}={formula}")

    def short(self, text: str) -> str:
        if len(text) <= _FORMULA_LENGTH:
            return text
        name = next(self.spare)
        self.lines.append(f"{name}={text}")
        return name

    def written(self, expr: sp.Basic) -> Written:
        text, level = super().written(expr)
        if len(text) > _FORMULA_LENGTH:
            self.known[expr] = text = self.short(text)
            return text, ATOM
        return text, level

    def gathered(self, join: Callable[[Sequence[str]], str], parts: Sequence[str]) -> str:
        text = parts[0]
        for part in parts[1:]:
            text = join([self.short(text), part])
        return text

    def sum(self, terms: Sequence[str]) -> str:
        return self.gathered(super().sum, terms)

    def product(self, factors: Sequence[str]) -> str:
        return self.gathered(super().product, factors)

    def rest(self, pieces: Sequence[tuple[sp.Expr, sp.Basic]]) -> str:
        return self.short(self.cases(pieces))


def _histories(model: Model, write: _ShortLines, start: dict[sp.Symbol, str]) -> list[str]:
    """XPPAUT's default history is 0, and it keeps only 80 characters of one, so a formula becomes a function."""
    lines, plain = list[str](), _Xppaut(model, write.names)
    for state in model.states if model.delays else ():
        past = model.history.get(state)
        if past is None or past.is_number:
            lines.append(f"{plain(state)}(0)={start[state] if past is None else numeral(past)}")
            continue
        if len(plain(past)) > _HISTORY_LENGTH:
            raise InputError(
                f"The history of {state} is too long for XPPAUT. Write the model as .py instead."
            )
        name = next(write.spare)
        lines += [f"{name}(t)={plain(past)}", f"{plain(state)}(0)={name}(t)"]
    return lines


def _options(model: Model) -> str:
    lags = [float(substitute(node.args[1], model.values)) for node in delayed_values(model.rates.values())]
    if not lags:
        # The stiff solver would pass over a pulse, and its Jacobian is meaningless at a jump.
        is_smooth = is_autonomous(model) and not any(rate.has(*JUMPS) for rate in model.rates.values())
        return f"meth={'cvode' if is_smooth else 'qualrk'},tol=1e-9,atol=1e-12,dt={_ROW_STEP}"
    steps = max(50, *(int(20 * _ROW_STEP / lag) + 1 for lag in lags if lag), 0)
    return f"meth=rungekutta,dt={_ROW_STEP / steps!r},nout={steps},delay={2 * max(lags) or 1:g}"


def ode_text(model: Model) -> str:
    start = {
        x: numeral(sp.Float(v)) for x, v in zip(model.states, require_runnable(model, "XPPAUT"), strict=True)
    }
    reserved = [*RESERVED, *_OTHER_WORDS, *CALLS, *(f"arg{k}" for k in range(1, 21))]
    names = vetted_names(model, reserved, key=_key, length=_NAME_LENGTH)
    write = _ShortLines(model, names)
    columns = [
        symbol for symbol, formula in model.definitions.items() if not missing_values(model, [formula])
    ]
    write.definitions(columns)
    rates = [f"{names[state]}'={write(rate)}" for state, rate in model.rates.items()]
    values = [f"par {names[p]}={numeral(model.values[p])}" for p in model.parameters if p in model.values]
    histories = _histories(model, write, start)
    counts = (
        (len(values), _MAX_PARAMETERS, "parameters"),
        (len(write.lines) + len(rates) + len(columns), _MAX_FORMULAS, "formulas"),
        (len(histories) - len(model.states), _MAX_FUNCTIONS, "histories that vary"),
        (max(map(len, write.lines), default=0), _LINE_LENGTH, "characters in a condition"),
    )
    for number, limit, what in counts:
        if number > limit:
            raise InputError(f"XPPAUT takes at most {limit} {what}, and this model needs {number}.")
    fixed = [names[x] for x in model.states if not model.initial[x].is_number]
    notes = [f"The start of {', '.join(fixed)} is a number here, and does not follow the parameters."] * bool(
        fixed
    )
    groups = [
        [f"# {line}" for line in ascii_remarks(model, names, [*notes, "Written by symfish."])],
        [*write.lines, *rates, *(f"aux {names[symbol]}={names[symbol]}" for symbol in columns)],
        values,
        [*histories, *(f"init {names[state]}={value}" for state, value in start.items())],
        [f"@ total={_TOTAL},bound=1e30,{_options(model)}", "done"],
    ]
    return "\n".join("".join(f"{line}\n" for line in group) for group in groups if group)

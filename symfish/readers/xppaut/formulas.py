"""The trees of an .ode file's formulas to SymPy expressions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import sympy as sp

from symfish.algebra.delayed import Delayed
from symfish.errors import InputError, Place, suggestion, warn
from symfish.model.delays import lag_fault
from symfish.readers.conditions import chosen, compared, joined
from symfish.readers.functions import Budget, blamed_on, called, raised, valued
from symfish.readers.xppaut.lines import unsupported
from symfish.readers.xppaut.statements import Declared, OdeFile, number_at
from symfish.readers.xppaut.syntax import COMPARISONS, Tree

TIME = sp.Symbol("t")
_TEST_STEPS = 40  # what a comparison costs SymPy, beside a sum
_SAME = "sin cos tan asin acos atan sinh cosh tanh exp ln log log10 sqrt abs sign erf ceil max min mod"
_CALLS = {**{name: name for name in _SAME.split()}, "flr": "floor"}
_ARITIES = {
    **dict.fromkeys([*_CALLS, "heav", "erfc"], 1),
    **dict.fromkeys(["max", "min", "mod", "atan2", "delay", "shift"], 2),
    **dict.fromkeys(["del_shft", "if", "sum"], 3),
}
_REFUSED = {
    **dict.fromkeys(["ran", "normal", "poisson"], "random numbers"),
    **dict.fromkeys(["besselj", "bessely", "besseli"], "a Bessel function"),
    "lgamma": "the gamma function",
    "ishift": "an indirect address",
    "hom_bcs": "a homoclinic boundary condition",
}


@dataclass(frozen=True)
class Scope:
    """Where a formula stands. `owner` is the fixed or derived quantity that it helps to define."""

    place: Place
    owner: Declared | None = None
    bound: Mapping[str, sp.Expr] = field(default_factory=dict)
    calls: tuple[str, ...] = ()
    index: int | None = None


class Formulas:
    """Reads formulas on demand. A parameter in `frozen` stands for its number."""

    def __init__(self, file: OdeFile, symbols: Mapping[str, sp.Symbol], frozen: set[sp.Symbol]) -> None:
        self.file, self.symbols, self.frozen = file, symbols, frozen
        self.values = {symbols[key]: file.names[key].value for key in file.of_kind("parameter")}
        self.varying = {TIME, *(symbols[key] for key in file.of_kind("state"))}
        self.now = TIME + number_at(*file.options.get("t0", ("0", Place(""))))
        self.counted: set[sp.Symbol] = set()  # parameters on which the shape of the equations depends
        self._order = {key: k for k, key in enumerate(file.names)}
        self._rows = [
            ["t", *file.of_kind("state"), *file.of_kind("fixed")],
            file.of_kind("parameter", "derived"),
        ]
        self._addresses = {key: (row, k) for row in self._rows for k, key in enumerate(row)}
        self._done: dict[str, sp.Expr] = {}
        self._faults: dict[str, InputError] = {}
        self._reading: dict[str, None] = {}
        self._tests: dict[sp.Expr, sp.Basic] = {}
        self._budget = Budget()

    def read(self, tree: Tree, place: Place, owner: Declared | None = None) -> sp.Expr:
        with blamed_on(place):
            return self._value(tree, Scope(place, owner))

    def quantity(self, key: str) -> sp.Expr:
        """The formula of a fixed or derived quantity. One that is a plain number counts as a parameter."""
        declared = self.file.names[key]
        if key in self._reading:
            names = [self.file.names[k].name for k in [*self._reading, key][[*self._reading].index(key) :]]
            raise InputError(f"The definitions are circular: {' -> '.join(names)}.", declared.place)
        if key in self._faults:
            raise InputError(self._faults[key].cause, self._faults[key].place)
        if key not in self._done:
            self._reading[key] = None
            try:
                value = self.read(declared.formula, declared.place, declared)
            except InputError as error:
                self._faults[key] = error
                raise
            finally:
                del self._reading[key]
            if value.is_number:
                self.values[self.symbols[key]] = value
            self._done[key] = value
        return self._done[key]

    def _value(self, tree: Tree, scope: Scope) -> sp.Expr:
        if tree.kind == "number":
            value = number_at(tree.text, scope.place)
        elif tree.kind == "name":
            value = self._name(tree.text, scope)
        elif tree.kind == "call":
            value = self._call(tree, scope)
        elif tree.kind == "chain":
            value = self._chain(tree, scope)
        else:
            value = self._value(tree.parts[0], scope)
            if tree.text == "not":
                value = self._indicator(sp.Not(self._truth(value, scope.place)), scope.place)
            value = -value if tree.text == "-" else value
        return self._budget.spend(value, scope.place)

    def _name(self, name: str, scope: Scope) -> sp.Expr:
        key, owner = name.lower(), scope.owner
        if key in scope.bound:
            return scope.bound[key]
        if key == "pi":
            return sp.pi
        if key == "i'":
            if scope.index is None:
                raise InputError("i' is the index of a sum, and this is outside any.", scope.place)
            return sp.Integer(scope.index)
        declared = self.file.names.get(key)
        if key != "t" and (declared is None or declared.kind == "function"):
            raise InputError(self._unknown(name), scope.place)
        if owner and owner.kind == "derived" and (not declared or declared.kind in ("state", "fixed")):
            raise InputError(
                f"{owner.name} is derived from parameters, so it cannot use {name}.", owner.place
            )
        if declared is None:
            return self.now
        if declared.kind in ("fixed", "derived"):
            if owner and owner.kind == declared.kind and self._order[key] > self._order[owner.name.lower()]:
                warn(
                    f"{declared.name} is used before it is defined. XPPAUT would take its last value; "
                    "the present one is taken here.",
                    owner.place,
                )
            if not self.quantity(key).is_number:
                return self.quantity(key)
        symbol = self.symbols[key]
        return self.values[symbol] if symbol in self.frozen else symbol

    def _unknown(self, name: str) -> str:
        if name.lower() in (*self.file.names, *_ARITIES):
            return f"{name} is a function. Give it its arguments."
        if any(name.lower() == aux.name.lower() for aux in self.file.aux):
            return f"{name} is declared with aux, so no formula can use it. Declare it without aux."
        known = (declared.name for declared in self.file.names.values())
        return f'"{name[:30]}" is not declared.{suggestion(name[:30], known)}'

    def _chain(self, tree: Tree, scope: Scope) -> sp.Expr:
        place, combine = scope.place, sp.Add if tree.operators[0] in "+-|" else sp.Mul
        parts = [self._value(tree.parts[0], scope)]
        for operator, part in zip(tree.operators, tree.parts[1:], strict=True):
            right = self._value(part, scope)
            if operator in ("+", "-", "*"):
                parts.append(-right if operator == "-" else right)
            elif operator == "/":
                parts.append(raised(right, sp.S.NegativeOne, place))
            else:
                result = self._binary(operator, self._budget.combined(combine, parts, place), right, place)
                parts = [self._budget.spend(result, place)]
        return self._budget.combined(combine, parts, place)

    def _binary(self, operator: str, left: sp.Expr, right: sp.Expr, place: Place) -> sp.Expr:
        if operator == "^":
            return raised(left, right, place)
        if operator in COMPARISONS:
            return self._indicator(compared(operator, left, right, place), place)
        tests = [self._truth(side, place) for side in (left, right)]
        return self._indicator(joined("and" if operator == "&" else "or", tests, place), place)

    def _truth(self, value: sp.Expr, place: Place) -> sp.Basic:
        return self._tests[value] if value in self._tests else compared("!=", value, sp.S.Zero, place)

    def _indicator(self, test: sp.Basic, place: Place) -> sp.Expr:
        """1 where the test holds, and 0 elsewhere."""
        self._budget.reserve(_TEST_STEPS, place)
        if isinstance(test, sp.Ge | sp.Le | sp.Gt | sp.Lt):
            value = called("heaviside", [test.gts - test.lts, sp.S(int(test.rel_op[-1] == "="))], place)
        else:
            value = chosen([(sp.S.One, test), (sp.S.Zero, sp.true)], place)
        if not value.is_number:
            self._tests[value] = test
        return value

    def _call(self, tree: Tree, scope: Scope) -> sp.Expr:
        key, place, parts = tree.text.lower(), scope.place, tree.parts
        function = self.file.names.get(key)
        if key in _REFUSED:
            raise unsupported(f"{_REFUSED[key]} ({key})", place)
        if key in scope.bound or key in ("t", "pi") or (function and function.kind != "function"):
            raise InputError(f"{tree.text} is not a function. For a product, write {tree.text}*(...).", place)
        if not function and key not in _ARITIES:
            raise InputError(self._unknown(tree.text), place)
        wanted, clauses = (
            len(function.arguments) if function else _ARITIES[key],
            {"if": 2, "sum": 1}.get(key, 0),
        )
        if len(parts) != wanted:
            counts = f"{wanted - clauses} argument(s), not {len(parts) - clauses}"
            raise InputError(f"{tree.text} takes {counts}.", place)
        if function:
            return self._expanded(function, [self._value(part, scope) for part in parts], scope)
        if key == "if":
            return self._branches(parts, scope)
        if key == "sum":
            return self._sum(parts, scope)
        if key in ("delay", "shift", "del_shft"):
            return self._addressed(key, parts, scope)
        return self._standard(key, [self._value(part, scope) for part in parts], place)

    def _standard(self, key: str, arguments: list[sp.Expr], place: Place) -> sp.Expr:
        if key == "heav":
            return self._indicator(compared(">=", arguments[0], sp.S.Zero, place), place)
        if key == "erfc":
            return 1 - called("erf", arguments, place)
        if key == "atan2":
            return _angle(arguments[0], arguments[1], place)
        if key == "mod" and (
            arguments[1].has(*self.varying) or not valued(arguments[1], self.values, place).is_positive
        ):
            raise unsupported("mod by anything but a positive constant", place)
        return called(_CALLS[key], arguments, place)

    def _expanded(self, function: Declared, arguments: list[sp.Expr], scope: Scope) -> sp.Expr:
        if function.name in scope.calls:
            raise unsupported(f"a function that calls itself ({function.name})", scope.place)
        bound = dict(zip(map(str.strip, function.arguments), arguments, strict=True))
        for name in (name.strip() for name in function.arguments if name != name.strip()):
            if (name in self.file.names or name == "t") and bound[name] != self._name(
                name, Scope(scope.place)
            ):
                raise InputError(
                    f"With a space beside it, XPPAUT takes {name} for the model's own {name}, and not for the "
                    "argument. Take out the space.",
                    function.place,
                )
        inner = replace(scope, place=function.place, bound=bound, calls=(*scope.calls, function.name))
        return self._value(function.formula, inner)

    def _branches(self, parts: tuple[Tree, ...], scope: Scope) -> sp.Expr:
        test = self._truth(self._value(parts[0], scope), scope.place)
        if test in (sp.true, sp.false):
            return self._value(parts[1 if test else 2], scope)
        then, otherwise = (self._value(part, scope) for part in parts[1:])
        return chosen([(then, test), (otherwise, sp.true)], scope.place)

    def _whole(self, tree: Tree, scope: Scope) -> int:
        formula = self._value(tree, scope)
        if formula.has(*self.varying):
            raise unsupported("a sum or a shift whose index varies in time", scope.place)
        self.counted |= formula.free_symbols
        return int(sp.N(valued(formula, self.values, scope.place), 30))

    def _sum(self, parts: tuple[Tree, ...], scope: Scope) -> sp.Expr:
        if scope.index is not None:
            raise unsupported("a sum inside a sum", scope.place)
        low, high = (self._whole(part, scope) for part in parts[:2])
        self._budget.reserve(high - low, scope.place)
        terms = [self._value(parts[2], replace(scope, index=index)) for index in range(low, high + 1)]
        return self._budget.combined(sp.Add, terms, scope.place)

    def _addressed(self, call: str, parts: tuple[Tree, ...], scope: Scope) -> sp.Expr:
        """shift counts along the states and then the fixed quantities, or along the parameters."""
        key, place = parts[0].text.lower(), scope.place
        if parts[0].kind != "name" or key in scope.bound or key not in self._addresses:
            raise InputError(f"The first argument of {call} must be the name of a variable.", place)
        row, position = self._addresses[key]
        position += self._whole(parts[1], scope) if call != "delay" else 0
        if not 0 <= position < len(row):
            raise InputError(f"This shift of {parts[0].text} leads to no variable.", place)
        value = self._name(key := row[position], replace(scope, bound={}))
        if call == "shift":
            return value
        if key == "t" or self.file.names[key].kind != "state":
            raise InputError(f"XPPAUT can delay only a variable with an equation, which {key} is not.", place)
        lag = self._value(parts[-1], scope)
        if lag.has(*self.varying):
            raise unsupported("a delay that depends on time or on a state", place)
        if fault := lag_fault(valued(lag, self.values, place), (), {}):
            raise InputError(f"The delay of {value} {fault}.", place)
        if number_at(*self.file.options.get("delay", ("0", place))) <= 0:
            raise InputError(
                "XPPAUT ignores a delay unless the file gives the longest one. Add a line such as @ delay=10.",
                place,
            )
        return Delayed(value, lag)


def _angle(y: sp.Expr, x: sp.Expr, place: Place) -> sp.Expr:
    """atan2, from atan."""
    pieces = [
        (sp.atan(y / x), compared(">", x, sp.S.Zero, place)),
        (sp.pi / 2 - sp.atan(x / y), compared(">", y, sp.S.Zero, place)),
        (-sp.pi / 2 - sp.atan(x / y), compared("<", y, sp.S.Zero, place)),
        (sp.pi, compared("<", x, sp.S.Zero, place)),
    ]
    return chosen([*pieces, (sp.S.Zero, sp.true)], place)

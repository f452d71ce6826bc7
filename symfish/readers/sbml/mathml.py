"""libSBML's syntax trees to SymPy expressions, with the model's functions written out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import libsbml
import sympy as sp

from symfish.errors import InputError, Place, suggestion
from symfish.model.exact import decimal_number
from symfish.readers.conditions import chosen
from symfish.readers.functions import Budget
from symfish.readers.sbml.operators import ARITIES, applied, as_condition, as_number, from_double

TIME = sp.Symbol("t")
_OPERATORS = {
    getattr(libsbml, constant): name
    for name in ARITIES
    for family in ("", "FUNCTION_", "LOGICAL_", "RELATIONAL_")
    if hasattr(libsbml, constant := f"AST_{family}{name.upper()}")
}
_CONSTANTS = {
    libsbml.AST_CONSTANT_E: sp.E,
    libsbml.AST_CONSTANT_PI: sp.pi,
    libsbml.AST_CONSTANT_TRUE: sp.true,
    libsbml.AST_CONSTANT_FALSE: sp.false,
    libsbml.AST_NAME_TIME: TIME,
    libsbml.AST_NAME_AVOGADRO: decimal_number("6.02214179e23"),  # as Level 3 fixes it
}


class Meanings(Protocol):
    """What formulas refer to. `before` asks for the value up to the start, in place of the one from it on."""

    def value(self, name: str, before: bool, place: Place) -> sp.Expr: ...

    def rate_of(self, expr: sp.Expr, before: bool, place: Place) -> sp.Expr: ...

    def delayed(self, expr: sp.Expr, lag: sp.Expr, place: Place) -> sp.Expr: ...


@dataclass(frozen=True)
class Scope:
    """Where a formula stands: `local` holds a reaction's own parameters, or a function's arguments."""

    place: Place
    local: Mapping[str, Any] = field(default_factory=dict)
    calls: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Argument:
    """Read when it is used, because rateOf needs it as a function of time even in an initial assignment."""

    node: Any
    scope: Scope
    values: dict[bool, Any] = field(default_factory=dict)


def _children(node: Any) -> list[Any]:
    return [node.getChild(k) for k in range(node.getNumChildren())]


def _operands(node: Any) -> list[Any]:
    """libSBML nests a long sum or product in pairs."""
    if node.getType() not in (libsbml.AST_PLUS, libsbml.AST_TIMES):
        return _children(node)
    found, waiting = [], [node]
    while waiting:
        if (part := waiting.pop()).getType() == node.getType():
            waiting += _children(part)
        else:
            found.append(part)
    return found


def _number(node: Any, place: Place) -> sp.Expr:
    if node.isRational():
        return applied("divide", [sp.Integer(node.getNumerator()), sp.Integer(node.getDenominator())], place)
    if node.getType() == libsbml.AST_REAL_E:
        power = applied("power", [sp.Integer(10), sp.Integer(node.getExponent())], place)
        return from_double(node.getMantissa()) * power
    return sp.Integer(node.getInteger()) if node.isInteger() else from_double(node.getReal())


def _check_arity(name: str, count: int, arity: range, place: Place) -> None:
    if count not in arity:
        wanted = " to ".join(map(str, sorted({arity[0], arity[-1]})))
        raise InputError(f"{name} takes {wanted} argument{'s' * (wanted != '1')}, not {count}.", place)


class MathReader:
    def __init__(self, meanings: Meanings, functions: Mapping[str, Any]) -> None:
        self.meanings, self.functions = meanings, functions
        self._budget = Budget()

    def read(self, node: Any, scope: Scope, before: bool) -> sp.Expr:
        return as_number(self._read(node, scope, before))

    def _read(self, node: Any, scope: Scope, before: bool) -> Any:
        return self._budget.spend(self._value(node, scope, before), scope.place)

    def _value(self, node: Any, scope: Scope, before: bool) -> Any:
        kind, place = node.getType(), scope.place
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if node.isNumber():
            return _number(node, place)
        if kind == libsbml.AST_NAME:
            return self._name(node.getName(), scope, before)
        parts = _operands(node)
        if kind in _OPERATORS:
            _check_arity(name := _OPERATORS[kind], len(parts), ARITIES[name], place)
            return applied(name, [self._read(part, scope, before) for part in parts], place)
        if kind == libsbml.AST_FUNCTION_PIECEWISE:
            return self._piecewise(parts, scope, before)
        if kind == libsbml.AST_FUNCTION_RATE_OF:
            _check_arity("rateOf", len(parts), range(1, 2), place)
            return self.meanings.rate_of(self.read(parts[0], scope, False), before, place)
        if kind == libsbml.AST_FUNCTION_DELAY:
            _check_arity("delay", len(parts), range(2, 3), place)
            expr, lag = (self.read(part, scope, before) for part in parts)
            return self.meanings.delayed(expr, lag, place)
        if kind == libsbml.AST_FUNCTION:
            return self._call(node.getName(), parts, scope, before)
        raise InputError(f'The MathML element "{node.getName() or "unknown"}" is not supported here.', place)

    def _name(self, name: str, scope: Scope, before: bool) -> Any:
        if name not in scope.local and scope.calls:
            raise InputError(
                f'The function {scope.calls[-1]} uses "{name}", which is not its argument.', scope.place
            )
        if name not in scope.local:
            return self.meanings.value(name, before, scope.place)
        if not isinstance(bound := scope.local[name], _Argument):
            return bound
        if before not in bound.values:
            bound.values[before] = self._read(bound.node, bound.scope, before)
        return bound.values[before]

    def _piecewise(self, parts: list[Any], scope: Scope, before: bool) -> sp.Expr:
        """A piece that cannot be reached is not read, since it may divide by zero."""
        pieces = []
        for value, *test in (parts[k : k + 2] for k in range(0, len(parts), 2)):
            condition = as_condition(self._read(test[0], scope, before), scope.place) if test else sp.true
            if condition is not sp.false:
                pieces.append((self.read(value, scope, before), condition))
            if condition is sp.true:
                break
        return chosen(pieces, scope.place) if pieces else sp.nan

    def _call(self, name: str, arguments: list[Any], scope: Scope, before: bool) -> Any:
        function, place = self.functions.get(name), scope.place
        if function is None or function.getBody() is None:
            hint = suggestion(name, self.functions) if function is None else ""
            raise InputError(f'The function "{name}" is not defined in the file.{hint}', place)
        if name in scope.calls:
            raise InputError(f"The function {name} is defined through itself.", place)
        names = [function.getArgument(k).getName() for k in range(function.getNumArguments())]
        _check_arity(name, len(arguments), range(len(names), len(names) + 1), place)
        local = {own: _Argument(node, scope) for own, node in zip(names, arguments, strict=True)}
        return self._read(function.getBody(), replace(scope, local=local, calls=(*scope.calls, name)), before)

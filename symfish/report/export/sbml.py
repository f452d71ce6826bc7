"""A model as SBML Level 3 Version 2: each state is a species with a rate rule."""

from collections.abc import Sequence
from html import escape
from typing import Any, ClassVar

import sympy as sp

from symfish.algebra.delayed import delayed_values
from symfish.errors import InputError
from symfish.model.model import Model, require_model
from symfish.readers.sbml.reading import require_libsbml
from symfish.report.export.names import identifier, remarks, vetted_names
from symfish.report.export.syntax import ATOM, Syntax, Written, numeral

_SAME = "exp sqrt sin cos tan cot sec csc sinh cosh tanh coth sech csch abs min max floor ceiling factorial"
_DIGITS = 15  # all that libSBML writes of a number


class _Infix(Syntax):
    """For libSBML's parser. Symbols are numbered, because it takes names such as `time` and `inf` for its own."""

    functions: ClassVar = {
        **{name: name for name in _SAME.split()},
        **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
        "log": "ln",
    }
    connectives: ClassVar = ("&&", "||", "!")

    def function(self, expr: sp.Expr) -> Written:
        if isinstance(expr, sp.sign | sp.Heaviside):
            below, middle = (-1, 0) if isinstance(expr, sp.sign) else (0, self(expr.args[1]))
            x = self.within(expr.args[0], ATOM)
            return f"piecewise(1, {x} > 0, {below}, {x} < 0, {middle})", ATOM
        return super().function(expr)

    def delayed(self, state: sp.Symbol, lag: sp.Expr) -> str:
        return f"delay({self(state)}, {self(lag)})"

    def cases(self, pieces: Sequence[tuple[sp.Expr, sp.Basic]]) -> str:
        parts = (self(part) for piece in pieces for part in piece if part is not sp.true)
        return f"piecewise({', '.join(parts)})"


def _with(element: Any, **attributes: Any) -> None:
    for name, value in attributes.items():
        getattr(element, f"set{name[0].upper()}{name[1:]}")(value)


def _line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


class _Writer:
    def __init__(self, model: Model, libsbml: Any) -> None:
        self.model, self.libsbml = model, libsbml
        first_ids = {s.name: name for name, s in model._ids.items() if s.is_Symbol}
        # SBML reserves no word, but libRoadRunner takes the id `time` for its clock.
        self.ids = vetted_names(
            model, ["time"], spelling=lambda n: first_ids.get(n) or identifier(n), length=1000
        )
        self.write = _Infix(model, {symbol: f"v{k}" for k, symbol in enumerate(self.ids)})
        self.write.known[model.time] = "time"
        self.numbered = {self.write.names[symbol]: name for symbol, name in self.ids.items()}
        self.document = libsbml.SBMLDocument(3, 2)
        self.sbml = self.document.createModel()

    def math(self, formula: str) -> Any:
        if (tree := self.libsbml.parseL3Formula(formula)) is None:
            raise InputError("A formula of this model is too large for libSBML. Write it as .txt instead.")
        waiting = [tree]
        while waiting:
            node = waiting.pop()
            waiting += map(node.getChild, range(node.getNumChildren()))
            if node.getType() == self.libsbml.AST_NAME:
                node.setName(self.numbered[node.getName()])
            elif node.isInteger() and abs(node.getInteger()) >= 2**31:  # MathML's integers have 32 bits
                node.setValue(float(node.getInteger()))
        return tree

    def declare(self, element: Any, symbol: sp.Symbol, attribute: str, value: sp.Expr | None) -> None:
        """A value that no short decimal holds is an initial assignment too."""
        _with(element, id=self.ids[symbol], name=_line(self.model.meanings.get(symbol, "")))
        if value is None:
            return
        if value.is_number:
            _with(element, **{attribute: float(numeral(value))})
        if not value.is_number or sp.Rational(f"{float(value):.{_DIGITS}g}") != value:
            formula = self.math(self.write(value))
            _with(self.sbml.createInitialAssignment(), symbol=self.ids[symbol], math=formula)

    def start(self, state: sp.Symbol) -> sp.Expr | None:
        """Before t = 0, a delay sees a state's initial assignment."""
        model = self.model
        start, past = model.initial.get(state), model.history.get(state)
        if past is None or not delayed_values(model.rates.values()):
            return start
        is_continuous = start is None or start == past.xreplace({model.time: sp.S.Zero})
        return past if is_continuous else sp.Piecewise((past, model.time < 0), (start, True))

    def text(self) -> str:
        model, sbml, ids = self.model, self.sbml, self.ids
        _with(sbml, name=_line(model.title))
        if notes := " ".join(remarks(model, ids)):
            sbml.setNotes(f'<p xmlns="http://www.w3.org/1999/xhtml">{escape(notes, quote=False)}</p>')
        home = "habitat"
        while home in ids.values():
            home += "_"
        _with(sbml.createCompartment(), id=home, size=1, spatialDimensions=3, constant=True)
        for state in model.states:
            species = sbml.createSpecies()
            _with(
                species,
                compartment=home,
                hasOnlySubstanceUnits=False,
                boundaryCondition=False,
                constant=False,
            )
            self.declare(species, state, "initialConcentration", self.start(state))
        for symbol in (*model.parameters, *model.definitions):
            parameter = sbml.createParameter()
            parameter.setConstant(symbol not in model.definitions)
            self.declare(parameter, symbol, "value", model.values.get(symbol))
        for name, formula in self.write.definitions(model.definitions):
            _with(sbml.createAssignmentRule(), variable=self.numbered[name], math=self.math(formula))
        for state, rate in model.rates.items():
            _with(sbml.createRateRule(), variable=ids[state], math=self.math(self.write(rate)))
        return str(self.libsbml.writeSBMLToString(self.document))


def sbml_text(model: Model) -> str:
    require_model(model)
    require_libsbml()
    import libsbml

    return _Writer(model, libsbml).text()

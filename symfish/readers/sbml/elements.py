"""An SBML model's elements by their ids, with what sets each of them."""

from collections import defaultdict
from typing import Any

from symfish.errors import InputError, Place, suggestion
from symfish.readers.sbml.document import place_of


class Elements:
    """A rule or an initial assignment with no formula has no effect, as Level 3 Version 2 says.

    Attributes:
        quantities: all that has a value in formulas.
        changes: for a species, each reaction that changes it, with its reference there and a sign.
    """

    def __init__(self, model: Any, origin: Place) -> None:
        self.origin = origin
        self.quantities: dict[str, Any] = {}
        self.species, self.compartments, self.reactions = (
            self._declared(elements)
            for elements in (
                model.getListOfSpecies(),
                model.getListOfCompartments(),
                model.getListOfReactions(),
            )
        )
        self._declared(model.getListOfParameters())
        sides = [
            (name, reference, sign)
            for name, reaction in self.reactions.items()
            for sign, side in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts()))
            for reference in side
        ]
        self.references = self._declared(reference for _, reference, _ in sides if reference.isSetId())
        self.functions: dict[str, Any] = {}
        for function in model.getListOfFunctionDefinitions():
            self._add(self.functions, function.getId(), function)
        self.assigned, self.driven, self.started = dict[str, Any](), dict[str, Any](), dict[str, Any]()
        for rule in model.getListOfRules():
            self._set(self.driven if rule.isRate() else self.assigned, rule.getVariable(), rule)
        for assignment in model.getListOfInitialAssignments():
            self._set(self.started, assignment.getSymbol(), assignment)
        for species in self.species.values():
            self.require(species.getCompartment(), self.compartments, "compartment", self.place(species))
        self.changes: dict[str, list[tuple[str, Any, int]]] = defaultdict(list)
        for reaction, reference, sign in sides:
            self.require(name := reference.getSpecies(), self.species, "species", self.place(reference))
            if self.species[name].getBoundaryCondition():
                continue
            if self.species[name].getConstant() or name in self.assigned or name in self.driven:
                how = "is constant" if self.species[name].getConstant() else "has a rule"
                raise InputError(
                    f"The reaction {reaction} changes {name}, which {how}. Make it a boundary species.",
                    self.place(reference),
                )
            self.changes[name].append((reaction, reference, sign))

    def place(self, element: Any) -> Place:
        return place_of(element, self.origin)

    def require(self, name: str, table: dict[str, Any], kind: str, place: Place) -> None:
        if name not in table:
            raise InputError(f'The model has no {kind} "{name}".{suggestion(name, table)}', place)

    def _add(self, table: dict[str, Any], name: str, element: Any) -> None:
        if not name:
            raise InputError(f"This {element.getElementName()} has no id.", self.place(element))
        if name in table:
            raise InputError(
                f'The id "{name}" is declared twice. Rename one of the two.', self.place(element)
            )
        table[name] = element

    def _declared(self, elements: Any) -> dict[str, Any]:
        table = {}
        for element in elements:
            self._add(self.quantities, element.getId(), element)
            table[element.getId()] = element
        return table

    def _set(self, table: dict[str, Any], name: str, setter: Any) -> None:
        place = self.place(setter)
        self.require(name, self.quantities, "id", place)
        if name in self.reactions:
            raise InputError(f"{name} is a reaction, which only its kinetic law can set.", place)
        if not has_math(setter, place):
            return
        if name in table or name in self.assigned or (table is self.assigned and name in self.driven):
            raise InputError(f"{name} is set twice. Keep one rule or assignment for it.", place)
        table[name] = setter


def has_math(element: Any, place: Place) -> bool:
    """Level 1 has formulas as text, which libSBML leaves unparsed if they are faulty."""
    if element is not None and element.getMath() is None and element.getLevel() == 1:
        raise InputError("This formula cannot be read.", place)
    return element is not None and element.getMath() is not None

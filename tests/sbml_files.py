"""Small SBML files from a few lines of notation, and the public files beside the checkout."""

import csv
from pathlib import Path

import libsbml
import numpy as np

PUBLIC = Path(__file__).parents[2] / "shared" / "sbml"
CASES = sorted(PUBLIC.glob("cases/*/*.xml"))
BIOMODELS = sorted(PUBLIC.glob("biomodels/*.xml"))


def _math(formula):
    node = libsbml.parseL3Formula(formula)
    assert node is not None, libsbml.getLastParseL3Error()
    return node


def _set(element, **attributes):
    for name, value in attributes.items():
        getattr(element, f"set{name[0].upper()}{name[1:]}")(value)
    return element


def document(
    *,
    compartments=None,
    species=None,
    parameters=None,
    reactions=None,
    rates=None,
    rules=None,
    starts=None,
    functions=None,
    level=(3, 2),
):
    """A species is a concentration in C, or its attributes. A reaction is (stoichiometry, law, own parameters).

    A stoichiometry is a signed number, or the pair of an id and such a number.
    """
    made = libsbml.SBMLDocument(*level)
    model, varying = made.createModel(), {*(rates or ()), *(rules or ())}
    for name, formula in (functions or {}).items():
        _set(model.createFunctionDefinition(), id=name, math=_math(formula))
    for name, size in (compartments or {"C": 1}).items():
        own = size if isinstance(size, dict) else {"size": size}
        _set(model.createCompartment(), id=name, constant=name not in varying, **own)
    for name, start in (species or {}).items():
        usual = {
            "compartment": "C",
            "hasOnlySubstanceUnits": False,
            "boundaryCondition": False,
            "constant": False,
        }
        own = start if isinstance(start, dict) else {"initialConcentration": start}
        _set(model.createSpecies(), id=name, **usual | own)
    for name, value in (parameters or {}).items():
        own = {} if value is None else {"value": value}
        _set(model.createParameter(), id=name, constant=name not in varying, **own)
    for name, (changes, law, *own) in (reactions or {}).items():
        reaction = _set(model.createReaction(), id=name, reversible=False, fast=False)
        for changed, count in changes.items():
            label, count = count if isinstance(count, tuple) else ("", count)
            reference = reaction.createProduct() if count > 0 else reaction.createReactant()
            _set(
                reference, id=label, species=changed, stoichiometry=abs(count), constant=label not in varying
            )
        kinetics = _set(reaction.createKineticLaw(), math=_math(law))
        for local, value in (own[0] if own else {}).items():
            _set(
                kinetics.createLocalParameter() if level[0] > 2 else kinetics.createParameter(),
                id=local,
                value=value,
            )
    for create, table in ((model.createRateRule, rates), (model.createAssignmentRule, rules)):
        for name, formula in (table or {}).items():
            _set(create(), variable=name, math=_math(formula))
    for name, formula in (starts or {}).items():
        _set(model.createInitialAssignment(), symbol=name, math=_math(formula))
    return made


def saved(folder, made=None, **parts):
    path = folder / "model.xml"
    path.write_text(libsbml.writeSBMLToString(made or document(**parts)), encoding="utf-8")
    return path


def expected_of(path):
    """A test suite case's times, its expected columns by their formulas in ids, and its two tolerances."""
    stem = path.parent / path.parent.name
    lines = Path(f"{stem}-settings.txt").read_text().splitlines()
    settings = {
        key: value.replace(",", " ").split() for key, _, value in (line.partition(":") for line in lines)
    }
    header, *rows = filter(None, csv.reader(Path(f"{stem}-results.csv").read_text().splitlines()))
    table, read = np.array(rows, dtype=float), libsbml.readSBML(str(path))
    model = read.getModel()

    def formula(name):
        species = model.getSpecies(name)
        if (
            species is None
            or model.getCompartment(species.getCompartment()).getSpatialDimensionsAsDouble() == 0
        ):
            return name
        if species.getHasOnlySubstanceUnits():
            return f"{name}/{species.getCompartment()}" if name in settings["concentration"] else name
        return f"{name}*{species.getCompartment()}" if name in settings["amount"] else name

    columns = {formula(name.strip()): table[:, k] for k, name in enumerate(header) if k}
    return table[:, 0], columns, float(settings["absolute"][0]), float(settings["relative"][0])

"""Other people's SBML files: the test suite's own results, and libRoadRunner's runs of the BioModels."""

import numpy as np
import pytest
from sbml_files import BIOMODELS, CASES, expected_of

import symfish as sf


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.parent.name)
def test_a_case_of_the_sbml_test_suite_as_read_and_as_written_back(path, tmp_path):
    times, columns, absolute, relative = expected_of(path)
    sf.export(model := sf.load(path), tmp_path / "again.xml")
    assert columns
    for run in (sf.simulate(model, times), sf.simulate(sf.load(tmp_path / "again.xml"), times)):
        for formula, expected in columns.items():
            np.testing.assert_allclose(run[formula], expected, rtol=relative, atol=absolute, err_msg=formula)


@pytest.mark.parametrize("path", BIOMODELS, ids=lambda path: path.stem)
def test_a_biomodel_runs_as_in_roadrunner(path):
    peer = pytest.importorskip("roadrunner").RoadRunner(str(path))
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-12, 1e-22
    species = peer.model.getFloatingSpeciesIds()
    others = [*peer.model.getGlobalParameterIds(), *peer.model.getReactionIds()]
    expected = peer.simulate(0, 20, 101, ["time", *(f"[{name}]" for name in species), *others])
    run = sf.simulate(sf.load(path), expected[:, 0])
    for name, values in zip([*species, *others], np.transpose(expected)[1:], strict=True):
        np.testing.assert_allclose(run[name], values, rtol=1e-6, atol=1e-9 * abs(values).max(), err_msg=name)

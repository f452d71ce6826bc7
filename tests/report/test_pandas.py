"""Results as data frames. The numbers are those of x' = -k x, which is x(0) exp(-k t)."""

import sys

import numpy as np
import pytest

import symfish as sf

pandas = pytest.importorskip("pandas")
DECAY = sf.parse("x' = -k x; k = 1; x(0) = 2")
LOGISTIC = sf.parse("x' = x (1 - x) - h; h = 0.16; x(0) = 1")


def test_a_run():
    frame = sf.simulate(DECAY, [0, 1, 2]).to_pandas(["x", "k x^2"])
    assert list(frame) == ["t", "x", "k x^2"]
    assert frame["k x^2"].to_numpy() == pytest.approx(4 * np.exp(-2 * frame.t), rel=1e-6)


def test_a_spatial_run_has_a_row_for_each_time_and_place():
    model = sf.parse("N' = diff(N, x, 2)/pi^2; 0 < x < 1; N(x, 0) = cos(pi x)")
    frame = sf.simulate(model, [0, 1]).to_pandas()
    assert frame.N.to_numpy() == pytest.approx(np.exp(-frame.t) * np.cos(np.pi * frame.x), abs=1e-4)


def test_a_sweep_and_its_summaries():
    values = {"k": [1, 2], "x": [3, 4, 5]}
    frame = sf.sweep(DECAY, values, [0, 1], grid=True).to_pandas()
    assert list(frame) == ["run", "k", "x(0)", "status", "t", "x"] and len(frame) == 12
    assert frame.x.to_numpy() == pytest.approx(frame["x(0)"] * np.exp(-frame.k * frame.t), rel=1e-6)
    final = sf.sweep(DECAY, {"k": [1, 2]}, [0, 1], summary="final").to_pandas()
    assert final.x.to_numpy() == pytest.approx(2 * np.exp(-final.k), rel=1e-6)
    own = sf.sweep(DECAY, {"k": [1, 2]}, [0, 1], summary=lambda t, values: values[:, 0]).to_pandas()
    assert list(own.value_0) == [2, 2]


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (lambda: sf.norms(DECAY, {"k": [0.9, 1.1]}, [0, 1, 2]), ["parameter"]),
        (lambda: sf.percent_change(DECAY, {"k": [2]}, [0, 1]), ["parameter", "column"]),
        (lambda: sf.local_sensitivity(DECAY, ["k"], [0, 1]), ["parameter", "column"]),
        (lambda: sf.elasticities(DECAY, "1 + k^2"), ["parameter", "column", "formula"]),
        (lambda: sf.bifurcations(LOGISTIC, {"h": (0, 1)}), ["verdict"]),
    ],
)
def test_a_table_is_its_csv_file_with_numbers_as_numbers(result, words, tmp_path):
    sf.save(table := result(), tmp_path / "table.csv")
    frame = table.to_pandas()
    assert list(frame.select_dtypes(exclude="number")) == words
    pandas.testing.assert_frame_equal(frame, pandas.read_csv(tmp_path / "table.csv"))


def test_equilibria_and_a_fit():
    points = sf.numeric_equilibria(LOGISTIC).to_pandas().sort_values("x")
    assert list(points.x) == [0.2, 0.8] and list(points.verdict) == ["unstable", "stable"]
    times = np.arange(5.0)
    fitted = sf.fit(DECAY, pandas.DataFrame({"t": times, "x": 2 * np.exp(-times / 2)}), ["k"]).to_pandas()
    assert list(fitted.name) == ["k"] and fitted.estimate[0] == pytest.approx(0.5)


def test_without_pandas_the_error_says_what_to_install(monkeypatch):
    run = sf.simulate(DECAY, 1)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(sf.SymfishError, match="pip install pandas"):
        run.to_pandas()

import _thread
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import symfish as sf

TIMES = np.arange(24.0)
LOGISTIC = sf.parse("x' = r x (1 - x/K); r = 1; K = 10; x(0) = 1")
ENGINES = pytest.mark.parametrize("engine", ["scipy", "compiled"])


def logistic(r, K, start, t):
    r, K, start = (np.reshape(v, (-1, 1)) for v in (r, K, start))
    return K * start / (start + (K - start) * np.exp(-r * t))


def drawn(model, count):
    generator = np.random.default_rng(1)
    return {p: float(model.values[p]) * generator.uniform(0.8, 1.2, count) for p in model.parameters}


@ENGINES
@given(
    st.lists(
        st.tuples(st.floats(0.01, 5), st.floats(1e-3, 1e6), st.floats(1e-9, 1e3)), min_size=1, max_size=5
    )
)
def test_logistic_runs_match_the_closed_form(engine, cases):
    r, K, start = np.transpose(cases)
    runs = sf.sweep(LOGISTIC, {"r": r, "K": K, "x(0)": start}, TIMES, engine=engine)
    assert runs.ok.all()
    np.testing.assert_allclose(runs["x"], logistic(r, K, start, TIMES), rtol=2e-7)


@pytest.mark.parametrize("name", ["prey_reserve", "marine_reserve", "tilapia_perch"])
def test_the_engines_agree_and_threads_change_nothing(name):
    model = sf.load(name)
    values = drawn(model, 1500)
    one, three = (sf.sweep(model, values, TIMES, threads=n) for n in (1, 3))
    few = sf.sweep(model, {p: v[-4:] for p, v in values.items()}, TIMES)
    assert (one.engine, few.engine) == ("compiled", "scipy")
    assert one.ok.all() and np.array_equal(one.values, three.values)
    np.testing.assert_allclose(one.values[-4:], few.values, rtol=1e-4 if name == "tilapia_perch" else 1e-6)


def test_a_grid_columns_and_summaries():
    r, K = [0.5, 1, 2], [5, 10]
    options = {"grid": True, "columns": ["r x"]}
    runs = sf.sweep(LOGISTIC, {"r": r, "K": K}, [3, 1], **options)
    assert runs.shape == (3, 2) and list(runs.inputs("K")) == K * 3
    exact = runs.inputs("r")[:, None] * logistic(runs.inputs("r"), runs.inputs("K"), 1, np.array([3, 1]))
    np.testing.assert_allclose(runs["r x"], exact, rtol=1e-7)
    for summary, expected in {
        "final": exact[:, 0],
        "mean": exact.mean(1),
        "min": exact[:, 1],
        "max": exact[:, 0],
    }.items():
        found = sf.sweep(LOGISTIC, {"r": r, "K": K}, [3, 1], summary=summary, **options)
        np.testing.assert_allclose(found["r x"], expected, rtol=1e-7)


@ENGINES
def test_stiff_runs_finish_and_failures_spoil_nothing(engine):
    model = sf.parse("x' = -k (x - y) + b x^2/c; y' = -y; x(0) = 1; y(0) = 1")
    values = {"k": [1e7, 0, 2, 2, np.nan], "b": [0, 1, 0, 0, 0], "c": [1, 1, 0, 1, 1]}
    runs = sf.sweep(model, values, [0.5, 10], engine=engine)
    assert list(runs.status) == [
        "stiff" if engine == "compiled" else "ok",
        "blow-up",
        "undefined",
        "ok",
        "undefined",
    ]
    assert "blows up near t = " in runs.reason(1) and "0/0" in runs.reason(2) and runs.reason(0) is None
    assert np.isnan(runs.values[~runs.ok]).all()
    np.testing.assert_allclose(runs["x"][[0, 3], 1], [np.exp(-10), 2 * np.exp(-10) - np.exp(-20)], rtol=1e-6)


@ENGINES
def test_a_short_pulse_is_not_stepped_over(engine):
    model = sf.parse("x' = -a x heaviside(t - 50) heaviside(50.1 - t); x(0) = 1")
    runs = sf.sweep(model, {"a": [5, 1]}, [100], engine=engine)
    np.testing.assert_allclose(runs["x"][:, 0], np.exp([-0.5, -0.1]), rtol=1e-7)


def test_seasons_are_compiled_but_moving_pulses_are_not():
    a = np.linspace(0.1, 3, 500)
    runs = sf.sweep(sf.parse("x' = (1 + a sin(w t)) x; x(0) = 1"), {"a": a, "w": 2 * a}, [5])
    assert runs.engine == "compiled"
    np.testing.assert_allclose(np.log(runs["x"][:, 0]), 5 + (1 - np.cos(10 * a)) / 2, atol=1e-6)
    with pytest.raises(sf.InputError, match="c moves the times"):
        sf.sweep(sf.parse("x' = exp(-1e4 (t - c)^2); x(0) = 0"), {"c": a}, [5], engine="compiled")


def test_functions_compile_as_scipy_has_them():
    model = sf.parse(
        "x' = a sqrt(y) - min(x, 1) + tanh(y) sin(t); y' = exp(-x) - y^1.3 + abs(log(1 + x))/5; x(0) = 0; y(0) = 1"
    )

    def rates(t, u):
        x, y = u
        return [
            0.7 * y**0.5 - min(x, 1) + np.tanh(y) * np.sin(t),
            np.exp(-x) - y**1.3 + abs(np.log(1 + x)) / 5,
        ]

    exact = solve_ivp(rates, (0, 23), [0, 1], "DOP853", TIMES, rtol=1e-12, atol=1e-13).y.T
    np.testing.assert_allclose(
        sf.sweep(model, {"a": 0.7}, TIMES, engine="compiled").values[0], exact, atol=2e-6
    )


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        ({"k": [1]}, {}, "Did you mean K"),
        ({"r": [1, 2], "K": [1, 2, 3]}, {}, "2 and 3 values"),
        ({"r": []}, {}, "not empty"),
        ({"r": ["fast"]}, {}, "must be numbers"),
        ({"r": [1]}, {"threads": 0}, "threads must be"),
        ({"r": [1]}, {"summary": "last"}, "final, mean"),
        (dict.fromkeys(("r", "K", "x"), np.arange(1e4)), {"grid": True}, "GB"),
    ],
)
def test_bad_requests_are_refused(values, options, cause):
    with pytest.raises(sf.InputError, match=cause):
        sf.sweep(LOGISTIC, values, TIMES, **options)


def test_progress_is_shown_and_an_interrupt_ends_the_threads(capsys, request):
    # A shell starts a background job with interrupts ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    before, batches = threading.active_count(), []

    def interrupting(times, values):
        batches.append(len(values))
        if len(batches) == 3:
            _thread.interrupt_main()
        return values[:, -1]

    with pytest.raises(KeyboardInterrupt):
        sf.sweep(
            LOGISTIC,
            {"r": np.linspace(1, 2, 5_000_000)},
            TIMES,
            summary=interrupting,
            progress=True,
            threads=2,
        )
    assert sum(batches) < 2_500_000 and "runs" in capsys.readouterr().err
    assert not [t for t in threading.enumerate()[before:] if t.name.startswith("ThreadPool")]


SCRIPT = """
import numpy as np, symfish as sf
model = sf.parse("x' = -r x; x(0) = 1")
print(sf.sweep(model, {"r": np.linspace(0, 1, 10**6)}, np.linspace(0, 1, 101), summary="final")["x"][-1])
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_a_million_summaries_fit_and_the_cache_survives_races_and_damage(tmp_path):
    def started():
        return subprocess.Popen(
            [sys.executable, "-c", SCRIPT],
            stdout=subprocess.PIPE,
            env={**os.environ, "SYMFISH_CACHE": str(tmp_path)},
        )

    outputs = [process.communicate()[0] for process in [started(), started()]]
    entries = list(tmp_path.glob("__pycache__/*.nb?"))
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:40])
    assert entries
    for output in (*outputs, started().communicate()[0]):
        last, kilobytes = map(float, output.split())
        assert last == pytest.approx(np.exp(-1)) and kilobytes < 500_000


def test_a_process_pool_gives_the_same_numbers():
    values = {"r": np.linspace(0.1, 2, 2000)}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = sf.sweep(LOGISTIC, values, TIMES, executor=pool, summary="mean")
    assert np.array_equal(found.values, sf.sweep(LOGISTIC, values, TIMES, summary="mean").values)


def test_a_dask_cluster_may_lose_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    r, mark = np.linspace(0.1, 2, 20_000), str(tmp_path / "lost")

    def dying_once(times, values):
        if values[0, 1, 0] > 2.5 and not os.path.exists(mark):
            os.mkdir(mark)
            os._exit(1)
        return values[:, -1]

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "local_directory": tmp_path,
    }
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        found = sf.sweep(LOGISTIC, {"r": r}, TIMES, executor=client, summary=dying_once)
    assert os.path.exists(mark) and found.ok.all()
    np.testing.assert_allclose(found.values, logistic(r, 10, 1, 23), rtol=1e-7)

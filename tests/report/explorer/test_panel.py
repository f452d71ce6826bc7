"""The panel as a program drives it."""

import re
import subprocess
import sys
from collections import Counter
from html import escape
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import symfish as sf
from symfish.report.explorer.scene import Stage

QUOTA = "x' = r x (1 - x/K) - h; r = 1; K = 10; h = 2; x(0) = 5"


def sliders(panel):
    return {row.children[1].description: row.children[1] for row in panel.widget.children[1].children}


def view(panel):
    return panel.widget.children[-1].value


def test_a_slider_moves_the_run_the_stock_and_the_catch():
    """The logistic equation's closed form, with r - q E for r and K (1 - q E/r) for K."""
    panel = sf.explore(sf.load("gordon_schaefer"), times=30)
    sliders(panel)["E"].value = 40.00000000000001
    stock = 50 / (1 + 4 * np.exp(-0.4 * panel.run.t))
    assert panel.values["E"] == 40 and panel.model == sf.load("gordon_schaefer").with_values(E=40)
    assert panel.run["x"] == pytest.approx(stock, rel=1e-5)
    assert panel.stock == pytest.approx(stock, rel=1e-5) and panel.catch == pytest.approx(
        0.4 * stock, rel=1e-5
    )
    assert "stable</span></td><td>50</td><td>20</td><td>−0.4</td>" in view(panel)
    assert "floating-point search, and are not proved" in view(panel)
    panel.set(E=10, K=200)
    assert (sliders(panel)["E"].value, sliders(panel)["K"].value) == (10, 200)
    assert "<td>175</td><td>17.5</td>" in view(panel)


def test_the_curve_is_drawn_where_the_axes_say():
    panel = sf.explore(sf.parse("x' = a; a = -2; x(0) = 6"), times=[2, 0, 5])
    labels = re.findall(r'd="M\d+ ([\d.]+)H\d+"/><text[^>]*>([^<]+)<', view(panel))
    heights = {float(text.replace("−", "-")): float(y) for y, text in labels}
    places = {
        float(text): float(x)
        for x, text in re.findall(r'<text x="([\d.]+)"[^>]*"middle">([^<]+)<', view(panel))
    }
    path = re.search(r'"sf-curve"[^>]* d="([^"]+)"', view(panel))[1]
    drawn = list(map(float, re.findall(r"[\d.]+", path)))
    assert drawn == [places[0], heights[6], places[2], heights[2], places[5], heights[-4]]


def test_a_delay_run_and_a_delayed_catch_match_the_method_of_steps():
    """x' = -a x(t - tau) with the history 1 gives 1 - a t, and then a^2 (t - tau)^2/2 more."""
    model = sf.parse("x' = -a x(t - tau); a = 1; tau = 1; x(0) = 1")
    panel = sf.explore(model, times=3, catch="a x(t - tau)")
    panel.set(a=0.5, tau=1.5)
    t = panel.run.t
    assert panel.stock == pytest.approx(1 - t / 2 + np.maximum(t - 1.5, 0) ** 2 / 8, abs=1e-6)
    assert panel.catch == pytest.approx((1 - np.maximum(t - 1.5, 0) / 2) / 2, abs=1e-6)
    assert panel.run["a x(t - tau)"] == pytest.approx(panel.catch)


@pytest.mark.parametrize("name", ["prey_reserve", "tilapia_perch", "delayed_reserve", "mackey_glass"])
def test_the_run_is_that_of_simulate(name):
    panel = sf.explore(sf.load(name), times=10)
    panel.set({p: 1.1 * value for p, value in panel.values.items()})
    assert panel.run.values == pytest.approx(sf.simulate(panel.model, panel.run.t).values, rel=1e-3)


def work_during(action):
    """The calls of Python's compiler, of numba's, and of anything in SymPy, by name."""
    calls = Counter()

    def note(frame, event, argument):
        if event == "c_call" and argument in (compile, exec, eval):
            calls[argument.__name__] += 1
        elif event == "call" and frame.f_globals.get("__name__", "").startswith(("sympy", "numba")):
            calls[frame.f_code.co_name] += 1

    sp.core.cache.clear_cache()
    sys.setprofile(note)
    try:
        action()
    finally:
        sys.setprofile(None)
    return calls


COMPILING = {"compile", "exec", "eval", "lambdify"}
DERIVING = {"__new__", "_from_args", "flatten", "diff", "fdiff", "subs", "xreplace", "evalf", "_sympystr"}


@pytest.mark.parametrize(
    ("text", "moves"),
    [
        ("x' = r x (1 - x/K) - a x y/(1 + x); y' = a x y/(1 + x) - d y; d = 0.2", {"K": 3, "r": 0, "a": 2}),
        (
            "x' = x (1 - x^n) - k (x - y); y' = k (x - y); x(0) = s; s = 0.2; k = 1",
            {"n": 0.5, "k": 4e5, "s": 0},
        ),
        ("x' = x (1 - x); x(0) = s", {"s": 0}),
        ("x' = x (1 - x) - E x heaviside(sin(w t))", {"w": 2, "E": 0.5}),
        ("x' = x (1 - x) - h heaviside(x - 0.5); h = 0.1; x(0) = 0.2", {"h": 0.4}),
        ("x' = r x (1 - x(t - tau)) - E x max(sin(t), 0); x(t <= 0) = 1 + t/9", {"tau": 2, "E": 0.3}),
        ("x' = x(t - tau) - k x; k = 2", {"tau": 0.5, "k": 1e6}),
    ],
)
def test_nothing_is_derived_or_compiled_when_a_slider_moves(text, moves):
    """Also where the run becomes stiff, starts at zero or slides along a threshold."""
    model = sf.parse(text)
    panel = sf.explore(model, vary=dict.fromkeys(model.parameters, (0, 1000000.0)), times=8, catch="x")
    for name, value in moves.items():
        before = view(panel)
        calls = work_during(lambda name=name, value=value: setattr(sliders(panel)[name], "value", value))
        assert not calls.keys() & (COMPILING | DERIVING)
        assert view(panel) != before and "sf-fault" not in view(panel)


def test_that_count_sees_derivation_and_compiling():
    calls = work_during(lambda: sf.simulate(sf.parse("x' = 0.731 - x^5; x(0) = 1"), 1))
    assert {"lambdify", "exec", "__new__"} <= calls.keys()


@pytest.mark.parametrize(
    ("text", "name", "value", "message", "reached"),
    [
        ("x' = a x^2; a = 0.01; x(0) = 1", "a", 0.5, "x blows up near t = (2|1.9999)", 2),
        (QUOTA, "h", 5, "x blows up near t = 3.14159", np.pi),  # x - 5 = -5 tan(t/2)
        (QUOTA, "K", 0, "a rate is undefined, since K is 0", None),
        (
            "x' = -a sqrt(x) - a; a = 0.01; x(0) = 1",
            "a",
            1,
            "stops being real near t = 0.6137",
            2 - np.log(4),
        ),
        ("x' = x log(K/x); K = 2; x(0) = 1", "K", -1, "is not a real number at t = 0", None),
        ("x' = -x; x(0) = 1/a; a = 1", "a", 0, "the start of x is undefined", None),
        ("x' = -x(t - tau); tau = 1; x(0) = 1", "tau", -1, "the delay tau is negative", None),
        ("x' = a x^2 + 0.001 x(t - 5); a = 0.01; x(0) = 1", "a", 1, "x blows up near t = 0.999", 1),
    ],
)
def test_a_breakdown_is_a_message_and_leaves_nothing_stale(text, name, value, message, reached):
    panel = sf.explore(sf.parse(text), vary={name: (-1, 10)}, times=10)
    first, slider = view(panel), sliders(panel)[name]
    own, slider.value = slider.value, value
    assert re.search(message, panel.notes[0]) and re.search(f'role="alert">[^<]*{message}', view(panel))
    if reached is None:
        assert panel.run is None and "<svg" not in view(panel) and not panel.points
    else:
        assert 0.95 * reached < panel.run.t[-1] < reached
    slider.value = own
    assert view(panel) == first and not panel.notes


def test_a_run_that_is_too_long_stops_and_says_so():
    panel = sf.explore(sf.parse("x' = w y; y' = -w x; w = 1e6; x(0) = 1; y(0) = 0"), times=100)
    assert "too many steps" in panel.notes[0]
    assert [point.verdict for point in panel.points] == ["marginal"]


def test_an_interrupted_update_leaves_nothing_stale(monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    panel = sf.explore(sf.parse(QUOTA))
    monkeypatch.setattr(Stage, "scene", interrupted)
    with pytest.raises(KeyboardInterrupt):
        panel.set(h=1)
    assert "cut short" in view(panel) and "<svg" not in view(panel) and panel.run is None


def test_default_ranges_keep_to_what_the_model_allows():
    panel = sf.explore(
        sf.parse("x' = r x (1 - x/K) - (1 - m) x/(A + x) + c; r = 2; K = 50; m = 0.5; m < 1; A = 1; c = 0")
    )
    wanted = {"r": (0, 8), "K": (1, 200), "m": (0, 0.99), "A": (0.02, 4), "c": (0, 1)}
    assert {p.name: ends for p, ends in panel.ranges.items()} == wanted


def test_defaults_are_stated():
    panel = sf.explore(
        sf.parse("x' = r x (1 - m - x/K); m < 1; K = 9"), vary={"r": (2, 4), "K": (1, 5), "m": None}
    )
    assert panel.notes == (
        "The model leaves these open, so the panel begins with defaults: m = 0.5, r = 3, x(0) = 1.",
        "To fit their sliders, these do not begin at the model's values: K = 5.",
    )
    assert all(escape(message) in panel.widget.children[0].value for message in panel.notes)
    assert float(panel.points[1]["x"]) == pytest.approx(2.5)


def test_vary_takes_percentages_starts_and_groups():
    panel = sf.explore(
        sf.load("competition"), vary={"K1": "50%:150%", "x(0)": (0, 20), "r1+r2": (0, 2)}, times=1
    )
    assert list(sliders(panel)) == ["K1", "x(0)", "r1+r2"] and panel.ranges["K1"] == (50, 150)
    panel.set({"x(0)": 0}, r2=0.25)
    assert panel.model == sf.load("competition").with_values(x=0, r1=0.25, r2=0.25)
    assert not panel.run["x"].any()


def test_stock_and_catch_are_formulas():
    model = sf.load("prey_reserve")
    E, N1, P = map(model.symbol, ("E", "N1", "P"))
    assert sf.explore(sf.load("competition"), times=1).catch is None
    panel = sf.explore(model, times=1)
    assert panel.catch == pytest.approx(0.02 * panel.run["N1"])
    panel = sf.explore(model, times=1, catch=E * (N1 + P))
    assert panel.stock == pytest.approx(panel.run["N1"] + panel.run["P"])
    assert panel.catch == pytest.approx(2 * panel.stock)
    panel = sf.explore(model, times=1, stock="sqrt(N1 - 30)")
    assert "The stock has no finite value" in panel.notes[0] and "nan" not in view(panel)


def test_the_panel_says_what_no_longer_holds():
    panel = sf.explore(sf.parse("x' = a - b x + sin(t); a < b; a = 1; b = 2; x(0) = 0"), vary={"a": (0, 5)})
    panel.set(a=3)
    assert panel.notes == (
        "These values contradict the model's assumption a < b.",
        "The rates depend on time, so the model has no equilibria.",
    )


def test_users_text_stays_text():
    text = '"><img src=x onerror=alert(1)>'
    x, a = sp.Symbol("<script>x"), sp.Symbol(text)
    model = sf.Model({x: 1 / a - x}, title=text, meanings={x: text, a: text}, assume=[a < 2])
    panel, seen = sf.explore(model, vary={a: (0, 3)}, catch=a * x), set()

    class Reader(HTMLParser):
        def handle_starttag(self, tag, attributes):
            seen.update([tag, *(name for name, _ in attributes)])

    heading, controls, _ = panel.widget.children
    for value in (1, 0, 3):
        panel.set({a: value})
        Reader().feed(heading.value + controls.children[0].children[0].value + view(panel))
    assert {"svg", "h3", "title", "role"} <= seen and not seen & {"img", "script", "onerror"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": ["k"]}, 'no "k". Did you mean K'),
        ({"vary": {"r": (2, 1)}}, "r needs a range"),
        ({"vary": ["r", "r+K"]}, "r is varied twice"),
        ({"vary": {"r+K": "50%:200%"}}, "needs one range"),
        ({"catch": "h y"}, '<catch>:1:3: The model has no "y"'),
        ({"stock": 3}, "stock must be a formula"),
        ({"times": "long"}, "times must be numbers"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.explore(sf.parse(QUOTA), **options)


def test_a_bad_setting_changes_nothing():
    panel = sf.explore(sf.parse(QUOTA), vary=["h", "r"])
    for values, message in (
        ({"h": 9}, "from 0 to 8"),
        ({"h": "1"}, "must be a number"),
        ({"K": 5}, "K has no slider"),
    ):
        with pytest.raises(sf.InputError, match=message):
            panel.set({"r": 2, **values})
    assert panel.model == sf.parse(QUOTA)


def test_a_spatial_model_is_refused():
    with pytest.raises(sf.InputError, match="has diffusion, and the panel is for ordinary and delay"):
        sf.explore(sf.load("fisher_kpp"))


def test_ipywidgets_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with pytest.raises(sf.SymfishError, match=r"pip install \"symfish\[notebook\]\""):
        sf.explore(sf.parse(QUOTA))
    code = "import sys, symfish; sys.exit('ipywidgets' in sys.modules)"
    assert not subprocess.run([sys.executable, "-c", code], cwd=Path(sf.__file__).parents[1]).returncode

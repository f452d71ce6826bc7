"""The panel in JupyterLab under Chromium, moved by the mouse and the keyboard."""

import os

import pytest
from jupyter_lab import CHROMIUM, PATIENCE, notebook_page

CELLS = [
    "import symfish as sf",
    "sf.explore(sf.load('gordon_schaefer').with_values(E=30), vary={'E': (0, 100), 'K': (0, 200)})",
    "sf.explore(sf.load('hutchinson'), vary=['tau'])",
]


@pytest.mark.skipif(CHROMIUM is None and not os.environ.get("CI"), reason="Chromium is not installed")
def test_the_sliders_move_the_panel(tmp_path):
    """The Gordon-Schaefer stock is K (1 - q E/r), and Hutchinson's equation is unstable past r tau = pi/2."""
    pytest.importorskip("jupyterlab")
    expect = pytest.importorskip("playwright.sync_api").expect
    expect.set_options(timeout=1000 * PATIENCE)
    with notebook_page(tmp_path, CELLS) as page:
        fishery, delayed = (page.locator(".sf-explorer").nth(k) for k in range(2))
        stable = fishery.locator("tbody tr").first.locator("td")
        expect(delayed.locator(".sf-verdict")).to_have_text(["stable", "unstable"])
        expect(stable).to_have_text(["stable", "62.5", "18.75", "−0.5"])
        expect(fishery.locator(".sf-curve")).to_have_count(2)
        expect(fishery.get_by_text("are not proved")).to_be_visible()

        for _ in range(2):
            fishery.locator(".noUi-handle").first.press("ArrowRight")
        expect(stable).to_have_text(["stable", "60", "19.2", "−0.48"])

        fishery.locator(".noUi-handle").last.press("Home")
        expect(fishery.get_by_role("alert")).to_contain_text("K is 0")
        expect(fishery.locator("svg")).to_have_count(0)

        readout = fishery.locator(".widget-readout").last
        readout.fill("160")
        readout.press("Enter")
        expect(stable).to_have_text(["stable", "96", "30.72", "−0.48"])

        curve, track = (
            delayed.locator(".sf-curve").get_attribute("d"),
            delayed.locator(".noUi-target").bounding_box(),
        )
        delayed.locator(".noUi-handle").hover()
        page.mouse.down()
        page.mouse.move(track["x"] + 0.6 * track["width"], track["y"], steps=10)
        expect(delayed.locator(".sf-verdict")).to_have_text(["unstable", "unstable"])
        page.mouse.up()
        expect(delayed.locator(".sf-curve")).not_to_have_attribute("d", curve)
        expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)

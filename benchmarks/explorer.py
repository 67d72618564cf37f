"""How soon the explorer's panels follow a slider, for Rault's model: `python benchmarks/explorer.py`.

The time runs in the browser, from the slider's change until the new time series is there. It needs Chromium.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from browsing import Page, chromium, served

import contcanni as cc

MOVE = """new Promise((done) => {{
    const begin = performance.now(), series = model('series').properties.data.change
    const seconds = () => (performance.now() - begin) / 1000
    const arrived = () => {{
        series.disconnect(arrived)
        const arrival = seconds()
        requestAnimationFrame(() => setTimeout(() => done([arrival, seconds()])))
    }}
    series.connect(arrived)
    model('{slider}').value = {value}
}})"""


def delays(page, slider, values):
    found = []
    for value in values:
        found.append(page.run(MOVE.format(slider=slider, value=value)))
        page.wait("!model('status').text.startsWith('working')")
        time.sleep(0.2)
    (arrival, drawn), longest = np.median(found, axis=0), np.max(found)
    return (
        f"median {arrival:.3f} s until the panels have their values, {drawn:.3f} s until drawn; longest {longest:.3f} s"
    )


if __name__ == "__main__":
    with chromium() as browser, served("rault") as address:
        page = Page(browser, address).ready()
        page.wait_for_text("proof", "proved:")
        time.sleep(1)
        kappas = np.linspace(0.32, 0.98, 20).round(4)
        print("the free parameter:", delays(page, "slider", kappas))
        page.type("box", "0.7")
        print("another parameter:", delays(page, "slider d2", np.linspace(24, 36, 10).round(3)))
        page.type("box d2", "30")
        page.element("cycles", "input").click()
        page.wait_for_text("proof", "cycles")
        print("the free parameter, with the cycles:", delays(page, "slider", kappas))
    with tempfile.TemporaryDirectory() as folder:
        begin = time.perf_counter()
        cc.explore(cc.load("rault"), cycles=True).save(path := Path(folder, "rault.html"))
        print(f"the offline page with cycles: {time.perf_counter() - begin:.0f} s, {path.stat().st_size / 1e6:.1f} MB")

"""The time from a slider's move to the frame that shows it, in headless Chromium, for 500 points.

Run: python benchmarks/slider.py
"""

import common  # isort: skip

import warnings

import numpy as np
from browser import Tab, chromium

import rvfit

# The numbers and the curves come in one message. Bokeh paints in the next frame, which is done when another begins.
MOVES = """async (slider) => {
  const numbers = slider.getRootNode().querySelector("#numbers"), times = []
  const frame = () => new Promise(requestAnimationFrame)
  for (let k = 0; k < 40; k++) {
    const changed = new Promise((done) => new MutationObserver(done).observe(numbers, {childList: true}))
    const start = performance.now()
    slider.value = Number(slider.min) + (slider.max - slider.min) * (0.1 + k / 50)
    slider.dispatchEvent(new Event("input"))
    await changed
    await frame()
    await frame()
    times.push(performance.now() - start)
    await new Promise((done) => setTimeout(done, 100))
  }
  slider.dispatchEvent(new Event("change"))
  return times
}"""
ORBITS = [(263, 75), (1700, 30), (14.65, 20)]

if __name__ == "__main__":
    warnings.simplefilter("ignore", rvfit.RVFitWarning)
    common.use_all_cores()
    verdicts = common.Verdicts()
    for count in (1, 3):
        planets = [rvfit.Keplerian(period=period, K=K, e=0.2) for period, K in ORBITS[:count]]
        data = rvfit.simulate(planets, n_obs=500, baseline=4000, instruments=2, mstar=1)
        console = rvfit.open_console(data, periods=[period for period, _ in ORBITS[:count]], browser=False)
        with chromium() as browser:
            tab = Tab(browser, console.url)
            tab.press("b")
            times = tab.page.get_by_label("Slide b.e").evaluate(MOVES)
            tab.settle()
        console.stop()
        detail = f"slowest tenth {np.percentile(times, 90):.0f} ms"
        verdicts.check(f"median ms with {count} planets", np.median(times), at_most=100, detail=detail)
    verdicts.exit()

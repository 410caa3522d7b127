"""The console in headless Chromium, driven as a user drives it."""

import math
import os
import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import sync_playwright

CHROMIUM = os.environ.get("RVFIT_CHROMIUM") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
_PLACE = """([label, x, y]) => {
  const view = [...Bokeh.index.all_views()].find((one) => one.frame && one.model.left[0]?.axis_label === label)
  const box = view.el.getBoundingClientRect()
  return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
}"""


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        yield browser
        browser.close()


class Tab:
    """`faults` gathers the errors that the browser logs, and any request that is not to the console."""

    def __init__(self, browser, url, size=(1366, 768)):
        self.faults, self.url = [], url
        self.page = page = browser.new_page(viewport={"width": size[0], "height": size[1]})
        page.set_default_timeout(60_000)
        page.on("console", lambda entry: entry.type == "error" and self.faults.append(entry.text))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("request", self._note)
        page.on("websocket", self._note)
        page.goto(url)
        self.settle()

    def _note(self, request):
        parts = urlsplit(request.url)
        if parts.scheme not in ("blob", "data") and parts.netloc != urlsplit(self.url).netloc:
            self.faults.append(request.url)

    def text(self, name):
        return self.page.locator(f"#{name}").text_content()

    def settle(self):
        self.page.locator(".screen[data-idle=true]").wait_for()
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        self.settle()

    def type(self, label, text):
        (field := self.page.get_by_label(label, exact=True)).fill(str(text))
        field.press("Enter")
        self.settle()

    def upload(self, *files):
        before = self.page.locator(".screen").get_attribute("data-turn")
        self.page.locator("#files").set_input_files(files)
        self.page.locator(f".screen:not([data-turn='{before}'])").wait_for()
        self.settle()

    def click(self, axis, x, y):
        """At a place in the first plot whose vertical axis has this label. It must change the numbers."""
        before = self.text("numbers")
        self.page.mouse.click(*self.page.evaluate(_PLACE, [axis, x, y]))
        self.page.locator("#numbers", has_not_text=before).wait_for()
        self.settle()

    def drag(self, name, share):
        box = self.page.get_by_label(f"Slide {name}", exact=True).bounding_box()
        self.page.mouse.move(box["x"] + box["width"] / 2, middle := box["y"] + box["height"] / 2)
        self.page.mouse.down()
        self.page.mouse.move(box["x"] + math.floor(share * box["width"]), middle, steps=8)
        self.page.mouse.up()
        self.settle()

    def download(self, name, folder):
        with self.page.expect_download() as waiting:
            self.press(name)
        waiting.value.save_as(path := folder / waiting.value.suggested_filename)
        return path

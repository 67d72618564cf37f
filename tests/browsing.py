"""Driving the explorer in the system's Chromium, as a user would."""

import shutil
import subprocess
import sys
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
_MODEL = "const model = (name) => Bokeh.documents.at(-1).get_model_by_name(name);"
_VIEW = "const view = (name) => Bokeh.index.get_one(model(name));"


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-quic"])


@contextmanager
def served(*arguments):
    """The address of `contcanni explore`."""
    command = [sys.executable, "-m", "contcanni", "explore", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield next(word for word in process.stdout.readline().split() if word.startswith("http"))
        finally:
            process.terminate()


class Page:
    """Models of the page go by their names. `errors` and `requests` have all that the browser saw."""

    def __init__(self, browser, address, size=LAPTOP):
        self.tab, self.errors, self.requests = browser.new_page(viewport=size), [], []
        self.tab.set_default_timeout(60_000)
        self.tab.on("pageerror", lambda error: self.errors.append(str(error)))
        self.tab.on("request", lambda request: self.requests.append(request.url))
        self.tab.goto(address)

    def ready(self):
        self.wait("window.Bokeh?.documents.at(-1)?.is_idle && model('proof').text")
        return self

    def run(self, expression):
        return self.tab.evaluate(f"() => {{ {_MODEL} {_VIEW} return {expression} }}")

    def wait(self, condition):
        self.tab.wait_for_function(f"() => {{ {_MODEL} {_VIEW} return {condition} }}")

    def element(self, name, selector):
        element = self.tab.evaluate_handle(
            f"() => {{ {_MODEL} {_VIEW} return view('{name}').shadow_el.querySelector('{selector}') }}"
        )
        return element.as_element()

    def text(self, name):
        return self.run(f"model('{name}').text")

    def wait_for_text(self, name, words):
        self.wait(f"model('{name}').text.includes({words!r})")

    def column(self, source, key):
        return self.run(f"Array.from(model('{source}').data['{key}'], (x) => x?.map ? Array.from(x) : x)")

    def type(self, name, text):
        box = self.element(name, "input")
        box.fill(text)
        box.press("Enter")

    def choose(self, name, **option):
        self.element(name, "select").select_option(**option)

    def slide(self, name, share):
        track = self.element(name, ".noUi-base")
        self.wait(f"!view('{name}').shadow_el.querySelector('.noUi-state-tap')")  # it takes no click while it glides
        box = track.bounding_box()
        track.click(position={"x": min(max(share * box["width"], 1), box["width"] - 1), "y": box["height"] / 2})

    def pixel(self, plot, x, y):
        self.run(f"view('{plot} plot').el.scrollIntoView({{block: 'nearest'}})")
        self.tab.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        return self.run(
            f"((v, box) => [box.left + v.frame.x_scale.compute({x}), box.top + v.frame.y_scale.compute({y})])"
            f"(view('{plot} plot'), view('{plot} plot').el.getBoundingClientRect())"
        )

    def click(self, plot, x, y):
        self.tab.mouse.click(*self.pixel(plot, x, y))

    def hover(self, plot, x, y):
        self.tab.mouse.move(*self.pixel(plot, x, y), steps=3)

    def press(self, label):
        self.tab.get_by_role("button", name=label).click()

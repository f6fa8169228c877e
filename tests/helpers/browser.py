"""A headless Chromium, and the explorer in it as a user handles it."""

import json
import os
import shutil

import numpy as np
import pytest


def start_chromium(width=1280, height=720):
    """Both programs are named, so that Selenium downloads nothing."""
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    driver = shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("Chromium and chromedriver are not both on PATH")
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--disable-dev-shm-usage"]
    flags += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    flags += [f"--window-size={width},{height + 200}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    for flag in flags:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    browser = webdriver.Chrome(options, webdriver.ChromeService(driver))
    browser.set_script_timeout(180)  # A busy machine must not fail a test.
    set_size(browser, width, height)
    return browser


def set_size(browser, width, height):
    """Of the page itself, whatever the window adds around it."""
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)


class Page:
    """An explorer that is open. Each action waits until it is drawn."""

    def __init__(self, browser, path, in_frame=False):
        self.browser, self.address = browser, path.as_uri()
        browser.get("about:blank")
        browser.get_log("performance")
        browser.get(self.address)
        if in_frame:
            browser.switch_to.frame(0)
        self.settle()

    def run(self, code, *arguments):
        return self.browser.execute_script(code, *arguments)

    def settle(self):
        self.browser.execute_async_script(
            """const done = arguments[0];
            let calm = 0;
            (function wait() {
              const words = document.getElementById("position")?.textContent ?? "";
              calm = window.explorer && !explorer.frame ? calm + 1 : 0;
              if (calm > 4 || words.includes("could not")) done();
              else requestAnimationFrame(wait);
            })();"""
        )

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def text(self, selector):
        return self.find(selector).text

    def click(self, selector):
        self.find(selector).click()
        self.settle()

    def choose(self, motif):
        self.click(f"#motifs button:nth-child({motif + 2})")

    def actions(self):
        from selenium.webdriver import ActionChains

        return ActionChains(self.browser, duration=0)

    def press(self, key):
        from selenium.webdriver import Keys

        self.actions().send_keys(getattr(Keys, key, key)).perform()
        self.settle()

    def pixel(self, figure, time, height):
        """Where a point of a figure lies in the browser's window."""
        return self.run(
            """const view = Bokeh.index.get_one(explorer.figures.get(arguments[0]));
            const {left, top} = view.el.getBoundingClientRect(), {x_scale, y_scale} = view.frame;
            return [left + x_scale.compute(arguments[1]), top + y_scale.compute(arguments[2])]
              .map(Math.round);""",
            figure,
            float(time),
            float(height),
        )

    def point_at(self, figure, time, height):
        """Actions that begin by moving the pointer there."""
        actions = self.actions()
        actions.w3c_actions.pointer_action.move_to_location(*self.pixel(figure, time, height))
        return actions

    def do(self, actions):
        actions.perform()
        self.settle()

    def hover(self, figure, time, height):
        self.do(self.point_at(figure, time, height))
        return self.text("#tooltip")

    def drag(self, figure, time, height, pixels):
        held = self.point_at(figure, time, height).click_and_hold()
        self.do(held.move_by_offset(pixels // 2, 0).move_by_offset(pixels // 2, 0).release())

    def scroll(self, time, amount):
        from selenium.webdriver.common.actions.wheel_input import ScrollOrigin

        origin = ScrollOrigin.from_viewport(*self.pixel("raster", time, 0.5))
        self.do(self.actions().scroll_from_origin(origin, 0, amount))

    @property
    def window(self):
        return self.run("const {start, end} = explorer.figures.get('window'); return [start, end]")

    def drawn(self, source, column):
        """A column of what Bokeh was given to draw."""
        code = "return Array.from(explorer.figures.get(arguments[0]).data[arguments[1]])"
        return np.array(self.run(code, source, column))

    def labels(self, axis):
        return self.run("return [...explorer.labels[arguments[0]].values()]", axis)

    def troubles(self):
        """The console's warnings and errors, and every request but that for the page."""
        logged = [one for one in self.browser.get_log("browser") if one["level"] != "INFO"]
        events = [
            json.loads(one["message"])["message"] for one in self.browser.get_log("performance")
        ]
        asked = [
            one["params"]["request"]["url"]
            for one in events
            if one["method"] == "Network.requestWillBeSent"
        ]
        inline = ("data:", "blob:", "about:", self.address)
        return [one["message"] for one in logged] + [
            url for url in asked if not url.startswith(inline)
        ]

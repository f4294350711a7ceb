"""The app in headless Chromium, with every request beyond loopback blocked and noted."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect

expect.set_options(timeout=60_000)
QUIET = (
    "--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic",
    "--no-first-run", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)  # fmt: skip


def launch(playwright):
    named = (shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome"))
    path = os.environ.get("CBR_RISK_CHROMIUM") or next(filter(None, named), playwright.chromium.executable_path)
    if not Path(path).exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("No Chromium: install it, or set CBR_RISK_CHROMIUM")
    return playwright.chromium.launch(executable_path=path, args=list(QUIET))


@contextmanager
def running_app(folder, environment):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "cbr_risk", "app", "--port", str(port), "--no-browser"]
    with subprocess.Popen(command, cwd=folder, env=os.environ | environment, stdout=subprocess.DEVNULL) as server:
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


class Visitor:
    def __init__(self, browser, url):
        self.context = browser.new_context(viewport={"width": 1366, "height": 900})
        self.outside, self.errors = [], []
        self.context.route(re.compile(r"^https?://(?!127\.0\.0\.1[:/])"), self._block)
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("dialog", lambda dialog: (self.errors.append("a script ran"), dialog.dismiss()))
        self.page.goto(url)
        self.sees("Years between releases")

    def _block(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def settle(self):
        for _ in range(2):  # a page may rerun itself once
            self.page.wait_for_timeout(350)
            expect(self.page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
        assert not self.page.get_by_test_id("stException").all_inner_texts()

    def sees(self, words):
        expect(self.page.get_by_text(words).filter(visible=True).first).to_be_visible()
        self.settle()

    def go(self, name):
        self.page.get_by_role("link", name=name, exact=True).first.click()
        self.settle()

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def types(self, label, text):
        self.field(label).fill(text)
        self.field(label).press("Enter")
        self.settle()

    def presses(self, name):
        self.page.get_by_role("button", name=name).first.click()
        self.settle()

    def clicks(self, words):
        self.page.get_by_text(words).filter(visible=True).first.click()
        self.settle()

    def chooses(self, label, option):
        self.page.get_by_role("combobox", name=label).click()
        self.page.get_by_role("option", name=option).first.click()
        self.settle()

    def uploads(self, label, *paths):
        self.page.get_by_test_id("stFileUploader").filter(has_text=label).locator("input").set_input_files(paths)
        self.page.wait_for_timeout(500)
        self.settle()

    def downloads(self, name, folder):
        with self.page.expect_download(timeout=90_000) as download:
            self.page.get_by_role("button", name=name).first.click()
        download.value.save_as(folder / download.value.suggested_filename)
        return folder / download.value.suggested_filename

    def edits(self, grid, x, row, text):
        """Type into the cell `x` pixels across in a row of an editable table."""
        grid.scroll_into_view_if_needed()
        for _ in range(2):
            grid.click(position={"x": x, "y": 35 * (row + 1) + 17})
            self.page.wait_for_timeout(400)
        editor = self.page.locator("#portal").locator("input, textarea").first
        editor.fill(text)
        self.page.wait_for_timeout(200)
        editor.press("Enter")
        self.settle()

    def map(self):
        frame = self.page.locator("iframe").first.element_handle().content_frame()
        frame.wait_for_function("window.cbrMap")
        return frame

    def clicks_map(self, lat, lon):
        frame = self.map()
        frame.evaluate("at => { cbrMap.closePopup(); cbrMap.setView(at, 13, {animate: false}); }", [lat, lon])
        frame.locator(".leaflet-container").click()
        return frame

"""Debian's Chromium, driven by Playwright, and its Firefox, driven by Marionette."""

import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from marionette_driver.marionette import Marionette
from playwright.sync_api import sync_playwright

from tests.support.peers import free_port, program

FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
SOFTWARE_WEBGL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]


@contextmanager
def chromium(*flags):
    executable = program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=[*FLAGS, *flags])
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def tab(browser, **options):
    """A page that fails the test if its console shows an error that the test has not taken."""
    with browser.new_context(**{"viewport": {"width": 1440, "height": 900}} | options) as context:
        page = context.new_page()
        page.set_default_timeout(20_000)
        page.errors = []
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("console", lambda line: line.type == "error" and page.errors.append(line.text))
        yield page
        assert not page.errors


@contextmanager
def firefox():
    """Playwright can drive only the patched Firefox that it ships."""
    port = free_port()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        # What it would fetch for itself goes to a port on loopback where nothing listens.
        proxies = {f"network.proxy.{kind}": '"127.0.0.1"' for kind in ("http", "ssl")}
        ports = {f"{name}_port": free_port() for name in proxies}
        settings = {"marionette.port": port, "network.proxy.type": 1, **proxies, **ports}
        lines = (f'user_pref("{name}", {value});\n' for name, value in settings.items())
        Path(profile, "user.js").write_text("".join(lines))
        command = [program("firefox-esr"), "--headless", "--marionette", "--profile", profile]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            try:
                browser = Marionette(port=port)
                browser.start_session(timeout=90)
                browser.set_window_rect(width=1440, height=900)
                yield browser
                browser.delete_session()
            finally:
                process.terminate()

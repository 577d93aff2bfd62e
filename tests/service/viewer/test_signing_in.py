"""The viewer behind the shipped Ingress's paths, with links, tokens and proxies that sign in."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect

from sinclair_service.routes.status import viewer_status
from tests.support.browser import tab
from tests.support.files import image, save
from tests.support.ingress import USER, ingress
from tests.support.peers import eventually
from tests.support.server import serving
from tests.support.viewer import press, shows, until

TOKEN = "a-long-token-for-these-tests-0123456789"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
FIRST, SECOND = (f"study=2.25.{n}&series=2.25.{n}.1" for n in (1, 2))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signing-in")
    for n, name in (1, "Abbott"), (2, "Baker"):
        uids = {"StudyInstanceUID": f"2.25.{n}", "SeriesInstanceUID": f"2.25.{n}.1"}
        save(
            image(np.eye(8, dtype="u1"), PatientName=name, PatientID=f"P{n}", **uids), folder / name
        )
    with serving(folder, workers=1, token=TOKEN) as running:
        yield running


@pytest.fixture(scope="module")
def proxy(server):
    with ingress(server, TOKEN) as client:
        yield client


@pytest.fixture
def page(browser, request):
    """The browser logs each refusal. Any other error fails the test."""
    user = getattr(request, "param", None)  # with one, Playwright turns the browser's cache off
    with tab(browser, ignore_https_errors=True, http_credentials=user) as opened:
        yield opened
        expected = ("Failed to load resource", "Content Security Policy")
        opened.errors[:] = [e for e in opened.errors if not any(words in e for words in expected)]


def sign(server, study, seconds=300):
    query = {"studyUID": study, "seconds": seconds}
    return server.post("/sign", params=query, headers=BEARER).json()["signature"]


def sees(page, name):
    shows(page, "Frame")
    expect(page.locator(".pane .patient").first).to_contain_text(name)
    expect(page.locator("#sign-in")).to_be_hidden()


def enter(page, token):
    page.get_by_label("Access token").fill(token)
    page.keyboard.press("Enter")


def set_session(page, proxy, value):
    page.context.add_cookies([{"name": "session", "value": value, "url": proxy.url}])


def test_the_status_is_open_and_gives_no_counts(server):
    reply = server.get("/viewer/status")
    assert reply.json() == {"ready": True, "reason": "", "demo": False}
    assert reply.headers["cache-control"] == "no-store"


def test_a_reader_signs_in_and_out_under_a_path_prefix(page, proxy):
    assert proxy.get("/pacs/readyz").status_code == 404
    page.goto(f"{proxy.url}/pacs/#{FIRST}")
    expect(page.locator("#sign-in")).to_contain_text("needs an access token")
    expect(page.locator("#sign-out")).to_be_hidden()
    page.keyboard.press("Escape")
    enter(page, "mistyped")
    expect(page.locator("#sign-in")).to_contain_text("was refused")
    enter(page, TOKEN)
    sees(page, "Abbott")
    page.reload()
    sees(page, "Abbott")

    page.locator("#sign-out").click()
    expect(page.locator("#sign-in")).to_contain_text("needs an access token")
    expect(page.locator("body")).not_to_contain_text("Abbott")
    assert TOKEN not in page.evaluate("JSON.stringify(sessionStorage)")


def test_back_after_a_sign_out_shows_nothing_from_the_browsers_cache(page, server):
    """Over plain HTTP, since a browser caches nothing under a certificate that it distrusts."""
    page.goto(f"{server.url}/#access_token={TOKEN}&{FIRST}")
    sees(page, "Abbott")
    page.goto(f"{server.url}/healthz")
    page.goto(f"{server.url}/#{SECOND}")
    sees(page, "Baker")
    page.locator("#sign-out").click()
    expect(page.locator("#sign-in")).to_be_visible()
    page.go_back()
    page.wait_for_url("**/healthz")
    page.go_back()
    expect(page.locator("#sign-in")).to_contain_text("needs an access token")
    expect(page.locator("body")).not_to_contain_text("Abbott")


def test_an_expired_link_gives_way_to_a_new_one(page, proxy, server):
    expired, asked = sign(server, "2.25.1", seconds=1), []
    eventually(lambda: server.get(f"/dicomweb/studies?signature={expired}").status_code == 401)
    page.goto(f"{proxy.url}/#access_token={expired}&{FIRST}")
    dialog = page.locator("#sign-in")
    expect(dialog).to_contain_text("This link no longer works")
    page.reload()
    expect(dialog).to_contain_text("This link no longer works")
    assert "token" not in dialog.inner_text().lower()
    expect(page.locator("#token")).to_be_hidden()

    fresh = sign(server, "2.25.2")
    page.on(
        "request", lambda r: fresh in r.headers.get("authorization", "") and asked.append(r.url)
    )
    page.goto(f"{proxy.url}/#access_token={fresh}&{SECOND}")
    sees(page, "Baker")
    until(page, lambda: asked)
    assert not [url for url in asked if "/studies/2.25.1/" in url]
    assert fresh not in page.url

    page.goto(f"{proxy.url}/#access_token={sign(server, '2.25.1')}&{FIRST}")
    sees(page, "Abbott")
    expect(page.locator("body")).not_to_contain_text("Baker")


@pytest.mark.parametrize("page", [USER], indirect=True)
def test_behind_basic_authentication_no_token_is_asked_for(page, proxy):
    assert proxy.get("/basic/").status_code == 401
    page.goto(f"{proxy.url}/basic/#{FIRST}")
    sees(page, "Abbott")
    expect(page.locator("#sign-out")).to_be_hidden()


def test_when_the_proxys_session_ends_a_reload_is_offered(page, proxy):
    set_session(page, proxy, "valid")
    page.goto(f"{proxy.url}/cookie/#{FIRST}")
    sees(page, "Abbott")
    others = [(SECOND, "Baker"), (FIRST, "Abbott")] * 2
    for ending, (link, name) in zip(["", "page", "401", "stale"], others, strict=True):
        set_session(page, proxy, ending)
        page.goto(f"{proxy.url}/cookie/#{link}")
        expect(page.locator("#sign-in"), ending).to_contain_text("Your session has ended")
        expect(page.locator("#token")).to_be_hidden()
        expect(page.locator("body")).not_to_contain_text("network")
        set_session(page, proxy, "valid")
        with page.expect_event("load"):
            press(page, "Reload")
        sees(page, name)


@pytest.mark.parametrize(
    ("workers", "reachable", "words"),
    [(0, True, "warming up"), (1, True, "being indexed"), (1, False, "cannot be reached")],
)
def test_the_status_says_why_it_is_not_ready(workers, reachable, words):
    service = SimpleNamespace(
        pool=SimpleNamespace(ready_workers=workers),
        source=SimpleNamespace(ready=False, status=lambda: {"reachable": reachable}),
        settings=SimpleNamespace(source="a folder"),
    )
    with ThreadPoolExecutor() as thread:  # Playwright's event loop may be running in this one
        reply = thread.submit(asyncio.run, viewer_status(SimpleNamespace(service=service))).result()
    status = json.loads(reply.body)
    assert not status["ready"]
    assert words in status["reason"]


def test_the_page_waits_and_says_why(page, proxy):
    warming = {"ready": False, "reason": "the service is warming up", "demo": False}
    page.route("**/viewer/status?*", lambda route: route.fulfill(json=warming))
    page.goto(f"{proxy.url}/#access_token={TOKEN}&{FIRST}")
    expect(page.locator("body")).to_contain_text("The service is warming up.")
    page.unroute("**/viewer/status?*")
    sees(page, "Abbott")

"""Both forms of the explorer in Chromium, at the widths of a laptop and a phone; and whom the server answers."""

import http.client
import math
from urllib.parse import urlsplit

import pytest
from browsing import PHONE, Page, served

import contcanni as cc
from contcanni.interactive import offline

TITLE = "<b>x</b> $$a^2$$ </script></title><script>window.injected = 1</script>"
MODEL = f"""kind = "ode"
name = "{TITLE}"
free = "p"
range = [0, 1]
[parameters]
p = 0.2
a = 0.5
w = 2.0
k = "1/a"
[equations]
x = "(p - a)*x - w*y - x*(x^2 + y^2)"
y = "w*x + (p - a)*y - y*(x^2 + y^2)"
[start]
x = 0.5
y = 0.0
"""
pytestmark = pytest.mark.xdist_group("explorer")


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    (path := tmp_path_factory.mktemp("explorer") / "hopf.toml").write_text(MODEL)
    return path


@pytest.fixture(scope="module")
def address(model_file):
    with served(model_file) as found:
        yield found


def wait_near(page, source, key, value):
    page.wait(f"Math.abs(model('{source}').data.{key}[0] - ({value})) < 2e-3")


def check_text_and_fit(page, own):
    assert (
        page.tab.title() == TITLE
        and page.tab.get_by_text(TITLE, exact=True).is_visible()
        and not page.run("window.injected")
    )
    page.tab.set_viewport_size(PHONE)
    page.wait("['diagram', 'phase', 'series', 'spectrum'].every((name) => view(name + ' plot').el.offsetLeft < 20)")
    page.wait(f"document.documentElement.scrollWidth <= {PHONE['width']} && view('diagram plot').el.offsetWidth > 340")
    assert not page.errors and all(url.startswith((own, "blob:", "data:")) for url in page.requests)


def test_the_live_page(browser, address, tmp_path):
    page = Page(browser, address).ready()
    page.wait_for_text("proof", "proved: these are all")
    page.slide("slider", 0.9)
    wait_near(page, "roots", "x", page.run("model('slider').value") - 0.5)
    assert page.run("model('slider').value") == pytest.approx(0.9, abs=0.02)
    page.hover("diagram", 0.5, 0)
    page.tab.get_by_text("Hopf, supercritical, omega = 2").wait_for()
    page.click("diagram", 0.5, 0)
    page.press("Follow its curve")
    page.wait("model('curves').data.xs.length && model('curve plot').visible")
    page.press("Follow its cycles")
    page.wait("model('branches').data.label.includes('cycles')")
    page.click("diagram", 0.75, 0.45)
    page.wait("model('spectrum plot').title.text.startsWith('Multipliers') && model('value').data.x[0] > 0.7")
    wait_near(page, "chosen", "y", math.sqrt(page.column("value", "x")[0] - 0.5))
    page.click("phase", 0.2, -0.3)
    page.wait("Math.hypot(model('start').data.x[0] - 0.2, model('start').data.y[0] + 0.3) < 0.02")
    page.type("box a", "0.25")
    wait_near(page, "points", "x", 0.25)
    page.wait("model('proof').text.includes('cycles') && !model('status').text.startsWith('working')")
    page.type("box a", "<i>0</i>")
    page.tab.get_by_text("a must be a number, not '<i>0</i>'").wait_for()
    for label, name in (("JSON", "saved.json"), ("PNG", "saved.png")):
        with page.tab.expect_download() as download:
            page.press(label)
        download.value.save_as(tmp_path / name)
    assert cc.read(tmp_path / "saved.json")["H1"].parameters["p"] == pytest.approx(0.25)
    assert (tmp_path / "saved.png").read_bytes().startswith(b"\x89PNG") and "'a': 0.25" in page.text("script")
    check_text_and_fit(page, address)


def test_the_offline_page(browser, model_file, command, monkeypatch, tmp_path):
    monkeypatch.setattr(offline, "_FREE_VALUES", 5)
    monkeypatch.setattr(offline, "_OTHER_VALUES", 3)
    assert (
        command("explore", model_file, "--cycles", "--slider", "a=0:0.75", "--slider", "w", "--html", "p.html")[0] == 0
    )
    page = Page(browser, (tmp_path / "p.html").as_uri()).ready()
    wait_near(page, "roots", "x", -0.3)
    page.slide("slider w", 1)
    page.wait("Math.abs(model('roots').data.y[0]) == 3")
    page.slide("slider p", 1)
    wait_near(page, "roots", "x", math.exp(-2 * math.pi / 3))
    page.click("diagram", 0.74, 0.02)
    wait_near(page, "roots", "x", 0.25)
    page.choose("solution", index=1)
    wait_near(page, "chosen", "y", 0.5)
    page.slide("slider a", 1)
    wait_near(page, "points", "x", 0.75)
    page.slide("slider a", 0)  # there k is undefined
    page.wait_for_text("message", "with a = 0, w = 3")
    assert page.column("points", "x") == pytest.approx([0.75]) and "proved" not in page.text("proof")
    check_text_and_fit(page, "file:")


def test_by_default_the_offline_page_has_two_further_sliders():
    sliders = offline.further_sliders(cc.explore(cc.load("rault"))._view, None)
    assert sliders == {"e": [5, 7.5, 10, 12.5, 15], "Kcap": [0.5, 0.75, 1, 1.25, 1.5]}


def status(address, path="/", **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc)
    connection.request("GET", path, headers={key.replace("_", "-"): value for key, value in headers.items()})
    return connection.getresponse().status


def test_the_server_answers_only_its_own_pages(address):
    port = urlsplit(address).port
    assert status(address) == status(address, Host=f"localhost:{port}") == 200
    for path in ("/", "/autoload.js?bokeh-autoload-element=1", "/metadata"):
        assert status(address, path, Host=f"other.example:{port}") == 403
        assert status(address, path, Origin="http://other.example") == 403
        assert status(address, path, Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="script") == 403
    socket = {
        "Upgrade": "websocket",
        "Connection": "Upgrade",
        "Sec_WebSocket_Version": "13",
        "Sec_WebSocket_Key": "AA==",
    }
    assert status(address, "/ws", Origin="http://other.example", **socket) == 403
    assert status(address, "/ws", Origin=f"http://localhost:{port + 1}", **socket) == 403


def test_a_port_that_is_taken_is_refused(address, command):
    assert urlsplit(address).hostname == "127.0.0.1"
    code, _, error = command(f"explore rault --no-browser --port {urlsplit(address).port}")
    assert code == 2 and "in use" in error

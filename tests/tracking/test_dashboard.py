"""The printed links, in a real browser."""

import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

import hsi_exp
from hsi_exp.tracking import dashboard
from tests.helpers import ONE_JOB, TINY


@contextmanager
def printed_links():
    command = [sys.executable, "-m", "hsi_exp", "ui"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            links = (
                found[0] for line in server.stdout if (found := re.search(r"http\S+#\S+", line))
            )
            yield next(links), next(links)
        finally:
            server.send_signal(signal.SIGTERM)


@pytest.mark.slow
def test_the_links_show_each_methods_accuracies_and_the_maps_side_by_side(cli):
    playwright = pytest.importorskip("playwright.sync_api")
    browser = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if browser is None:
        pytest.skip("Neither chromium nor google-chrome is installed")
    sweep = ("-m", "classifier.lam=1e-3,1e3,1", "repeats=2")
    cli("run", *TINY, ONE_JOB, "method=crc", *sweep)
    expected = hsi_exp.load_results().groupby("classifier.lam").oa.mean().sort_values()[::-1]
    with printed_links() as (table, maps), playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=browser).new_page(
            viewport={"width": 2200, "height": 900}
        )
        page.goto(table)

        def column(name):
            cells = page.locator(f'.ag-row [col-id$="`{name}`"]')
            playwright.expect(cells).to_have_count(3, timeout=90_000)
            by_height = sorted(cells.all(), key=lambda cell: cell.bounding_box()["y"])
            return [float(cell.inner_text()) for cell in by_height]

        assert column("oa") == pytest.approx(list(expected), abs=1e-3)
        assert column("classifier.lam") == list(expected.index)
        assert min(column("kappa")) < min(column("aa"))

        laptop = page.context.browser.new_page(viewport={"width": 1366, "height": 768})
        page.close()
        laptop.goto(maps)
        pictures = laptop.locator('img[src^="blob:"]')
        playwright.expect(pictures).to_have_count(3, timeout=90_000)
        # On a first visit, MLflow's Assistant panel takes a quarter of the screen.
        laptop.locator(
            '[data-component-id^="mlflow.assistant"][data-component-id$="close"]'
        ).click()
        laptop.screenshot(path="maps.png")
        for picture in pictures.all()[:2]:
            playwright.expect(picture).to_be_in_viewport(ratio=0.5)
        left, right = (picture.bounding_box() for picture in pictures.all()[:2])
        assert left["y"] == pytest.approx(right["y"], abs=10)
        assert left["x"] + 200 < right["x"] < 1366 - right["width"]


def test_a_busy_usual_port_gives_way_to_a_free_one(cli, monkeypatch):
    with socket.create_server((dashboard.HOST, 0)) as busy:
        monkeypatch.setattr(dashboard, "_USUAL_PORT", port := busy.getsockname()[1])
        assert not dashboard.is_listening(dashboard._free_port())
        assert "is in use" in cli("ui", f"port={port}", status=2)

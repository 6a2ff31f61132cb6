"""python -m benchmarks.screenshots FOLDER photographs the quickstart's report and dashboard.

The study runs in FOLDER. It needs `chromium` or `google-chrome`.
"""

import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from benchmarks.pictures import FOLDER
from tests.tracking.test_dashboard import printed_links

PATIENCE = 90_000  # milliseconds


def report(browser, path):
    page = browser.new_page(viewport={"width": 1280, "height": 1000})
    page.goto(path.resolve().as_uri())
    page.screenshot(path=FOLDER / "report.png")


def dashboard(browser):
    page = browser.new_page(viewport={"width": 1700, "height": 560})
    with printed_links() as (table, _):
        page.goto(table)
        expect(page.locator('.ag-row [col-id$="`oa`"]').first).to_be_visible(timeout=PATIENCE)
        page.locator('[data-component-id^="mlflow.assistant"][data-component-id$="close"]').click()
        page.screenshot(path=FOLDER / "dashboard.png", animations="disabled")


if __name__ == "__main__":
    program = shutil.which("chromium") or shutil.which("google-chrome")
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    with chdir(sys.argv[1]), sync_playwright() as driver:
        subprocess.run([sys.executable, "-m", "hsi_exp", "study", "quickstart"], check=True)
        browser = driver.chromium.launch(executable_path=program)
        report(browser, Path("outputs/quickstart/report.html"))
        dashboard(browser)

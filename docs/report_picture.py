"""Draws report.png, from the report of a run on UMAFall with `studies.subjects=true`.

    python docs/report_picture.py WORKSPACE/reports/index.html

It shows only scores, since the recordings have terms of their own.
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

# Keep the summary and three sections, and set them in two columns.
ARRANGE = """() => {
  const kept = ["What to do next", "What each sensor is worth", "Learning curve"];
  let isKept = true;
  for (const element of [...document.body.children]) {
    if (element.tagName === "H2") isKept = kept.includes(element.innerText);
    if (!isKept) element.remove();
  }
  document.body.lastElementChild.remove();
  document.querySelector("h2").style.cssText = "break-before: column; margin-top: 0";
  document.body.style.cssText = "max-width: none; columns: 2; gap: 3rem; margin: 1rem; padding: 0";
}"""

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1600, "height": 400})
    page.goto(Path(sys.argv[1]).resolve().as_uri())
    page.evaluate(ARRANGE)
    page.screenshot(path=Path(__file__).with_name("report.png"), full_page=True)

import json
import os
import re
import shutil
import subprocess
from html import unescape

import pytest

from netsquid_qmroute.report import files

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--window-size=1280,900"),
)
WATCH = """<head><script>
const problems = [];
addEventListener("error", (event) => problems.push(event.message ?? "a load failed"), true);
addEventListener("securitypolicyviolation", (event) => problems.push(event.blockedURI));
</script>"""
DRIVE = """<script>
addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const texts = (selector) => all(selector).map((element) => element.textContent);
  const click = (id) => document.getElementById(id).click();
  const drag = (time_s) => {
    document.getElementById("time").value = time_s;
    document.getElementById("time").dispatchEvent(new Event("input"));
  };
  const marked = (kind) => all(`#map .${kind}`).map((mark) => run.names[mark.dataset.node]).sort();
  const routes = () => all("#map .route:not(.planned)").map((p) => p.classList.value.slice(6));
  let answer = null;
  try { answer = (() => { SCRIPT })(); } catch (error) { problems.push(String(error)); }
  document.body.textContent = JSON.stringify({ answer, problems });
});
</script></body>"""


@pytest.fixture
def undrawn(monkeypatch):
    """Build the figures but skip rendering them, which takes most of a report's time."""
    monkeypatch.setattr(files, "_rendered", lambda *_: b'<svg xmlns="http://www.w3.org/2000/svg"/>')


@pytest.fixture
def browse(tmp_path):
    """Open a copy of a page, alone in a folder, and return what a script finds in it."""
    browser = next(filter(None, map(shutil.which, BROWSERS)), None)
    if browser is None:
        pytest.skip("no Chromium is installed")
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0

    def open_page(page, script):
        folder = tmp_path / "browser"
        folder.mkdir()
        html = page.read_text(encoding="utf-8").replace("<head>", WATCH)
        copy = folder / "page.html"
        copy.write_text(html.replace("</body>", DRIVE.replace("SCRIPT", script)), encoding="utf-8")
        flags = [*FLAGS, f"--user-data-dir={folder / 'profile'}", *["--no-sandbox"] * as_root]
        command = [browser, *flags, "--dump-dom", copy.as_uri()]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
        body = re.search(r"<body>(\{.*\})", done.stdout, re.DOTALL)
        assert body, done.stderr
        found = json.loads(unescape(body[1]))
        assert found["problems"] == []
        return found["answer"]

    return open_page

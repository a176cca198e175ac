"""A headless Chromium, the built book and a real JupyterLab, all on loopback.

QIFBOOK_CHROMIUM         the browser's executable (default: the first found on PATH)
QIFBOOK_SITE             the built book (default: _build/html)
QIFBOOK_REQUIRE_BROWSER  1 turns a missing browser or book from a skip into a failure

The fixtures last for this package, not for the session. Playwright keeps an event loop running
in the main thread, and it must be gone before nbval and nbclient start loops of their own.
"""

import json
import os
import secrets
import shutil
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import quote

import pytest

ROOT = Path(__file__).resolve().parents[2]
BROWSERS = ["chromium", "chromium-browser", "google-chrome"]


def unavailable(reason):
    if os.environ.get("QIFBOOK_REQUIRE_BROWSER") == "1":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


@pytest.fixture(scope="package")
def browser():
    """Playwright's Browser. Close the pages and contexts that you open in it."""
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        unavailable("Playwright is not installed; run 'make env-dev'")
    names = [chosen] if (chosen := os.environ.get("QIFBOOK_CHROMIUM")) else BROWSERS
    executable = next(filter(None, map(shutil.which, names)), None)
    if executable is None:
        unavailable(f"found no {' or '.join(names)}; install Chromium or set QIFBOOK_CHROMIUM")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=executable,
            args=[
                "--disable-background-networking",
                "--disable-component-update",
                # A page that asks for an outside address fails without reaching the network.
                "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            ],
        )
        yield chromium
        chromium.close()


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


class QuietServer(ThreadingHTTPServer):
    request_queue_size = 64  # a page asks for dozens of files at once

    def handle_error(self, request, client_address):
        if not isinstance(sys.exception(), ConnectionError):  # a page closed while loading
            super().handle_error(request, client_address)


@pytest.fixture(scope="package")
def site_folder():
    """The folder of the built book."""
    folder = Path(os.environ.get("QIFBOOK_SITE") or ROOT / "_build" / "html").resolve()
    if not (folder / "index.html").exists():
        unavailable(f"no built book in {folder}; run 'make book'")
    return folder


@pytest.fixture(scope="package")
def site(site_folder):
    """The book's address, with no slash at the end: open f"{site}/book/index.html"."""
    with QuietServer(("127.0.0.1", 0), partial(QuietHandler, directory=site_folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@dataclass
class Lab:
    """A running JupyterLab. Its `root` holds a copy of the book, and takes your notebooks."""

    base: str
    token: str
    root: Path

    def url(self, path):
        """The address that opens `path`, relative to `root`, alone in a fresh workspace."""
        workspace = secrets.token_hex(4)
        return f"{self.base}/lab/workspaces/{workspace}/tree/{quote(str(path))}?token={self.token}"


@pytest.fixture(scope="package")
def lab(browser, tmp_path_factory):
    """A JupyterLab that shares no settings with the user's, and cannot save over the book."""
    home = tmp_path_factory.mktemp("lab")
    root, token = home / "root", secrets.token_hex(16)
    shutil.copytree(ROOT / "book", root / "book", ignore=shutil.ignore_patterns(".*", "_*"))
    shutil.copytree(ROOT / "coursework/release", root / "coursework/release")
    environment = os.environ | {
        "QIFBOOK_STRICT_CHECKS": "0",  # as for a reader
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "IPYTHONDIR": str(home / "ipython"),
        "JUPYTER_CONFIG_DIR": str(home / "config"),
        "JUPYTER_CONFIG_PATH": str(ROOT / ".jupyter"),  # the settings that Binder reads
        "JUPYTER_DATA_DIR": str(home / "data"),
        "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
        "JUPYTERLAB_SETTINGS_DIR": str(home / "settings"),
        "JUPYTERLAB_WORKSPACES_DIR": str(home / "workspaces"),
        "JUPYTER_TOKEN": token,
    }
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"),
        "--ip=127.0.0.1",
        "--port=0",
        f"--ServerApp.root_dir={root}",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.news_url=None",
        "--LabApp.expose_app_in_browser=True",  # as window.jupyterapp
        "--LabApp.extension_manager=readonly",  # the default one fetches a list
    ]
    log = home / "lab.log"
    with log.open("w") as output:
        server = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 120
        while "is running at" not in log.read_text():
            if server.poll() is not None or time.monotonic() > deadline:
                pytest.fail(f"JupyterLab did not start:\n{log.read_text()}", pytrace=False)
            time.sleep(0.1)
        (record,) = (home / "runtime").glob("jpserver-*.json")
        yield Lab(f"http://127.0.0.1:{json.loads(record.read_text())['port']}", token, root)
    finally:
        server.terminate()  # the server stops its kernels
        try:
            server.wait(30)
        except subprocess.TimeoutExpired:
            server.kill()

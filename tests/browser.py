"""Finding a browser for the report's tests. Run as a module, it installs Debian's if need be."""

import os
import shutil
import subprocess
import sys

NAMES = ("chromium", "chromium-browser", "google-chrome", "msedge")
ADVICE = "Install Chromium, or name a browser of its family in RELAYBENCH_BROWSER."


def find_browser():
    chosen = os.environ.get("RELAYBENCH_BROWSER")
    return next(filter(None, map(shutil.which, [chosen] if chosen else NAMES)), None)


def install_browser():
    """Only where that needs no password: elsewhere the tests skip, or in CI fail."""
    if not shutil.which("apt-get"):
        return
    apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    if os.geteuid():
        if not shutil.which("sudo"):
            return
        apt = ["sudo", "--non-interactive", *apt]
    print("Installing Chromium for the report's tests (once) ...", file=sys.stderr)
    packages = ["--yes", "--no-install-recommends", "chromium", "fonts-dejavu-core"]
    for step in (["update"], ["install", *packages]):
        subprocess.run([*apt, *step], check=False, stdout=subprocess.DEVNULL)


if __name__ == "__main__" and not find_browser():
    install_browser()

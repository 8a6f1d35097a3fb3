"""Real daemons on hosts that are network namespaces.

              h1                        h2                        h3 ...
    +--------------------+    +--------------------+    +--------------------+
    | retap0  10.77.0.1  |    | retap0  10.77.0.2  |    | retap0  10.77.0.3  |    overlay
    |    |    fd77::1    |    |    |    fd77::2    |    |    |    fd77::3    |
    |  retapd            |    |  retapd            |    |  retapd            |
    |    |  2001:db8::1  |    |    |  2001:db8::2  |    |    |  2001:db8::3  |
    |   wan   192.0.2.1  |    |   wan   192.0.2.2  |    |   wan   192.0.2.3  |    underlay
    +----|---------------+    +----|---------------+    +----|---------------+
    +----|-------------------------|-------------------------|---------------+
    |    p1 ---------------------- p2 ------- br0 ---------- p3              |    switch
    +------------------------------------------------------------------------+

A test that needs more cables draws them itself. When a test ends, every daemon that it left
running must still run, and must stop cleanly; sanitizers report through that exit status.
"""
import shutil
from contextlib import ExitStack

import pytest

from lab.network import Lab
from lab.overlay import Overlay


def pytest_addoption(parser):
    parser.addoption("--workers", help="the daemons' `workers`, where a test does not choose")


@pytest.fixture(autouse=True)
def needed_programs(request):
    for marker in request.node.iter_markers("needs"):
        for program in marker.args:
            if not shutil.which(program):
                pytest.skip(f"{program} is not installed")


def finish(overlay):
    for daemon in overlay:
        print(f"--- log of {daemon.name}\n{daemon.log()[-4000:]}")  # pytest shows it on failure
    for daemon in overlay:
        if daemon.started:
            assert daemon.process.poll() is None, f"retapd on {daemon.name} died"
            daemon.stop()
        assert "Sanitizer" not in daemon.log()


@pytest.fixture
def batches():
    """Whether the underlay has its offloads on. `checks.both_offloads` runs a test both ways."""
    return False


@pytest.fixture
def make_overlay(request, batches):
    """Makes a lab and configures a daemon for each host, without starting it."""
    with ExitStack() as cleanup:
        def make(size=2, **options):
            lab = cleanup.enter_context(Lab(size))
            if not batches:
                lab.packetise()
            overlay = Overlay(lab, **{"workers": request.config.getoption("workers"), **options})
            cleanup.callback(finish, overlay)
            return overlay

        yield make


@pytest.fixture
def pair(make_overlay):
    """Two connected daemons with the default settings."""
    return make_overlay().up()

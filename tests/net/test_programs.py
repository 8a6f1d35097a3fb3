"""Real programs get right results through the overlay, and their repeats are saved."""
import pytest

from lab import programs
from lab.content import text


@pytest.fixture
def site(make_overlay):
    overlay = make_overlay(compress="never").up()
    files = text(3)
    return programs.Site(overlay.lab, overlay.lab.hosts[0].overlay,
                         [files[start:start + 30000] for start in range(0, len(files), 30000)])


@pytest.mark.parametrize("program", [
    pytest.param(programs.nginx, marks=pytest.mark.needs("nginx", "curl")),
    pytest.param(programs.rsync, marks=pytest.mark.needs("rsync")),
    pytest.param(programs.postgresql,
                 marks=pytest.mark.needs(programs.postgresql_program("initdb"))),
])
def test_the_second_time_is_cheap(site, program):
    program(site)
    first, second = site.wire_bytes.values()
    assert second < first / 3


@pytest.mark.needs("prometheus", "curl")
def test_plain_scrapes_cost_about_what_compressed_ones_do(site):
    programs.scrapes(site)
    plain, compressed = site.wire_bytes.values()
    assert plain < 1.5 * compressed

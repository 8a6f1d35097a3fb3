"""The daemon logs what `retapd --check` warns of."""


def test_warnings_are_logged_at_the_start_and_on_reload(make_overlay):
    [daemon] = make_overlay(1, bypass="tcp/80; tcp/8080", cache_size="4M").up()
    assert daemon.log().count("bypass ignores 'tcp/8080'") == 1
    daemon.interface.update(bypass="tcp/80, tcp/8080", address="10.77.0.1")
    daemon.reload()
    assert daemon.log().count("bypass ignores") == 1
    assert daemon.log().count("10.77.0.1/32 has no other host") == 1

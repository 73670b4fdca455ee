"""The page on a poor connection, behind a gateway, and behind `auth`."""

import os
import re
import signal
from urllib.parse import urlencode

from tests.harness import free_port, nginx, wait_for
from tests.outputs.status.stepped_agent import SLOW, local
from tests.traffic import QUICK, Traffic

CHINESE = "/" + "路" * 949


def gateway(folder, port, agent):
    """It serves the page under a path, as a proxy for many agents does."""
    location = f"location /shop/ {{ proxy_pass {agent.url}/; }}"
    return nginx(folder, port, f"access_log off; server {{ listen 127.0.0.1:{port}; {location} }}")


def test_a_suspended_agent_gets_a_warning_that_is_seen_from_anywhere(start, page):
    agent = start(monitors=[{"name": "api", "by": "route"}])
    agent.send("\n".join(f"rt:1|ms|#route:/r{each}" for each in range(50)))
    agent.scrape_at(50)
    page.open(agent.url, "#series tbody tr")
    os.kill(agent.process.pid, signal.SIGSTOP)
    try:
        warning = page.shows("The last good data is from ", "#stale")
        assert page.text("#totals time") in warning
        for place in (0, 900, 99_999):
            page.run(f"scrollTo(0, {place})")
            assert page.is_on_screen(page.text("#totals time"), "#stale")
    finally:
        os.kill(agent.process.pid, signal.SIGCONT)
    wait_for(lambda: not page.texts("#stale"))


def test_slow_replies_are_late_data(stepped, page):
    agent = stepped()
    agent.run(3, SLOW)
    page.delay_replies(1.7)
    assert "are slow" in page.open(agent.link_to_the_latest())
    agent.run(5)
    page.shows("Recovering")
    assert page.texts("#stale") == []


def test_a_gateways_error_is_a_sentence_and_the_data_stays(stepped, page, tmp_path):
    agent = stepped()
    agent.run(3, SLOW)
    with gateway(tmp_path, port := free_port(), agent):
        page.open(f"http://127.0.0.1:{port}/shop/")
        agent.stop()
        warning = page.shows("HTTP 502", "#stale")
        expected = (
            f"A gateway cannot reach the agent (HTTP 502). The last good data is from {local(agent.time)}"
        )
        assert (expected in warning, "nginx" in page.text("#page"), "are slow" in page.text()) == (
            True,
            False,
            True,
        )
        agent.start()
        wait_for(lambda: page.refresh() or not page.texts("#stale"))


def test_a_route_of_950_chinese_characters_opens_even_through_a_gateway(stepped, page, tmp_path):
    agent = stepped([CHINESE, "/a"])
    agent.run(3, loads={CHINESE: SLOW})
    with gateway(tmp_path, port := free_port(), agent):
        url = f"http://127.0.0.1:{port}/shop/"
        assert "are slow" in page.open(f"{url}#{urlencode({'series': f'shop route={CHINESE}'})}", "#state")
        page.assert_sound()
        page.type_filter(CHINESE)
        wait_for(lambda: len(page.texts("#series tbody tr")) == 1)
        page.click("#series td a")
        assert ("are slow" in page.shows("samples", "#state"), page.texts("#stale")) == (True, [])


def test_behind_auth_a_link_opens_and_its_buttons_work(start, phone, tmp_path):
    (secret := tmp_path / "secret").write_text("s3cret\n")
    auth = {"username": "me", "password_file": str(secret)}
    agent = start(controls="on", auth=auth, monitors=[{"name": "api", "by": "route"} | QUICK])
    with Traffic(agent) as traffic:
        agent.logged("1 of 1 series can page now")
        traffic.median = 3000
        incident = agent.logged(r"incident (\w+): ")[1]
        assert "are slow" in phone.open(f"{agent.url.replace('//', '//me:s3cret@')}/#incident={incident}")
        phone.element("canvas")
        phone.click("button", "Maintenance")
        phone.click("dialog .primary")
        phone.shows("Done for 1 series", "dialog")
    assert re.search("began a maintenance of 30m for 1 series", agent.log)

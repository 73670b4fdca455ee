"""The manual's routes and wording, in a real Alertmanager."""

import json

from tests.alertmanager import alertmanager
from tests.harness import fetch, free_port, wait_for
from tests.web_server import server

PAGE = {"alertname": "QadstreamLatencyDegraded", "severity": "page", "kind": "degraded", "monitor": "shop"}


def raise_pages(port, *speakers):
    alerts = [{"labels": PAGE | each, "annotations": {"summary": "It is slow."}} for each in speakers]
    url, headers = f"http://127.0.0.1:{port}/api/v2/alerts", {"Content-Type": "application/json"}
    assert fetch(url, json.dumps(alerts).encode(), headers)[0] == 200


def test_a_storm_over_workers_is_one_notification_and_a_later_incident_another(tmp_path):
    port = free_port()
    with server() as pager, alertmanager(tmp_path, port, pager, group_wait="1s"):
        raise_pages(port, *({"scope": "fleet", "route": each} for each in ("/cart", "/pay", "/search")))
        wait_for(lambda: pager.notifications)
        raise_pages(port, {"scope": "fleet", "route": "/login"})
        wait_for(lambda: pager.notifications[1:])
    assert [len(each["alerts"]) for each in pager.notifications] == [3, 4]


def test_a_team_gets_only_its_own_pages_in_its_own_words(tmp_path):
    port = free_port()
    with server() as slack, alertmanager(tmp_path, port, slack, "docs/alerts.md"):
        raise_pages(port, {"service": "search"}, {"service": "cart"}, {"service": "stock", "team": "shop"})
        wait_for(lambda: slack.notifications[1:])
    messages = [each["attachments"][0] for each in slack.notifications]
    assert sorted((each["title"], each["text"]) for each in messages) == [
        ("1 open in shop", f"It is slow. See https://wiki.example/{each}\n") for each in ("cart", "stock")
    ]

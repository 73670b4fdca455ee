"""The runbook as a page of its own, which the agent serves."""

import re
from html import escape

from qadstream.exports.alerts import ALERTS

_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>qadstream runbook</title>
<style>
:root { color-scheme: light dark; font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
body { max-width: 42rem; margin: auto; padding: 1rem }
:target { text-decoration: underline }
</style>
<h1>qadstream runbook</h1>
<p><a href=".">The status page</a></p>
"""


def runbook_page() -> str:
    alerts = [each for each in ALERTS if each.runbook]
    contents = "".join(f'<li><a href="#{each.name.lower()}">{each.name}</a>\n' for each in alerts)
    page = f"{_HEAD}<ul>\n{contents}</ul>\n"
    for alert in alerts:
        entry = re.sub("`(.*?)`", r"<code>\1</code>", escape(alert.plain_runbook))
        page += f'<h2 id="{alert.name.lower()}">{alert.name}</h2>\n<p>{entry}</p>\n'
    return page

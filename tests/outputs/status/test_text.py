"""Users' text on the page, and the filter."""

import pytest

from tests.harness import wait_for
from tests.outputs.status.stepped_agent import DEAD, Load

HOSTILE = "</script><img src=x onerror=alert(1)>"
QUOTED = '/say "hi"\\'


@pytest.mark.parametrize(
    ("route", "pod"),
    [
        ("/" + "segment/" * 75, "w" * 199),
        ("/" + "many words " * 54, "Mozilla/5.0 (X11; Linux) " * 7),
        ("/" + "路" * 949, "服" * 199),
        (HOSTILE, HOSTILE),
    ],
    ids=["unbroken", "words", "chinese", "markup"],
)
def test_long_names_are_shortened_and_can_be_told_apart(stepped, page, route, pod):
    agent = stepped([f"{route}1", f"{route}2"], pods=["p1", "p2", "p3", f"{pod}4"])
    agent.run(5, Load(slow_pod=f"{pod}4"))
    for link in (agent.link_to_the_latest(), agent.link(series=f"shop route={route}1"), agent.url):
        page.open(link, "article")
        assert [page.is_on_screen(each) for each in ("Since", "are slow", "Suspect: pod=")] == [True] * 3
        page.assert_sound()
    names = page.texts("#series td a")
    assert (len({*names}), max(map(len, names)) < 80) == (2, True)
    assert page.run("return document.querySelector('#series tbody tr').offsetHeight") < 200
    if len(pod) > 64:
        page.click("dd b .shortened")
        page.shows(pod, "dd b")
        page.assert_sound()


@pytest.mark.parametrize("pod", ["שרת אחד", "خادم", "a\u202ebc", "\u2069\u202eשרת"])
def test_right_to_left_text_reorders_no_neighbour(stepped, page, pod):
    agent = stepped(["/עגלה"], pods=["p1", "p2", "p3", pod])
    agent.run(5, Load(slow_pod=pod))
    page.open(agent.link_to_the_latest())
    # Outside users' own text, each character must be to the right of the one before, or on a lower line.
    backwards = """
    const [boxes, wrong] = [[], []], sentence = document.querySelector(".sentence");
    for (const node of sentence.childNodes) {
      for (let at = 0; at < (node.data?.length ?? 1); at++) {
        const range = new Range();
        range.selectNode(node);
        if (node.data) range.setStart(node, at), range.setEnd(node, at + 1);
        const [box, last] = [range.getClientRects()[0], boxes.at(-1)];
        if (box && last && box.top <= last.top && box.left < last.left) wrong.push(node.textContent[at]);
        if (box) boxes.push(box);
      }
    }
    return [boxes.length > 80, wrong];"""
    assert page.run(backwards) == [True, []]
    assert not {"\u202e", "\u2069"} & {*page.text()}


def test_whatever_is_on_screen_can_be_found(stepped, page):
    long = "/long" + "x" * 100
    agent = stepped([QUOTED, "/slow-pod", "/dead", long], pods=["p1", "p2", "p3", "web.4"])
    agent.run(5, loads={"/slow-pod": Load(slow_pod="web.4")})
    agent.run(5, loads={"/slow-pod": Load(slow_pod="web.4"), "/dead": DEAD})
    page.open(agent.url)
    slow, dead = agent.get("incidents")

    def found(typed):
        page.type_filter("nothing has this")
        wait_for(lambda: not page.texts("#series td a, article"))
        page.type_filter(typed)
        wait_for(lambda: page.texts("article") or page.texts("#series td a"))
        wait_for(lambda: not page.texts("[aria-busy=true]"))
        return [each.partition("=")[2] for each in page.texts("#series td a")], len(page.texts("article"))

    for row in page.run("return [...document.querySelectorAll('#series tbody tr')].map((x) => x.innerText)"):
        assert len(found(" ".join(row.split()))[0]) == 1, row
    page.type_filter("")
    wait_for(lambda: len(page.texts("article")) == 2)
    for words in page.texts("article :is(h3, .when, .sentence, dt, dd li, dd:not(:has(li)))"):
        assert found(words)[1], words
    assert found("pod=WEB.4") == found("% slow") == found("degraded") == (["/slow-pod"], 1)
    assert found("failing") == found('route="/dead"') == (["/dead"], 1)
    assert found(QUOTED) == found("say “hi”") == ([QUOTED], 0)
    assert found(slow["examples"][0]) == found(dead["id"]) == ([], 1)


def test_sources_show_what_they_rejected_and_a_series_when_it_can_page(start, page):
    agent = start(monitors=[{"name": "api", "match": "rt", "by": "route"}])
    agent.send(HOSTILE)
    agent.scrape_when(lambda scrape: scrape.get("source_up") == 0)
    assert HOSTILE in page.open(agent.url, "#problems")
    assert (page.is_on_screen("is down"), HOSTILE in page.text("#sources code")) == (True, True)
    agent.send("typo:1|ms", "rt:1|ms|#route:/a")
    page.shows("typo (1)", "#sources")
    page.shows("can page ", "#series")
    page.assert_sound()
    page.click("#series td a")
    page.shows("It can page ", "#state")
    page.assert_sound()

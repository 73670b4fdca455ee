import pytest
from hypothesis import given
from hypothesis import strategies as st

from qadstream.offline.guessing.routes import Request, infer_routes
from tests.harness import layout_of

WORDS = [first + second for first in "bcdfghjk" for second in ("ox", "ut", "ing", "ale")]


@pytest.mark.parametrize(
    ("paths", "patterns"),
    [
        (["/users/123", "/users/9/orders/77/"], ["/users/{id}", "/users/{id}/orders/{id}"]),
        (["/o/3f2b8c1e-9d4a-4b7e-8a21-0c5d6e7f8a9b", "/o/5f3e2a"], ["/o/{id}"]),
        (["/u/ann@example.com", "/u/{x}", "/u/*"], ["/u/{id}"]),
        (["/api/v2/items", "/oauth2/token"], ["/api/v2/items", "/oauth2/token"]),
        ([f"/products/{word}" for word in WORDS], ["/products/{id}"]),
        ([f"/p/{word}" for word in WORDS] + ["/p/search"] * 30, ["/p/search", "/p/{id}"]),
        (["GET http://shop.example/cart?x=1 HTTP/1.1", "*", "\x16\x03"], ["/cart"]),
    ],
)
def test_ids_become_wildcards_and_names_stay(paths, patterns):
    assert infer_routes(map(Request, paths)).patterns == patterns


def test_only_the_busiest_are_kept():
    paths = [f"/api/{word}" for count, word in enumerate(WORDS, 3) for _ in range(count)]
    found = infer_routes(map(Request, paths))
    assert (set(found.patterns), found.covered) == (
        {f"/api/{word}" for word in WORDS[2:]},
        (len(paths) - 7) / len(paths),
    )


def test_a_page_that_only_sounds_like_a_health_check_stays():
    requests = [*map(Request, ["/api/health", "/ping", "/posts/live", "/patients/7/health"])]
    requests.append(Request("/", agent="kube-probe/1.30"))
    assert infer_routes(requests).health_checks == ["/api/health", "/ping"]


@given(st.lists(st.text("/a1.{}*?% é", max_size=12).map("/{}".format), min_size=1))
def test_whatever_was_requested_the_patterns_are_valid(paths):
    patterns = infer_routes(map(Request, paths)).patterns
    assert layout_of(format="json", routes=patterns).routes

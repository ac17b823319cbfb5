"""Links with v=1 open on the same numbers, and the results' JSON keeps format 1. `links.json` is from a release."""

import json
from pathlib import Path
from urllib.parse import parse_qs

import pytest

from covcore.ui.exports.results_json import as_json
from tests.pages.driver import errors, open_page, record

RELEASED = json.loads(Path(__file__).with_name("links.json").read_text(encoding="utf-8"))


def cells(table):
    return {
        (str(row), str(column)): value
        for row, values in zip(table["index"], table["rows"], strict=True)
        for column, value in zip(table["columns"], values, strict=True)
    }


@pytest.mark.parametrize("link", RELEASED)
def test_a_released_link_opens_on_the_same_results(link):
    page, _, query = link.partition("?")
    app, released = open_page(page, **parse_qs(query, keep_blank_values=True)), RELEASED[link]
    assert (app.session_state["visit"].complaints, errors(app)) == ([], "")
    now = json.loads(as_json(record(app)))
    assert set(released["keys"]) <= set(now)
    assert (now["format"], now["format_version"], now["page"]) == ("covariance-lab-results", 1, page)
    assert {name: now["settings"].get(name) for name in released["settings"]} == released["settings"]
    assert {name: now["data"][name] for name in released["data"]} == released["data"]
    for title, table in released["tables"].items():
        found = cells(now["tables"][title])
        for place, value in cells(table).items():
            assert found[place] == (pytest.approx(value, rel=1e-3, abs=1e-9) if isinstance(value, float) else value)

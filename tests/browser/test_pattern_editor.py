"""Draw a hypothesis with the mouse and with the keyboard, and send it as a link."""

import re

import numpy as np
import pytest

import covcore as cc
from tests.browser.harness import visit

DENTAL = cc.load_preset("dental_growth").data


def ratio_on_page(app):
    return float(app.numbers("statistic")[0])


def ratio_of(labels):
    result = cc.structure_test(DENTAL, cc.Tied(labels), replicates=0)
    return pytest.approx(result["LRT"].statistic, abs=1e-3)


def entry(app, name):
    return app.page.get_by_role("gridcell", name=re.compile(f"^{name}"))


def press(app, *keys):
    app._act(lambda: [app.page.keyboard.press(key) for key in keys])


def test_a_pattern_is_drawn_by_mouse_and_keyboard_and_travels_in_a_link(app, browser, server):
    app.open("/structure?v=1&structure=tied&pattern_from=none&model=normal&replicates=99")
    assert "nothing to test yet" in app.text()

    entry(app, "Variance of age_8").click()
    entry(app, "Variance of age_10").click()
    app.click("Equal")
    labels = np.array([[1, 2, 3, 4], [2, 1, 5, 6], [3, 5, 7, 8], [4, 6, 8, 9]])
    assert ratio_on_page(app) == ratio_of(labels)

    entry(app, "Variance of age_10").focus()
    press(app, "ArrowDown", "ArrowDown", "ArrowLeft", "0")
    # The grid keeps the focus while the page answers.
    press(app, "ArrowRight", "Space", "ArrowRight", "Space", "e")
    labels[0, 3] = labels[3, 0] = 0
    labels[2, 3] = labels[3, 2] = 6
    assert entry(app, "Covariance of age_8 and age_14: zero").count() == 1
    assert ratio_on_page(app) == ratio_of(labels)

    with visit(browser, server.url) as recipient:
        recipient.open(app.page.url.removeprefix(server.url))
        assert ratio_on_page(recipient) == ratio_of(labels)

    entry(app, "Variance of age_12").focus()
    press(app, "0")
    assert "No positive definite matrix has this pattern" in app.text()
    app.choose("Start from", "Two equal correlations")
    assert entry(app, "Correlation of age_8 and age_12: equal").count() == 1
    assert "a pattern of correlations with 2 equal entries" in app.text()

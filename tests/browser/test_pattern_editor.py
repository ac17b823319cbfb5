"""Draw a hypothesis with the mouse and with the keyboard, and send it as a link."""

import re

import pytest

import covcore as cc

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


def test_a_pattern_is_drawn_by_mouse_and_keyboard_and_travels_in_a_link(app):
    app.open("/structure?v=1&structure=tied&pattern_from=none&model=normal&view=ellipses&replicates=99")
    assert "nothing to test yet" in app.text()

    entry(app, "Variance of age_8").click()
    entry(app, "Variance of age_10").click()
    app.click("Equal")
    assert "a pattern of covariances with 2 equal entries" in app.text()

    entry(app, "Variance of age_10").focus()
    press(app, "ArrowDown", "ArrowDown", "ArrowLeft", "0")
    # The grid keeps the focus while the page answers.
    press(app, "ArrowRight", "Space", "ArrowRight", "Space", "e")
    assert entry(app, "Covariance of age_8 and age_14: zero").count() == 1
    assert ratio_on_page(app) == ratio_of([[1, 2, 3, 0], [2, 1, 4, 6], [3, 4, 5, 6], [0, 6, 6, 7]])
    assert "pattern=1_2.1_3.4.5_0.6.6.7" in app.page.url

    entry(app, "Variance of age_12").focus()
    press(app, "0")
    assert "No positive definite matrix has this pattern" in app.text()
    app.choose("Start from", "Two equal correlations")
    assert entry(app, "Correlation of age_8 and age_12: equal").count() == 1
    assert "a pattern of correlations with 2 equal entries" in app.text()

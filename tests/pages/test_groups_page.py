"""The Groups page: what the groups share, groups given as matrices, and the check of the level."""

import pytest

import covcore as cc
from covcore.ui.panels import groups, level
from covcore.ui.session import links
from tests.pages.driver import change, control, errors, go, open_page, record, run, statistics, verdict_box
from tests.pages.snippets import assert_snippet_repeats


def table(app, title):
    return next(each for each in record(app).tables if each.title == title)


def test_a_rung_has_its_own_verdict_which_the_ladder_repeats(monkeypatch):
    monkeypatch.setattr(groups, "_LADDER_REPLICATES", 19)
    app = open_page("groups", data="iris", shared="shape", model="normal", view="ladder")
    assert (
        "by “species”) shows a difference between the groups' covariance matrices, overall size aside"
        in record(app).verdict
    )
    assert statistics(app)["M"] == pytest.approx(112.320, abs=1e-3)
    p_values = table(app, "What the groups share").shown["p-value"]
    assert (p_values["Proportional matrices"], p_values["Equal matrices"]) == ("≤ 0.010", "≤ 0.050")


def test_typed_matrices_give_the_test_of_their_rows_under_the_normal_model_only():
    app = open_page("groups", given="typed", view="sizes")
    # The lecture's value for the plastic film's rows.
    assert statistics(app)["M"] == pytest.approx(4.902657, abs=5e-3)
    assert "normal-theory" in verdict_box(app)
    assert control(app, "Distribution").disabled
    assert_snippet_repeats(record(app))
    change(app, "Each group's size and matrix", "A, n = 9\n2 0\n0 2\nB, n = 9\n3")
    assert "same variables" in errors(app)
    assert not record(app).verdict


def test_uploaded_matrices_need_their_sizes_and_outlast_another_page():
    app = open_page("groups", given="files", view="sizes")
    app.file_uploader[0].set_value([("old.csv", b"4,1\n1,9", "text/csv"), ("young.csv", b"2,0\n0,3", "text/csv")])
    assert "rows behind “old”" in errors(run(app))
    change(change(app, "Rows behind old", "20"), "Rows behind young", "30")
    given = {"old": cc.Summary([[4, 1], [1, 9]], 20), "young": cc.Summary([[2, 0], [0, 3]], 30)}
    expected = cc.equality_test(given, replicates=0)["M"].statistic
    assert statistics(app)["M"] == pytest.approx(expected)
    assert statistics(go(go(app, "data"), "groups"))["M"] == pytest.approx(expected)
    assert "old" not in str(links.shareable(record(app)))


def test_the_level_is_checked_only_in_its_tab_and_offers_the_better_test(monkeypatch):
    monkeypatch.setattr(level, "_STEPS", (50, 300))
    app = open_page("groups", data="dental_growth", model="normal", view="sizes")
    assert cc.check_level not in [call.function for call in record(app).calls]
    app.session_state["visit"].values["view"] = "level"
    rates = table(run(app), "True nulls rejected").numbers
    assert rates["samples"]["normal"] == 300
    assert rates["low"]["normal"] > rates["high"]["free"]
    control(app, "Switch to the distribution-free test").click()
    assert record(run(app)).settings["model"] == "free"

"""The sidebar's controls for each family of structures, and each family's own panel."""

import pytest
from plotly.graph_objects import Figure

import covcore as cc
from covcore.structures.nesting import candidates
from covcore.ui.sidebar import structure_name, structure_settings
from tests.pages.driver import change, errors, open_page, record, statistics, verdict_box
from tests.pages.snippets import assert_snippet_repeats

MONTHS = (2.0, 3.0, 5.0, 8.0)


def result_of(app):
    return next(call.result for call in record(app).calls if call.function is cc.structure_test)


def figure(app, title):
    call = dict(record(app).figures)[title]
    drawn = call.function(*call.args, **call.kwargs)
    Figure(drawn.to_dict())  # which validates it
    return drawn


def table(app, title):
    return next(each.numbers for each in record(app).tables if each.title == title)


def test_each_candidate_has_a_name_of_its_own_and_opens_from_its_settings():
    found = candidates(4, MONTHS)
    assert len(set(map(structure_name, found))) == len(found)
    # These two have controls that don't follow from their arguments' names.
    chosen = [cc.Autoregressive(MONTHS, True), cc.Antedependence(1, False)]
    for structure in chosen:
        app = open_page("structure", data="beat_the_blues", missing="drop", **structure_settings(structure))
        assert result_of(app).structure == structure


def test_beat_the_blues_opens_on_its_real_times_and_warns_when_they_are_ignored():
    app = open_page("structure", data="beat_the_blues")
    assert statistics(app)["LRT"] == pytest.approx(40.70415, abs=1e-4)
    assert "evenly spaced" not in verdict_box(app)
    points, curve = figure(app, "Correlation against time apart").data[:2]
    assert sorted(points.x) == [1, 2, 3, 3, 5, 6]
    null = result_of(app).null_fit.scale
    assert (curve.y[0], curve.y[-1]) == pytest.approx((1, null[0, 3] / null[0, 0]))
    assert "evenly spaced, but their times are 2, 3, 5, 8" in verdict_box(change(app, "Null structure", "toeplitz"))


def test_the_factors_of_the_table_by_effect_can_be_corrected():
    app = open_page("structure", data="reasoning")
    assert list(table(app, "Sphericity by effect").index) == ["plausibility", "inference", "plausibility:inference"]
    assert_snippet_repeats(record(app))
    change(app, "Within-subject factors", "<b>first</b> 4, second = 2")
    assert table(app, "Sphericity by effect")["df"].to_dict() == {
        "<b>first</b>": 5,
        "second": 0,
        "<b>first</b>:second": 5,
    }
    assert "needs 9 columns" in errors(change(app, "Within-subject factors", "a 3, b 3"))
    assert "a name of its own" in errors(change(app, "Within-subject factors", "a 2, a 4"))
    assert record(app).verdict


def test_factor_analysts_find_the_loadings_and_bartletts_test():
    app = open_page("structure", data="mental_tests")
    *loadings, left = (bars.x for bars in figure(app, "Loadings").data)
    assert len(loadings) == 3
    assert sum(each**2 for each in loadings) + left == pytest.approx([1] * 9)
    change(app, "Null structure", "bartlett")
    assert "KMO = 0.752" in " ".join(record(app).notes)
    assert "Bartlett's test of sphericity has χ² = 904.10" in " ".join(record(app).notes)


def test_a_pattern_comes_from_its_link_unless_it_is_for_other_columns():
    app = open_page("structure", structure="tied", model="normal", pattern="1_2.1_0.2.1_0.0.2.1")
    assert result_of(app).structure == cc.Tied([[1, 2, 0, 0], [2, 1, 2, 0], [0, 2, 1, 2], [0, 0, 2, 1]])
    assert_snippet_repeats(record(app))
    app = open_page("structure", structure="tied", model="normal", pattern="1_2.1")
    assert "from equal variances" in record(app).verdict
    assert "fresh start" in " ".join(each.value for each in app.caption)

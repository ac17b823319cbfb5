"""Links, downloads, presenting, and users' text, in a real browser."""

import json
from functools import partial

import covcore as cc
from covcore.ui.shell.router import PAGES
from tests.browser.harness import visit
from tests.browser.server import launch_command, start_server

NAMES = ["**b** <i>x</i>", "$a$ %{x}", "![p](http://x.invalid/p.png)", ":red[c] `d`"]
LABELS = ["<b>g</b>", "$h$ %{y}", "[k](x.md)"]


def test_the_link_restores_the_page_for_another_visitor(app, browser, server):
    app.open("/structure?data=iris&seed=5")
    app.choose("Null structure", "Serial: Toeplitz")
    app.toggle("Present")
    app.choose("Picture", "Ellipses")
    app.click("Share")
    link = app.page.get_by_test_id("stPopoverBody").locator("code").first.inner_text()
    with visit(browser, server.url) as other:
        other.open(link.removeprefix(server.url))
        assert other.page.inner_text(".st-key-stage") == app.page.inner_text(".st-key-stage")
        assert other.page.get_by_role("figure", name="Ellipses").is_visible()
        assert "Try this" not in other.text()
        assert other.page.evaluate("parseInt(getComputedStyle(document.documentElement).fontSize)") == 19
        for each in (app, other):
            each.page.keyboard.press("Escape")
            each.toggle("Present")
        assert other.numbers("critical, simulated") == app.numbers("critical, simulated")


def test_a_kalanchoe_link_works_on_a_server_that_has_just_started(browser):
    with start_server(launch_command()) as fresh, visit(browser, fresh.url) as app:
        app.open("/case_studies?v=1&study=kalanchoe&case=C4&case_model=inf&present=1")
        assert "Rao's score = 80.60" in " ".join(app.page.locator(".lab-chart text").all_text_contents())
        assert app.page.get_by_role("link", name="Null lab").is_visible()
        assert not app.problems()


def test_tables_results_and_figures_can_be_saved(app, tmp_path):
    app.open("/structure?data=kalanchoe_c1")
    app.click("Share")
    app.click("Files")
    assert json.loads(app.download("Results (JSON)", tmp_path).read_bytes())["data"]["simulated_stand_in"]
    assert app.download("CSV", tmp_path).read_text("utf-8-sig").startswith(",statistic,df,")
    assert r"\toprule" in app.download("LaTeX", tmp_path).read_text("utf-8")
    assert app.download("Null distributions as PNG", tmp_path).read_bytes().startswith(b"\x89PNG")
    app.page.wait_for_timeout(500)
    assert app.page.get_by_test_id("stPopoverBody").is_visible()
    assert "simulated stand-in" in app.download("Null distributions as SVG", tmp_path).read_text("utf-8")


def test_the_sentence_and_a_table_paste_with_their_formatting(app):
    def pasted(button):
        app.page.get_by_role("button", name=button).click()
        editor = app.page.context.new_page()
        editor.set_content("<div contenteditable>.</div>")
        editor.locator("div").click()
        editor.keyboard.press("ControlOrMeta+V")
        return editor

    app.open("/structure?data=dental_growth&replicates=99")
    app.click("Share")
    app.click("For a paper")
    with pasted("Copy: Result in APA style") as editor:
        assert "the score test did not reject" in editor.inner_text("div")
        assert editor.locator("i").all_inner_texts() == ["df", "N", "p"]
    app.click("Files")
    with pasted("Copy for Word: Test statistics") as editor:
        assert "Dental growth (n = 27" in editor.inner_text("div")
        assert editor.locator("td").last.evaluate("cell => getComputedStyle(cell).borderBottomStyle") == "solid"


def test_names_full_of_markup_show_literally_on_every_page_and_figure(app):
    iris = cc.load_preset("iris").frame
    frame = iris.drop(columns="species").set_axis(NAMES, axis=1)
    frame["group"] = iris.species.map(dict(zip(iris.species.unique(), LABELS, strict=True)))
    app.open("/data?view=scatter")
    app.upload(frame.to_csv(index=False).encode(), "*a* <u>b.csv")

    def figures():
        return " ".join(app.page.locator(".lab-chart text").all_text_contents())

    def assert_literal(*texts):
        assert [text for text in texts if text not in figures()] == [], figures()
        assert not app.page.get_by_test_id("stMain").locator("i, u, .katex, img[src^=http], a[href*='x.md']").count()

    app.choose("Groups", "group")
    assert "*a* <u>b.csv" in app.text()
    assert_literal(NAMES[0], NAMES[1], NAMES[3], *LABELS)
    app.click("Structure")
    assert_literal(*NAMES[:2])
    app.click("Robust")
    assert all(name in app.page.locator(".lab-table").last.inner_text() for name in NAMES)
    app.click("Correlations")
    assert_literal(*NAMES[:2])
    app.click("Groups")
    assert_literal(*NAMES[:2], *LABELS)
    app.click("Which pairs differ?")
    assert f"“{LABELS[1]}” and “{LABELS[0]}”" in " ".join(app.text().split())
    app.click("One-sided")
    app.click("Matrices")
    assert_literal(*NAMES[:2])
    app.upload(frame.assign(total=frame[NAMES].sum(axis=1)).to_csv(index=False).encode())
    app.click("Compare")
    message = app.page.get_by_test_id("stAlert").first.inner_text()
    assert all(name in message for name in NAMES)
    assert_literal()


def test_a_page_can_be_worked_by_keyboard_alone(app):
    app.open("/null_lab")
    before, reached = app.row("Likelihood ratio"), []
    for _ in range(45):
        app.page.keyboard.press("Tab")
        reached.append(app.page.evaluate("document.activeElement.ariaLabel ?? document.activeElement.innerText"))
        if reached[-1] == "Rows n":
            app.page.keyboard.press("ArrowRight")
            app.page.wait_for_timeout(500)
            app.settle()
    assert app.row("Likelihood ratio") != before
    assert all(any(name in str(each) for each in reached) for name in ("Present", "Share", "Histogram", "Try this"))


def test_every_page_fits_a_phone_in_the_dark(browser, server):
    with visit(browser, server.url, theme="dark") as app:
        app.page.set_viewport_size({"width": 390, "height": 844})
        app.open()
        for page, (title, _) in PAGES.items():
            # On a phone the pages' links are in the closed sidebar. Following them is quicker than loading afresh.
            app._act(partial(app.page.locator("a", has_text=title).first.dispatch_event, "click"))
            assert app.page.title().startswith(title)
            assert app.page.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= main.clientWidth"), page
            assert app.page.locator(".lab-verdict").is_visible(), page
        assert not app.problems()

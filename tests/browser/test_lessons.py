"""Lessons, as a speaker and a teacher use them."""

from tests.browser.harness import visit


def press(app, key):
    app._act(lambda: app.page.keyboard.press(key))


def bar(app):
    return app.page.get_by_role("region", name="Scene").inner_text()


def verdict(app):
    return app.page.locator(".lab-verdict").inner_text().replace("\N{NO-BREAK SPACE}", " ")


def test_a_speaker_steps_through_a_lesson_by_keyboard_and_clicker(app):
    app.open("/power?lesson=first_test")
    assert "ρ = 0:" in verdict(app)
    assert "confidence interval" not in bar(app)
    # A slider keeps the arrows, but a clicker's keys get past it.
    app.slide("Correlation ρ", 1)
    assert "ρ = 0.01:" in verdict(app)
    app.page.keyboard.press("PageDown")
    assert "confidence interval" in bar(app)
    press(app, "PageDown")
    assert "scene 2 of 6" in bar(app)
    assert "With 15 rows" in verdict(app)

    app.toggle("Present")
    press(app, "ArrowLeft")
    assert "ρ = 0:" in verdict(app)
    assert app.page.get_by_role("figure", name="Ellipses").is_visible()
    assert app.page.get_by_test_id("stMain").evaluate("main => main.scrollHeight <= main.clientHeight + 20")
    app.page.reload()
    app.settle()
    assert "scene 1 of 6" in bar(app)


def test_a_clicker_plays_n_upward_before_it_shows_the_answer(app):
    app.open("/null_lab?lesson=first_test&scene=4&present=1")
    assert "χ² misleads" in verdict(app)
    app.page.keyboard.press("PageDown")
    for rows in (20, 100, 500):
        app.page.locator(".lab-verdict", has_text=f"With {rows} rows").wait_for(timeout=120_000)
    app.settle()
    assert "χ² can be trusted" in verdict(app)
    assert "close from the start" not in bar(app)
    app.page.keyboard.press("ArrowRight")
    assert "close from the start" in bar(app)


def test_a_teacher_collects_scenes_from_two_pages_and_a_student_opens_the_link(app, browser, server):
    question = "Is **this** <i>χ²</i> ![p](http://127.0.0.1/p.png)?"

    def add(words):
        app.click("Lessons")
        app.click("Your own")
        app.page.get_by_role("textbox", name="Your question about this page").fill(words)
        app.click("Add this page as a scene")

    app.open("/null_lab?n=40&replicates=99")
    add(question)
    press(app, "Escape")
    app.click("One-sided")
    # The address holds the lesson so far.
    app.page.reload()
    app.settle()
    add("How many directions?")
    link = app.page.get_by_test_id("stPopoverBody").locator("code").inner_text()

    with visit(browser, server.url) as student:
        student.open(link.removeprefix(server.url))
        assert question in bar(student)
        assert "With 40 rows" in verdict(student)
        press(student, "ArrowRight")
        assert "How many directions?" in bar(student)
        assert "Apple rootstocks" in verdict(student)
        press(student, "PageUp")
        assert question in bar(student)
        assert not student.problems()

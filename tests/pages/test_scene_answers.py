"""Each ready-made scene opens as it is set up, and its answer is what its page shows."""

import re
import tomllib

import pytest

from covcore.plots.canvas import plain
from covcore.ui.scenes.library import SOURCE, lessons
from covcore.ui.shell.router import PAGES
from covcore.ui.studies import STUDIES
from tests.pages.driver import errors, open_page, record

WRITTEN = tomllib.loads(SOURCE.read_text(encoding="utf-8"))
SCENES = [
    pytest.param(scene, WRITTEN[name]["scene"][position]["check"], id=f"{name}-{position + 1}")
    for name, lesson in lessons().items()
    for position, scene in enumerate(lesson.scenes)
]


def numbers(text):
    return {float(each.replace("−", "-")) for each in re.findall(r"(?<![\w(])−?\d+(?:\.\d+)?", text)}


def lines(page):
    """The page's sentences and table rows, and then, only if they are asked for, the notes on its figures."""
    yield page.verdict
    yield from page.notes
    for table in page.tables:
        yield from (" | ".join(map(str, row)) for row in table.shown.itertuples())
    for _, call in page.figures:
        layout = plain(call.function, *call.args, **call.kwargs)["layout"]
        yield from (re.sub("<.*?>", "", note["text"]) for note in layout.get("annotations", []))


@pytest.mark.parametrize(("scene", "checks"), SCENES)
def test_the_page_shows_what_the_answer_says(scene, checks):
    for check in checks:
        changed = check.get("set", {})
        assert set(changed) <= set(scene.controls), "The learner has no control for this."
        # A presentation computes only the picture that is in sight.
        app = open_page(scene.page, **scene.setup | changed | {"present": True})
        page = record(app)
        assert not errors(app)
        assert changed or not app.session_state["visit"].complaints
        assert set(scene.controls) <= set(page.settings)
        for quotation in check["shows"]:
            pattern = re.compile(".*".join(map(re.escape, quotation.split(" … "))))
            assert any(map(pattern.search, lines(page))), "\n".join([quotation, "is not in", *lines(page)])


@pytest.mark.parametrize(("scene", "checks"), SCENES)
def test_every_number_in_an_answer_is_checked(scene, checks):
    known = f"At the 5% level: {scene.question} {scene.setup} {checks}".replace("(", " ").replace("_", " ")
    assert numbers(scene.answer) <= numbers(known)


def test_every_page_that_gives_a_verdict_and_every_study_has_a_scene():
    scenes = [scene for lesson in lessons().values() for scene in lesson.scenes]
    assert {scene.page for scene in scenes} == set(PAGES) - {"data"}
    assert {study for scene in scenes for study in scene.setup.get("study", [])} == set(STUDIES)

import asyncio

from benchmarks.classroom import hold_class


def test_thirty_visitors_at_once_each_get_their_own_right_answers(server):
    earlier = len(server.log())
    lesson = asyncio.run(hold_class(server.port, 30, seconds=2, thinking=0.1))
    assert lesson.faults == []
    assert sum("student" in text for *_, text in lesson.seen) >= 15
    assert len({exercise.settings["data"] for exercise, _ in lesson.seen}) == 5
    assert "Traceback" not in server.log()[earlier:]

"""Results that nobody asked for take turns on a server."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event, Semaphore

import pytest

from covcore.ui.session import turns


@pytest.fixture
def waiting(monkeypatch):
    """A server with one turn. The event is set once somebody has had to wait for it."""
    event = Event()
    monkeypatch.setattr(turns, "_TURNS", Semaphore(1))
    monkeypatch.setattr(turns, "visit", event.set)
    return event


def test_a_result_that_a_class_wants_at_once_is_made_once(waiting):
    made = []

    def make():
        assert waiting.wait(10)
        made.append("curve")
        return "curve"

    with ThreadPoolExecutor(5) as threads:
        results = list(threads.map(lambda _: turns.in_turn(make, lambda: made[0] if made else None), range(5)))
    assert results == ["curve"] * 5 and made == ["curve"]


def test_a_failure_gives_the_turn_back(waiting):
    with pytest.raises(ZeroDivisionError):
        turns.in_turn(lambda: 1 / 0, lambda: None)
    assert turns.in_turn(lambda: "next", lambda: None) == "next"
    assert not waiting.is_set()


def test_a_visitor_who_moves_on_stops_waiting(waiting, monkeypatch):
    def stop():
        raise InterruptedError

    monkeypatch.setattr(turns, "visit", stop)
    with turns._TURNS, pytest.raises(InterruptedError):
        turns.in_turn(lambda: "unwanted", lambda: None)


def test_nobody_waits_for_ever(waiting, monkeypatch):
    monkeypatch.setattr(turns, "_LONGEST_WAIT", 0.0)
    with turns._TURNS:
        assert turns.in_turn(lambda: "late", lambda: None) == "late"
    assert waiting.is_set()

"""Lessons inside the app. A scene is a page's set-up with a question and an answer, and a lesson is a row of scenes."""

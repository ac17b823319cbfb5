"""A page's tabs, which a presentation offers as pictures."""

from collections.abc import Callable, Mapping

from covcore.ui.display import show
from covcore.ui.session import controls, stage
from covcore.ui.session.state import presenting


def draw(titles: Mapping[str, str], panels: Mapping[str, Callable[[], object]]) -> None:
    """Both go by the values that `view` has in a link. Only the panel in sight is called."""
    view, tab = controls.tabs("view", titles)
    for name in dict.fromkeys([view, *titles]) if presenting() else [view]:
        with tab, show.guard():
            stage.costly(titles[name], panels[name])

"""Can I see the papers' results, live?"""

import streamlit as st

from covcore.ui import sidebar
from covcore.ui.session import controls
from covcore.ui.shell import frame
from covcore.ui.studies import ON_STAGE, STUDIES

with frame.page("case_studies", on_stage=ON_STAGE):
    with st.sidebar:
        study = controls.choice("study", "Study", {name: title for name, (title, _) in STUDIES.items()}, style="radio")
        options = st.container()
    STUDIES[study][1](options, sidebar.simulation())

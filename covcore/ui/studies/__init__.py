"""The case studies, one source a file. Each is given a place in the sidebar and the simulation's settings."""

from covcore.ui.studies import filipiak_kollo, kalanchoe, kuriki, martin, turgeon

# The keys appear in links, so they never change.
STUDIES = {
    "kalanchoe": ("Kalanchoe petals", kalanchoe.page),
    "filipiak_kollo": ("Filipiak and Kollo: tests under t", filipiak_kollo.page),
    "turgeon": ("Turgeon: the classical tests", turgeon.page),
    "kuriki": ("Kuriki: the one-sided test", kuriki.page),
    "martin": ("Martín: robust correlations", martin.page),
}
# Each study has up to two of these controls, which stay in a presentation.
ON_STAGE = ("case", "case_model", "paper_nu", "paper_n", "dimension", "martin_test", "share")

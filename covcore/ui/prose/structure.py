"""The sentences of the Structure page."""

from covcore.analyses.single.mauchly import Mauchly


def mauchly_values(indices: Mauchly) -> str:
    w = "" if indices.w is None else f"Mauchly's W = {indices.w:.5g}; "
    return f"{w}ε = {indices.greenhouse_geisser:.4f} (Greenhouse–Geisser), {indices.huynh_feldt:.4f} (Huynh–Feldt)."

"""Other versions of a test's statistics, to simulate beside it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeGuard

from covcore.analyses.procedure.design import Design
from covcore.engine import misprints
from covcore.engine.batteries import Battery, FitBattery
from covcore.engine.plug_in import PlugInBattery
from covcore.errors import CovcoreError
from covcore.laws.chi_squared import ChiSquared
from covcore.models import Model, StudentT
from covcore.structures import BlockDiagonal, Diagonal, Equicorrelation

VARIANTS = {"plug_in": "Plug-in statistics", "estimated_nu": "ν estimated", "printed": "Misprinted formula"}


class Variant(NamedTuple):
    """A design whose statistics get the `suffix`, with a `note` on what they are."""

    design: Design
    suffix: str
    note: str


def variant(name: str, design: Design, under: Callable[[Model], Design]) -> Variant:
    """One of `VARIANTS` for the design. `under(model)` is the same design under another model."""
    battery = design.battery
    if name not in VARIANTS:
        raise CovcoreError(f"There is no variant {name!r}. Choose among {', '.join(VARIANTS)}.")
    if name == "printed":
        return _printed(design)
    if not battery.model.nu_given:
        raise CovcoreError(f"“{VARIANTS[name]}” is a variant of the t model with a fixed ν. Choose that model.")
    if name == "estimated_nu":
        return Variant(under(StudentT()), " (ν estimated)", "The second set estimates ν in every replicate.")
    if not _tests_a_structure(battery) or not design.sizes.plain:
        raise CovcoreError("The plug-in statistics exist only for the test of a structure. Choose that test.")
    laws = {f"M{statistic}": each for statistic, each in design.laws.items()}
    plugged = design._replace(
        battery=PlugInBattery(battery.model, battery.null, battery.alternative, battery.names), laws=laws
    )
    note = "The M statistics put the mean and the normal estimate of Σ into the t formulas. MLRT can be negative."
    return Variant(plugged, "", note)


def _tests_a_structure(battery: Battery) -> TypeGuard[FitBattery]:
    return type(battery) is FitBattery and not battery.split and not battery.nested


def _printed(design: Design) -> Variant:
    def printed(battery: Battery, names: tuple[str, ...], note: str, df: int = design.df) -> Variant:
        laws = {name: {"chi2": ChiSquared(df)} for name in names}
        return Variant(design._replace(battery=battery, laws=laws), " (printed)", note)

    if _tests_a_structure(right := design.battery):
        model, structure, sides = right.model, right.structure, (right.null, right.alternative)
        if isinstance(structure, Equicorrelation) and (model.normal_theory or model.robust):
            battery = misprints.PrintedEquicorrelation(model, *sides, ("RST",))
            if structure.pivotal:
                return printed(battery, ("RST",), "Martín's (26) sums one triangle of a matrix that isn't symmetric.")
            note = "Martín's (28) uses the sample variances and the mean correlation, and one df too many."
            return printed(battery, ("RST",), note, design.df + 1)
        if structure.fixed and model.estimates_nu:
            names = tuple(name for name in right.names if name != "LRT")
            note = "Filipiak and Kollo's Section 7 ignores the information that ν shares with the scale."
            return printed(replace(right, names=names, shared_information=False), names, note)
        if model.normal_theory and "LRT" in right.names and structure.fixed:
            note = "Filipiak and Kollo's Remark 3 has the wrong sign on tr(SΣ₀⁻¹) − p."
            return printed(misprints.PrintedNormalLimit(model, *sides, ("LRT",)), ("LRT",), note)
        if model.normal_theory and "LRT" in right.names and isinstance(structure, Diagonal | BlockDiagonal):
            note = "The code in Turgeon's lecture drops the factor n/2."
            return printed(misprints.PrintedIndependence(model, *sides, ("LRT",)), ("LRT",), note)
    raise CovcoreError(
        "No source misprints this test. Choose equicorrelation (normal or robust), Σ = I (normal, or t with ν "
        "estimated), or independence (normal)."
    )

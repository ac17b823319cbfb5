"""Values computed independently from the definitions, by code that agrees with R's nlme, mmrm, MVT and lavaan."""

import json
from operator import attrgetter
from pathlib import Path

import pytest

import covcore as cc
from tests.support import margin

CASES = json.loads(Path(__file__).with_name("reference_cases.json").read_text(encoding="utf-8"))
FLIPS = 19_999


def build(spec):
    name, *arguments = spec
    keywords = arguments.pop() if arguments and isinstance(arguments[-1], dict) else {}
    nested = (build(each) if isinstance(each, list) and isinstance(each[0], str) else each for each in arguments)
    return getattr(cc, name)(*nested, **keywords)


def read(result, key):
    if key == "df" or key.startswith("rmsea."):
        return attrgetter(key)(result)
    if key.startswith("nu_"):
        return getattr(result, f"{key[3:]}_fit").nu
    name, _, field = key.partition(".")
    return getattr(result[name], field or "statistic")


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['preset']}-{case.get('structure', [case['call']])[0]}")
def test_a_preset_gives_the_reference_values(case):
    frame = cc.load_preset(case["preset"]).frame
    options = {"groups": frame[case["groups"]] if "groups" in case else None, "replicates": 0}
    options |= case.get("options", {})
    if "covariates" in options:
        options["covariates"] = frame[options["covariates"]]
    if "RST.p_simulated" in case["expected"]:
        options["replicates"] = FLIPS
    options |= {name: build(case[name]) for name in ("structure", "model") if name in case}
    options |= {"rank": case["rank"]} if "rank" in case else {}
    result = getattr(cc, case["call"])(frame[case["columns"]], **options)
    for key, expected in case["expected"].items():
        if key.endswith(".p_simulated"):
            assert read(result, key) == pytest.approx(expected, abs=margin(expected, FLIPS) + 2 / FLIPS)
            continue
        loose = case.get("model") == ["StudentT"] or ".p_" in key
        assert read(result, key) == pytest.approx(expected, rel=1e-3 if loose else 1e-6, abs=1e-300), key

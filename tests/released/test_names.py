"""A program written against a release keeps working. `names.json` lists what was released; it only ever grows."""

import importlib
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import covcore as cc
from tests.released.surface import arguments, attributes
from tests.support import values

RELEASED = json.loads(Path(__file__).with_name("names.json").read_text(encoding="utf-8"))


def assert_takes_the_same_calls(function, released):
    now = arguments(function)
    by_position = [each[0] for each in released if each[1] == "POSITIONAL_OR_KEYWORD"]
    assert [each[0] for each in now[: len(by_position)]] == by_position
    defaults = {name: default for name, _, default in now}
    for name, _, default in released:
        assert name in defaults
        assert default is None or defaults[name] == default, name
    known = {each[0] for each in released}
    assert [name for name, kind, default in now if name not in known and default is None and "VAR" not in kind] == []


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_name_keeps_its_arguments_and_attributes(path):
    module, _, name = path.rpartition(".")
    thing, released = getattr(importlib.import_module(module), name), RELEASED[path]
    if "arguments" in released:
        assert_takes_the_same_calls(thing, released["arguments"])
    if "attributes" in released:
        assert set(released["attributes"]) <= set(attributes(thing))
    for method, parameters in released.get("methods", {}).items():
        assert_takes_the_same_calls(getattr(thing, method), parameters)


@dataclass(frozen=True, eq=False, repr=False)
class OwnSpherical(cc.Structure):
    title, meaning, latex = "Own spherical", "Equal variances.", r"\sigma^2 I"

    def parameters(self, p):
        return 1

    def tangent(self, scale):
        return np.eye(len(scale))[None, :, :, None]

    def fit(self, scatter, tolerance=0):
        return np.eye(len(scatter))[:, :, None] * np.einsum("iib->b", scatter) / len(scatter)


@dataclass(frozen=True)
class OwnT(cc.Model):
    title = "a t of one's own"
    eta = 0.25

    def population(self, nu):
        return cc.StudentT(4)


@dataclass(frozen=True)
class OwnRobust(cc.Model):
    title = "a robust model of one's own"
    power = 0.2
    has_likelihood = False


@dataclass(frozen=True)
class OwnPlain(cc.Model):
    title = "a model that changes nothing"


@dataclass(frozen=True)
class OwnUniform(cc.Population):
    def fill(self, rng, out):
        out[:] = rng.uniform(-(3**0.5), 3**0.5, out.shape)


@dataclass(frozen=True)
class OwnHypothesis(cc.Hypothesis):
    def design(self, model, sizes, p):
        return cc.EqualCovariances().design(model, sizes, p)._replace(hypothesis="one's own")


@pytest.mark.parametrize("model", [cc.Normal(), cc.StudentT(4), cc.StudentT(), cc.DensityPower(0.2)], ids=repr)
def test_a_users_structure_gives_what_the_same_built_in_one_gives(model):
    data = cc.load_preset("dental_growth")
    own, built_in = (cc.structure_test(data, each, model, replicates=99) for each in (OwnSpherical(), cc.Spherical()))
    assert values(own) == pytest.approx(values(built_in), rel=1e-6)
    assert len(own["RST"].null_sample) == 99


@pytest.mark.parametrize(
    ("own", "built_in"), [(OwnT(), cc.StudentT(4)), (OwnRobust(), cc.DensityPower(0.2)), (OwnPlain(), cc.Normal())]
)
def test_a_users_model_gives_what_the_same_built_in_one_gives(own, built_in):
    data = cc.load_preset("dental_growth")
    first, second = (cc.structure_test(data, cc.CompoundSymmetry(), each, replicates=199) for each in (own, built_in))
    assert values(first) == pytest.approx(values(second))
    assert first["RST"].p_simulated == second["RST"].p_simulated


def test_a_users_population_and_hypothesis_can_be_simulated():
    options = {"n": [20, 30], "p": 2, "population": OwnUniform(), "replicates": 99}
    own, built_in = (cc.simulate_null(each, **options) for each in (OwnHypothesis(), cc.EqualCovariances()))
    assert own["RST"].tolist() == built_in["RST"].tolist()

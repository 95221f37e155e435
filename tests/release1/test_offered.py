"""A program or study file that was written against an earlier release keeps working."""

import json
import math
import runpy
from pathlib import Path
from typing import Annotated

import pytest
from conftest import ROOT
from pydantic import TypeAdapter

from lowermost.cli import main
from lowermost.routes.tomography.settings import TomographySetup
from lowermost.routes.waveform.settings import WaveformSetup
from lowermost.workflow.loading import read_study_file, validate_study

HERE = Path(__file__).parent
SURFACE = runpy.run_path(HERE / "surface.py")
FIRST, TODAY = json.loads((HERE / "offered.json").read_text("utf-8")), SURFACE["offered"](ROOT)
# The defaults of these methods may improve. Their old values must stay valid like any other.
FREE_DEFAULTS = {"damping", "solver", "start", "kernel"}
# These defaults follow the method, and come back with the old one.
OF_THE_METHOD = {"tomography.regularisation", "waveform_inversion.regularisation"}


@pytest.fixture(params=["first", *(path.name.partition(".")[0] for path in sorted(HERE.glob("later/*.tar.xz")))])
def offered(request, records):
    """What each release offered."""
    return FIRST if request.param == "first" else json.loads((records[request.param] / "offered.json").read_text())


def limits(setting):
    bounds = setting.get("bounds", {})
    return bounds.get("ge", bounds.get("gt", -math.inf)), bounds.get("le", bounds.get("lt", math.inf))


def test_every_setting_takes_what_it_took(offered):
    fields = dict(SURFACE["fields"]())
    assert offered["settings"].keys() <= fields.keys()
    for key, old in offered["settings"].items():
        new, field = TODAY["settings"][key], fields[key]
        assert set(old.get("types", [])) <= set(new.get("types", [])), key
        assert limits(new)[0] <= limits(old)[0] and limits(new)[1] >= limits(old)[1], key
        values = [[word] if "list" in old.get("types", []) else word for word in old.get("choices", [])]
        values += [bound for kind, bound in old.get("bounds", {}).items() if kind in ("ge", "le")]
        values += [old["default"]] if old.get("default") not in (None, [], {}) else []
        adapter = TypeAdapter(Annotated[field.annotation, *field.metadata, key])
        for value in values:
            adapter.validate_python(value)


def test_a_key_that_could_be_left_out_still_means_the_same(offered):
    for key, new in TODAY["settings"].items():
        old, section = offered["settings"].get(key), key.rpartition(".")[0]
        if old is None:
            assert "default" in new or (section and section not in offered["settings"]), key
        elif "default" in old:
            assert "default" in new, key
            free = FREE_DEFAULTS & set(key.split(".")) or key in OF_THE_METHOD
            assert free or new["default"] == old["default"], key


def test_the_old_methods_keep_their_regularisation_and_start():
    assert TomographySetup(damping="cross_validation").regularisation.kind == "castle"
    waveforms = WaveformSetup(solver="cg")
    assert (waveforms.regularisation.kind, waveforms.start) == ("norm", "reference")


@pytest.mark.parametrize("example", FIRST["examples"])
def test_an_example_study_is_valid_and_still_offered(example, tmp_path):
    path = HERE / "studies" / f"{example}.yaml"
    assert list(validate_study(read_study_file(path), path).setups())
    assert main(["init", str(tmp_path / "study.yaml"), "--from", example]) == 0


@pytest.mark.parametrize("kind", ["targets", "profiles", "examples"])
def test_targets_profiles_and_examples_remain(offered, kind):
    assert set(offered[kind]) <= set(TODAY[kind])


def test_commands_keep_their_flags_and_the_order_of_their_arguments(offered):
    for command, words in offered["commands"].items():
        assert [word for word in TODAY["commands"][command] if word in words] == words, command


def test_public_names_keep_their_arguments_and_gain_only_optional_ones(offered):
    assert offered["names"].keys() - TODAY["names"].keys() == set()
    for name, old in offered["names"].items():
        if old is not None:
            new = TODAY["names"][name]
            assert new[: len(old)] == old, name
            assert all("=" in added or added.startswith("*") for added in new[len(old) :]), name

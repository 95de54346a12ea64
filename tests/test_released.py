"""What users stored with a release opens and answers as it did, and new pickles are plain."""

import inspect
import io
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from packaging.version import Version
from released import KINDS, PICKLES, flattened, profile_rows

import egoembed as ee

DATA = Path(__file__).parent / "data"
RELEASES = ("198154f", "a314b07")
RECORDS = {each: json.loads((DATA / each / "answers.json").read_text()) for each in RELEASES}
STORED = [(release, name) for release in RELEASES for name in RECORDS[release]["answers"]]


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert not (module.startswith("egoembed") and "._" in f"{module}.{name}"), (module, name)
        return super().find_class(module, name)


def assert_same(answer, expected):
    for found, wanted in zip(flattened(answer), expected, strict=True):
        is_text = isinstance(wanted, str)
        assert found == (wanted if is_text else pytest.approx(wanted, rel=1e-6, abs=1e-9))


@pytest.mark.parametrize("release", RELEASES)
def test_profile_rows_are_those_of_the_release(release):
    with np.load(DATA / release / "profile-rows.npz") as golden:
        for kind, rows in profile_rows().items():
            np.testing.assert_allclose(rows, golden[kind], rtol=0, atol=1e-9, err_msg=kind)


@pytest.mark.parametrize("release", RELEASES)
def test_a_stored_profile_index_finds_its_own_graphs(release):
    index = ee.GraphNeighbors.load(DATA / release / "profile.index")
    distances, places = index.kneighbors(KINDS["directed"] + KINDS["two-mode"], 1)
    assert places.ravel().tolist() == [0, 1, 2, 3]
    assert distances.max() < 1e-9


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("release", "name"), STORED)
def test_an_old_pickle_answers_as_it_did_also_when_pickled_again(release, name):
    stored = (DATA / release / f"{name}.pickle").read_bytes()
    record = RECORDS[release]
    if b"pandas" in stored and Version(pd.__version__) < Version(record["pandas"]):
        pytest.skip("pandas cannot load the tables of a newer pandas")
    _, ask = PICKLES[name]
    assert_same(ask(pickle.loads(stored)), record["answers"][name])
    again = PublicOnly(io.BytesIO(pickle.dumps(pickle.loads(stored)))).load()
    assert_same(ask(again), record["answers"][name])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", PICKLES)
def test_a_new_pickle_names_nothing_private(name):
    make, ask = PICKLES[name]
    original = make()
    loaded = PublicOnly(io.BytesIO(pickle.dumps(original))).load()
    assert_same(ask(loaded), flattened(ask(original)))


def test_every_public_class_is_among_the_pickles():
    for module in (ee, ee.stats, ee.temporal, ee.distances):
        classes = {name for name in module.__all__ if inspect.isclass(getattr(module, name))}
        assert classes <= PICKLES.keys()


def test_the_pickle_of_a_later_release_is_refused():
    state = ee.EgoProfile().__getstate__() | {"egoembed version": 99}
    with pytest.raises(ee.EgoEmbedError, match="newer egoembed"):
        ee.EgoProfile().__setstate__(state)

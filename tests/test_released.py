"""What users stored with a released version opens, and answers as it did then."""

import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from packaging.version import Version
from released import KINDS, PICKLES, flattened, profile_rows

import egoembed as ee

FOLDER = Path(__file__).parent / "data/198154f"
RECORD = json.loads((FOLDER / "answers.json").read_text())
LATER_CLASSES = {"GraphClusters", "GraphCollection", "GraphOutliers", "WeisfeilerLehman"}


def test_profile_rows_are_those_of_the_release():
    with np.load(FOLDER / "profile-rows.npz") as golden:
        for kind, rows in profile_rows().items():
            np.testing.assert_allclose(rows, golden[kind], rtol=0, atol=1e-9, err_msg=kind)


def test_a_stored_profile_index_finds_its_own_graphs():
    index = ee.GraphNeighbors.load(FOLDER / "profile.index")
    distances, places = index.kneighbors(KINDS["directed"] + KINDS["two-mode"], 1)
    assert places.ravel().tolist() == [0, 1, 2, 3]
    assert distances.max() < 1e-9


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", RECORD["answers"])
def test_an_old_pickle_answers_as_it_did(name):
    stored = (FOLDER / f"{name}.pickle").read_bytes()
    if b"pandas" in stored and Version(pd.__version__) < Version(RECORD["pandas"]):
        pytest.skip("pandas cannot load the tables of a newer pandas")
    ask = PICKLES[name][1]
    answer = flattened(ask(pickle.loads(stored)))
    for found, recorded in zip(answer, RECORD["answers"][name], strict=True):
        is_text = isinstance(recorded, str)
        assert found == (recorded if is_text else pytest.approx(recorded, rel=1e-6, abs=1e-9))


def test_every_released_class_has_a_pickle():
    modules = [ee, ee.stats, ee.temporal, ee.distances]
    classes = {
        name
        for module in modules
        for name in module.__all__
        if inspect.isclass(getattr(module, name))
    }
    assert classes - set(RECORD["answers"]) == LATER_CLASSES

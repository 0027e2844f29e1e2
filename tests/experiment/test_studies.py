import json

import numpy as np
import pytest

import benchlib as bl

from support import run_here, write

STUDY = """
    macroreps = 1
    budget = 40
    problems = [{ name = "newsvendor", grid = { r = [2.0, 4.0] } }]

    [[solvers]]
    name = "sa"
    oracle = "fd"
    grid = { oracle.common = [true, false] }
    hypercube = { samples = 5, gain = { low = 0.01, high = 1000.0, log = true }, batch = [1, 5] }

    [[solvers]]
    name = "nelder-mead"
"""


def test_a_study_is_crossed_stratified_and_exported_with_its_types(cli, tmp_path):
    bl.run(write(tmp_path / "study.toml", STUDY), out=tmp_path / "out")
    final = bl.export(tmp_path / "out")
    assert len(final) == 2 * (2 * 5 + 1)
    types = {"problem.r": "Float64", "solver.batch": "Int64", "solver.oracle.common": "boolean"}
    assert final.dtypes[list(types)].astype(str).to_dict() == types
    assert sorted(set(np.floor(np.log10(final["solver.gain"].dropna())))) == [-2, -1, 0, 1, 2]
    assert sorted(set(final["solver.batch"].dropna())) == [1, 2, 3, 4, 5]
    for table in ("final", "curves"):
        rows = json.loads(cli("export", "out", "--table", table, "--json").stdout)
        assert [type(rows[-1][name]) for name in types] == [float, int, bool]
        assert rows[0]["solver.gain"] is None
    assert bl.run(tmp_path / "study.toml").final.solver.tolist() == final.solver.tolist()
    assert bl.run(tmp_path / "study.toml", seed=1).final.solver.tolist() != final.solver.tolist()


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"grid": {"gian": [1]}}, "did you mean 'gain'"),
        ({"grid": {"gain": 1}}, "must be a list"),
        ({"grid": {"gain": [1]}, "gain": 2}, "given twice"),
        ({"hypercube": {"gain": [1, 2]}}, "samples"),
        ({"hypercube": {"samples": 2, "gain": [2, 1]}}, "low must be below high"),
        ({"grid": {"gain": [1] * 200, "offset": [1] * 200}}, "40,000 settings"),
    ],
)
def test_a_bad_study_names_the_cause(study, message):
    with pytest.raises(bl.InputError, match=message):
        run_here(["newsvendor"], [{"name": "sa", **study}])

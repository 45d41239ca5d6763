import json
from functools import partial
from pathlib import Path

import pytest


@pytest.fixture
def validate(command):
    return partial(command, "validate")


def test_json_is_the_saved_document_and_a_failed_claim_exits_0(validate):
    Path("stars.csv").write_text("u,v\n" + "".join(f"0,{leaf}\n" for leaf in range(1, 30)))
    Path("stars.toml").write_text('[network]\nkind = "links"\nfile = "stars.csv"\n')
    options = ("--only", "real-data", "--data", "stars.toml", "--seed", "7", "--workers", "1")
    status, out, _ = validate(*options, "--json", "--out", "out")
    printed, saved = json.loads(out), json.loads(Path("out/validate.json").read_text())
    assert Path("out", saved["claims"][0].pop("figure")).is_file()
    assert (status, printed["seed"], printed["mode"], printed) == (0, 7, "default", saved)
    (claim,) = printed["claims"]
    assert claim.keys() >= {"id", "claim", "measured", "verdict", "reason", "rule"}
    assert claim["verdict"] == "fails"


def test_real_data_is_not_run_without_data(validate):
    status, out, _ = validate("--only", "real-data")
    assert status == 0
    assert "NOT-RUN" in out
    assert "--data" in out


def test_earlier_results_are_replaced_only_by_force(validate):
    options = ("--only", "real-data", "--out", "out")
    assert validate(*options)[0] == 0
    status, _, err = validate(*options, "--full")
    assert (status, "--force" in err, "Testing" in err) == (2, True, False)
    assert validate(*options, "--full", "--force")[0] == 0
    assert json.loads(Path("out/validate.json").read_text())["mode"] == "full"


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("--only", "grid-round"), "did you mean grid-rounds?"),
        (("--data", "missing.toml"), "missing.toml"),
        (("--data", "lost.toml"), "lost.csv"),
        (("--out", "lost.toml/out"), "is a file"),
        (("--workers", "0"), "workers"),
        (("--seed", "-1"), "--seed"),
    ],
)
def test_bad_input_is_refused_before_any_run(validate, arguments, said):
    Path("lost.toml").write_text('[network]\nkind = "positions"\nfile = "lost.csv"\n')
    status, out, err = validate(*arguments)
    assert (status, out) == (2, "")
    assert said in err
    assert "Testing" not in err

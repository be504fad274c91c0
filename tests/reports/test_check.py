import json

import pytest

import hubmodels as hm


def test_a_true_result_passes(each_problem, tmp_path):
    hm.solve(each_problem).save(tmp_path / "r.json")
    assert hm.check(tmp_path / "r.json", each_problem.network) == []


def test_the_result_of_an_edited_model_passes():
    problem = hm.PHubCenter(hm.generate(6), 2)
    model = hm.build(problem)
    model.x[(problem.network.index(hm.solve(problem).hubs[0]),) * 2].fix(0)
    assert hm.check(hm.solve(model)) == []


@pytest.fixture(scope="module")
def saved(example):
    return hm.solve(hm.HubCovering(example, 3000)).to_dict()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: {"objective": r["objective"] + 1}, "but the design gives 11962000"),
        (lambda r: {"hubs": r["hubs"][1:]}, "hubs is ['Munich', 'Riga']"),
        (lambda r: {"links": r["links"][1:]}, "no links lead"),
        (lambda r: {"allocation": r["allocation"] | {"Athens": "Lisbon"}}, "more than 3000"),
        (lambda r: {"allocation": r["allocation"] | {"Athens": "Rome"}}, "'Rome', which is not its own hub"),
        (lambda r: {"allocation": r["allocation"] | {"Athens": None}}, "unknown node"),
        (lambda r: {"options": r["options"] | {"forbid": ["Riga"]}}, "'Riga' cannot be a hub"),
        (lambda r: {"options": r["options"] | {"max_time": 4000}}, "give a design that costs"),
        (lambda r: {"options": r["options"] | {"colour": 1}}, "unknown cover option"),
        (lambda r: {"bound": 1.0}, "does not prove that"),
        (lambda r: {"bound": 1e99}, "exceeds the objective"),
        (lambda r: {"objective": "cheap"}, "objective cannot be 'cheap'"),
        (lambda r: {"gap": 0.5}, "gap is 0.5"),
        (lambda r: {"details": r["details"] | {"longest_time": 1.0}}, "details.longest_time"),
        (lambda r: {"instance": r["instance"] | {"name": "uniform30"}}, "its checksum differs"),
        (
            lambda r: (
                dict.fromkeys(("objective", "bound", "gap", "links"))
                | {"status": "infeasible", "hubs": [], "allocation": {}}
            ),
            "status is infeasible, but",
        ),
    ],
)
def test_an_altered_result_is_explained(saved, command, tmp_path, change, message):
    (tmp_path / "r.json").write_text(json.dumps(saved | change(saved)))
    done = command("check", "r.json")
    assert done.returncode == 1
    assert message in done.stdout


def test_the_instance_is_found_again_with_its_reading_options(command, tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,km\nA,B,1\nB,C,2\n")
    command("solve", "center", "--distances", "roads.csv", "--complete-distances", "--p", 1, "--out", "r.json")
    (tmp_path / "moved").mkdir()
    for name in ("r.json", "roads.csv"):
        (tmp_path / name).rename(tmp_path / "moved" / name)
    assert command("check", "moved/r.json").stdout == "moved/r.json is sound: it agrees with its instance.\n"
    (tmp_path / "moved" / "roads.csv").rename(tmp_path / "other.csv")
    assert "name it with --instance" in command("check", "moved/r.json").stderr
    assert command("check", "moved/r.json", "--distances", "other.csv", "--complete-distances").returncode == 0

"""Libraries: what they may hold, where they may lie, and how a model with them is saved and compared."""

import pytest

import ftree as ft
from ftree import formats

LIBRARY = """\
format = 1
time_unit = "h"
parameters.rate = 1e-4
[types.pump]
life = { type = "exponential", rate = "rate" }
"""
PLANT = """\
format = 1
time_unit = "h"
include = ["parts/library.toml"]
events.near = { like = "pump" }
"""


@pytest.fixture
def load(tmp_path):
    def written(plant=PLANT, library=LIBRARY, **others):
        (tmp_path / "model/parts").mkdir(parents=True, exist_ok=True)
        for name, text in {"plant": plant, "parts/library": library, **others}.items():
            (tmp_path / f"model/{name}.toml").write_text(text)
        return ft.load(tmp_path / "model/plant.toml")

    return written


def rate(model):
    return model.system.events["near"].mechanisms["life"].life.rate


def test_a_file_that_is_reached_twice_is_read_once(load, tmp_path):
    other = 'format = 1\ninclude = ["parts/library.toml", "plant.toml"]'
    library = LIBRARY.replace("parameters", 'include = ["../other.toml"]\nparameters')
    assert rate(load(PLANT.replace('"]', '", "other.toml"]'), library, other=other)) == 1e-4
    load()
    files = [tmp_path / f"model/{name}.toml" for name in ("plant", "parts/library")]
    assert rate(ft.load(*files, parameters={"rate": 0.5})) == 0.5


@pytest.mark.parametrize(
    ("library", "line", "words"),
    [
        (LIBRARY + "[events.x]", 6, "cannot have events"),
        (LIBRARY + "dormancy = -1", 6, "near: dormancy is -1, from the type 'pump'"),
        (LIBRARY + "colour = 1", 6, "not known"),
        (LIBRARY.replace('"h"', '"year"'), 5, "life.rate has no unit"),
        (LIBRARY.replace('"h"', '"year"').replace("1e-4", '"1/year"') + "repair = { time = 2 }", 6, "repair.time"),
    ],
)
def test_a_problem_points_into_the_library(load, library, line, words):
    with pytest.raises(ft.ModelError, match=rf"library.toml:{line}: .*{words}"):
        load(library=library)


def test_a_name_is_defined_once_and_units_may_differ_if_they_are_stated(load):
    with pytest.raises(ft.ModelError, match=r"library.toml:3: rate: .*twice.*plant.toml:5"):
        load(PLANT + "parameters.rate = 1")
    assert rate(load(library=LIBRARY.replace('"h"', '"year"').replace("1e-4", '"2/year"'))) == pytest.approx(2 / 8760)


def test_an_include_cannot_leave_the_folder(load, tmp_path):
    (tmp_path / "outside.toml").write_text(LIBRARY)
    load()
    (tmp_path / "model/link.toml").symlink_to(tmp_path / "outside.toml")
    for name in ("../outside.toml", "link.toml", (tmp_path / "outside.toml").as_posix()):
        with pytest.raises(ft.ModelError, match=r"plant.toml:3: .*outside the model's folder"):
            load(PLANT.replace("parts/library.toml", name))
    with pytest.raises(ft.ModelError, match="cannot be reached"):
        formats.load_bytes({"plant.toml": PLANT.encode()})


def test_a_librarys_profile_finds_its_table_beside_it(load, tmp_path):
    load()
    (tmp_path / "model/parts/duty.csv").write_text("time,value\n0,1\n5,2\n")
    assert load(library=LIBRARY + '[profiles.duty]\nfile = "duty.csv"').profiles["duty"].values == (1, 2)


def test_a_saved_model_includes_its_library_only_where_that_gives_the_same(load, tmp_path):
    model = load()
    changed = model.with_parameters({"rate": 0.5})
    for saved, name, includes in [(model, "model/a", True), (model, "b", False), (changed, "model/c", False)]:
        ft.save(saved, path := tmp_path / f"{name}.toml")
        assert ft.load(path) == saved
        assert ("include" in path.read_text()) == includes != ("[types.pump]" in path.read_text())


@pytest.mark.parametrize("format", ["mef", "galileo", "csv", "xlsx", "storm"])
def test_other_formats_get_the_flat_model_and_say_so(format):
    make = ft.EventType("make", ft.Exponential("lognormal_deviate(1e-3, 3, 0.95)"))
    valve = ft.Event("valve", ft.Exponential("2 * rate"), count=2)
    lost = ft.Or("lost", [ft.Event("pump", like=make), valve])
    train = ft.Subsystem("train", lost, parameters={"rate": ft.Uniform(0, 1e-3)})
    model = ft.Model(top=ft.And("both", [ft.Instance("left", train, count=2)]))
    export = formats.export(model, format, lossy=True)
    assert "flat" in export.notes[0]
    back = formats.load_bytes({f"plant{formats.FORMATS[format].suffixes[0]}": export.data})
    before, after = (ft.analyze(one, times=100).points[0].probability.value for one in (model, back))
    assert after == pytest.approx(before, rel=1e-9)


def test_diff_compares_the_structure(load):
    old, new = load(), load(library=LIBRARY + "dormancy = 0.5")
    (change,) = ft.diff(old, new, time=1).changes
    assert (change.table, change.name, change.key, change.new) == ("types", "pump", "dormancy", "0.5")


def test_a_column_like_is_read_where_it_names_a_type(load, tmp_path):
    load()
    (tmp_path / "tree.csv").write_text("name,type,parent,like,probability\ntop,or,,,\nfar,,top,pump,\nx,,top,y,0.1\n")
    model = ft.load(tmp_path / "model/parts/library.toml", tmp_path / "tree.csv")
    assert model.system.origin["far"].types == ("pump",)
    assert model.events["x"].attributes == {"like": "y"}


def test_a_script_can_use_a_library(load, tmp_path):
    load()
    library = ft.load(tmp_path / "model/parts/library.toml")
    assert rate(ft.Model([ft.Event("near", like=library.types["pump"])], parameters=library.parameters)) == 1e-4
    with pytest.raises(ft.AnalysisError, match="library"):
        ft.analyze(library)


@pytest.mark.parametrize("mu", ["1", "0"])
def test_a_bare_mu_depends_on_the_unit_of_time(load, mu):
    library = 'format = 1\ntime_unit = "y"\ntypes.pump.life = { type = "lognormal", mu = %s, sigma = 1 }'
    with pytest.raises(ft.ModelError, match="mu has no unit"):
        load(library=library % mu)
    assert load(library=library % '"log(1 year)"').types

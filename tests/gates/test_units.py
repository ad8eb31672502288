"""Numbers with units: what they come to, where they are refused, and that they are saved as written."""

import math
import tomllib

import pytest

import ftree as ft
from gates.records import Record
from gates.schema import to_data
from gates.units import hours_in, in_model_units

HEAD = 'format = 1\ntime_unit = "h"\n'
WEAR = '[events.a.mechanisms.wear]\nlife = { type = "exponential", rate = 1e-3 }\n'


def loaded(tmp_path, text, head=HEAD, **options):
    (tmp_path / "model.toml").write_text(head + text, "utf-8")
    return ft.load(tmp_path / "model.toml", **options)


def law_of(model):
    return model.system.events["a"].mechanisms["wear"].stress


def subclasses(cls):
    return [found for child in cls.__subclasses__() for found in (child, *subclasses(child))]


def test_every_numeric_field_declares_its_dimension():
    for name in ft.__all__:
        getattr(ft, name)
    ours = [cls for cls in subclasses(Record) if cls.__module__.startswith(("gates.", "ftree."))]
    numeric = {
        f"{cls.__name__}.{name}": (cls, spec.dimension)
        for cls in ours
        for name, spec in cls.specs.items()
        if spec.kind in ("number", "distribution")
    }
    assert len(numeric) > 80
    assert [name for name, (_, dimension) in numeric.items() if dimension is None] == []


@pytest.mark.parametrize(
    ("text", "dimension", "unit", "number"),
    [
        ("500 FIT", "rate", "h", 5e-7),
        ("500 FIT", "rate", "yrs", 0.00438),
        ("2 FPMH", "rate", "day", 48e-6),
        ("0.02/year", "rate", "month", 0.02 / 12),
        ("3 per 10^6 h", "rate", "h", 3e-6),
        ("1e-6 h⁻¹", "rate", "min", 1e-6 / 60),
        ("0.5 %/year", "rate", "y", 0.005),
        ("6 months", "time", "h", 4380),
        ("2yrs", "time", "days", 730),
        ("90 min", "time", "h", 1.5),
        ("0.1 %", "chance", "", 0.001),
        ("3e-3 per demand", "chance", "", 0.003),
        ("60 °C", "temperature", "", 333.15),
        ("-40 degF", "temperature", "", 233.15),
        ("20 °C", "temperature difference", "", 20),
        ("18 °F", "temperature difference", "", 10),
        ("700 meV", "energy", "", 0.7),
    ],
)
def test_a_unit_is_converted(text, dimension, unit, number):
    assert in_model_units(text, dimension, unit) == pytest.approx(number, rel=1e-14)


def test_a_unit_of_time_is_known_in_every_spelling():
    assert [hours_in(word) for word in ("yrs", "Years", "wk", "cycles", "/h", "")] == [8760, 8760, 168, *[None] * 3]


@pytest.mark.parametrize(
    ("text", "cause", "mend"),
    [
        ('events.a.life = { type = "exponential", rate = "1 %" }', "where a rate belongs", "probability"),
        ('events.a.life = { type = "exponential", rate = "5 years" }', "it is a time", "as mean"),
        ('events.a.life = { type = "exponential", mean = "5 FIT" }', "it is a rate", "as rate"),
        ('events.a.life = "500 FIT"', "it is a rate", 'life = { type = "exponential"'),
        ('events.a.probability = "500 FIT"', "it is a rate", "life = "),
        ('events.a.frequency = "1e-3 per demand"', "a chance", "probability"),
        ('events.a.life = { type = "weibull", scale = 1, shape = "2 h" }', "plain number", "without a unit"),
        ('events.a.life = { type = "lognormal", mu = "2 years", sigma = 1 }', "plain number", "log("),
        ('events.a.life = "5 fortnights"', "'fortnights' is no known unit", "6 months"),
        ('events.a.life = "2 * 5 years"', "not expected", "brackets"),
        ('events.a.mechanisms.m = { type = "overstress", strength = "5 h" }', "plain number", "without"),
        ('events.a.mechanisms.m = { type = "impact", source = "s", life = "5 h" }\nshocks.s.rate = 1', "plain", "with"),
        ('events.a.frequency = "q"\nparameters.q = "2 %"', "a chance", "probability"),
        ('events.a.life = "q"\nparameters.q = { type = "uniform", low = "1 FIT", high = "2 FIT" }', "a rate", "rate ="),
        ('parameters.q = { type = "uniform", low = "1 FIT", high = "2 h" }\nevents.a = {}', "a time", "a rate"),
        ('events.a.life = "lognormal_deviate(5 FIT, 3, 0.95)"', "it is a rate", "rate ="),
        ('events.a.life = "lognormal_deviate(5 years, 0.5)"', "logarithm", "error factor"),
        ('parameters.current = "5 A"\nevents.a = {}', "no known unit", "500 FIT"),
        ('requirements.r.max = "1e-5/year"\nevents.a.probability = 0.1', "it is a rate", "0.1 %"),
    ],
)
def test_a_unit_of_the_wrong_kind_is_refused_with_its_line_and_a_mend(tmp_path, text, cause, mend):
    with pytest.raises(ft.ModelError) as caught:
        loaded(tmp_path, text)
    [problem] = caught.value.problems
    assert (problem.line, cause in problem.cause, mend in problem.mend) == (3, True, True), problem


@pytest.mark.parametrize("head", ["format = 1\n", 'format = 1\ntime_unit = "cycles"\n'])
def test_a_time_needs_a_known_time_unit_and_a_chance_does_not(tmp_path, head):
    with pytest.raises(ft.ModelError, match='time_unit = "h"'):
        loaded(tmp_path, 'events.a.life = "5 years"', head)
    assert loaded(tmp_path, 'events.a.probability = "5 %"', head).system.events["a"].probability == 0.05


def test_a_distribution_takes_the_dimension_of_its_key():
    life = ft.Scipy("gumbel_r", {"loc": "2 years", "scale": "1 month"})
    repair = ft.Repair({"leak": ft.Erlang(2, "1/day"), "burst": ft.Lognormal("log(2 days)", 0.5)})
    event = ft.Event("a", life, repair=repair, modes={"leak": "75 %", "burst": "25 %"})
    found = ft.Model([event], time_unit="h").system.events["a"]
    assert found.mechanisms["life"].life.arguments == {"loc": 17520, "scale": 730}
    assert (found.repair.time["leak"].rate, found.repair.time["burst"].mu) == (1 / 24, math.log(48))
    assert found.modes == {"leak": 0.75, "burst": 0.25}


@pytest.mark.parametrize("rate", [ft.Uniform("100 FIT", "900 FIT"), "uniform_deviate(100 FIT, 900 FIT)"])
def test_an_uncertain_parameter_is_drawn_in_the_models_unit(rate):
    pump = ft.Event("pump", ft.Exponential("rate"), tests=[ft.ProofTest("20 years")])
    model = ft.Model([pump], time_unit="y", parameters={"rate": rate})
    found = ft.uncertainty(model, time="120 months", samples=2000, seed=1, figure="probability")
    low, high = 100e-9 * 87600, 900e-9 * 87600
    assert abs(found.mean.value - (1 - (math.exp(-low) - math.exp(-high)) / (high - low))) < 4.5 * found.mean.stderr


def test_a_parameter_in_celsius_is_a_temperature_or_a_difference_by_its_use(tmp_path):
    stress = 'stress = { type = "arrhenius", energy = "0.7 eV", ambient = "room", heating = "%s" }'
    head = HEAD + 'parameters = { room = "25 °C", rise = "20 °C" }\n' + WEAR
    law = law_of(loaded(tmp_path, stress % "rise", head))
    assert (law.energy, law.ambient, law.heating) == pytest.approx((0.7, 298.15, 20), rel=1e-12)
    with pytest.raises(ft.ModelError, match="in K"):
        loaded(tmp_path, stress % "2 * rise", head)
    with pytest.raises(ft.ModelError, match="two temperatures are added"):
        loaded(tmp_path, (stress % "1").replace('"room"', '"room + rise"'), head)


@pytest.mark.parametrize(
    ("profile", "law", "values", "reference"),
    [
        (
            'unit = "deg C", values = [25, "113 °F"]',
            'arrhenius", energy = 1, reference = "60 °C',
            (298.15, 318.15),
            333.15,
        ),
        ('values = ["25 °C", 300]', 'arrhenius", energy = 1, reference = "300 K', (298.15, 300), 300),
        ('unit = "°C", values = ["T", "5 * 5"]', 'arrhenius", energy = 1, reference = "T', (313.15, 298.15), 313.15),
        ('unit = "°C", values = [40, "T"]', 'power", exponent = 2, reference = "T', (40, 40), 40),
        ('unit = "%RH", values = [85, "40 %"]', 'power", exponent = 2, reference = "50 %', (85, 40), 50),
    ],
)
def test_a_profile_reaches_each_law_in_the_unit_that_it_needs(tmp_path, profile, law, values, reference):
    head = f'{HEAD}parameters.T = "40 °C"\nprofiles.p = {{ times = [0, "1 day"], {profile} }}\n{WEAR}'
    model = loaded(tmp_path, f'stress = {{ of = "p", type = "{law}" }}', head)
    assert model.system.profiles["p"].times == (0, 24)
    assert (*model.system.profiles["p"].values, law_of(model).reference) == pytest.approx((*values, reference))


def test_a_percentage_is_a_factor_for_a_load_and_needs_a_profile_in_percent_as_a_reference():
    duty = ft.Profile("duty", [0], [80], unit="%")
    gate = ft.KofN("top", [ft.Event("a", probability=0.1)], need=1, load=ft.Load(1, profile=duty))
    assert ft.Model(top=gate).system.profiles["duty"].values == (0.8,)
    wear = ft.Wear(1, ft.PowerStress(2, "50 %", of=ft.Profile("damp", [0], [85])))
    with pytest.raises(ft.ModelError, match="give the profile a unit"):
        ft.Model([ft.Event("a", mechanisms={"wear": wear})])


def test_a_unit_that_is_only_a_note_and_a_bare_override_get_warnings(tmp_path):
    text = 'events.a.frequency = "f"\nparameters.f = { value = %s, unit = "%s" }'
    assert [note.code for note in loaded(tmp_path, text % (500, "FIT")).warnings] == ["unit-is-a-note"]
    assert loaded(tmp_path, text % (500, "FIT")).system.events["a"].frequency == 500
    assert not loaded(tmp_path, text % (500, "1/h")).warnings
    assert not loaded(tmp_path, text % ('"500 FIT"', "FIT")).warnings
    assert "Write 600 FIT" in loaded(tmp_path, text % ('"500 FIT"', ""), parameters={"f": 600}).warnings[0]


def data_sheet():
    valve = ft.Event("valve", ft.Exponential("rate"), count=2, tests=[ft.ProofTest("6 months")])
    pump = ft.Event("pump", ft.Exponential("0.02/year"))
    top = ft.Or("top", [ft.And("valves", [valve]), pump, ft.Event("operator", probability="0.1 %")])
    group = ft.CommonCause("design", [valve], "beta", ["5 %"])
    return ft.Model([group], top=top, time_unit="h", mission_time="15 months", parameters={"rate": "500 FIT"})


def test_it_is_saved_as_it_was_written(tmp_path):
    ft.save(data_sheet(), tmp_path / "saved.toml")
    assert ft.load(tmp_path / "saved.toml") == data_sheet()
    assert tomllib.loads((tmp_path / "saved.toml").read_text("utf-8"))["parameters"] == {"rate": "500 FIT"}


@pytest.mark.parametrize("suffix", ["xml", "csv", "xlsx", "dft", "json", "ftp", "graphml"])
def test_an_export_gets_converted_numbers(tmp_path, suffix):
    top = ft.Or("top", [ft.Event("a", ft.Exponential("rate")), ft.Event("b", probability="0.1 %")])
    model = ft.Model(top=top, time_unit="h", mission_time="1 year", parameters={"rate": "500 FIT"})
    ft.save(model, path := tmp_path / f"saved.{suffix}", lossy=True)
    assert b"FIT" not in path.read_bytes() or suffix == "xlsx"
    if suffix != "graphml":
        found = ft.analyze(ft.load(path), times=8760).points[0].probability.value
        assert found == pytest.approx(1 - 0.999 * math.exp(-0.00438), rel=1e-6)


@pytest.mark.parametrize("suffix", ["toml", "csv", "xlsx"])
def test_a_profile_keeps_its_meaning_in_a_table(tmp_path, suffix):
    room, damp = ft.Profile("room", [0, 5], [25, 45], unit="°C"), ft.Profile("damp", [0, 5], [85, 40], unit="%")
    laws = [ft.ArrheniusStress(0.6, reference="60 °C", of=room), ft.PowerStress(2, "50 %", of=damp)]
    model = ft.Model([ft.Event("a", mechanisms={"wear": ft.Wear(ft.Weibull("1 year", 2), laws)})], time_unit="h")
    ft.save(model, path := tmp_path / f"saved.{suffix}")
    assert to_data(ft.load(path).system.profiles) == to_data(model.system.profiles)
    assert law_of(ft.load(path)) == law_of(model)


def test_a_table_takes_a_unit_in_any_key(tmp_path):
    (path := tmp_path / "model.csv").write_text(
        "name,type,value,figure,max,mechanisms.wear.life,mechanisms.wear.stress.type,mechanisms.wear.stress.energy,"
        "mechanisms.wear.stress.ambient (°C),mechanisms.wear.stress.heating\n"
        "span,parameter,2 years,,,,,,,\nrare,requirement,,frequency,0.5/year,,,,,\n"
        "a,basic,,,,span,arrhenius,0.7 eV,40,20 K\n",
        "utf-8",
    )
    model = ft.load(path)
    hours = hours_in(model.time_unit)
    assert model.system.parameters["span"] * hours == pytest.approx(17520)
    assert model.system.requirements["rare"].max / hours == pytest.approx(0.5 / 8760)
    assert (law_of(model).energy, law_of(model).ambient, law_of(model).heating) == (0.7, 313.15, 20)


def test_types_and_subsystems_take_units(tmp_path):
    text = """
        top = "left"
        types.sensor.life = { type = "exponential", rate = "10 FPMH" }
        instances.left = { of = "train", set = { rate = "500 FIT" } }
        [subsystems.train]
        top = "lost"
        parameters = { rate = "1 FIT", year = 8000 }
        gates.lost = { type = "or", inputs = ["a", "b", "c"] }
        events.a = { like = "sensor" }
        events.b.life = { type = "exponential", rate = "rate" }
        events.c.life = { type = "exponential", rate = "0.8/year" }
    """
    found = ft.analyze(loaded(tmp_path, text), times="1000 h").points[0].probability.value
    assert found == pytest.approx(-math.expm1(-1000 * (1e-5 + 5e-7 + 1e-4)), rel=1e-9)


@pytest.mark.parametrize("study", [ft.cut_sets, ft.importance, ft.sensitivity, ft.uncertainty])
def test_a_study_takes_a_time_with_a_unit_and_names_its_own(study):
    found = study(data_sheet(), time="3 months", **({"samples": 10} if study is ft.uncertainty else {}))
    assert (found.time, found.time_unit) == (2190, "h")
    with pytest.raises(ft.AnalysisError, match="it is a rate, where a time belongs"):
        study(data_sheet(), time="3 FIT")


def test_a_drawing_states_converted_numbers(tmp_path):
    ft.save_tree(data_sheet(), tmp_path / "tree.svg", time="1 year")
    drawn = (tmp_path / "tree.svg").read_text("utf-8")
    assert "4380 h" in drawn
    assert "8760 h" in drawn


@pytest.mark.slow
def test_the_report_gives_a_number_as_written_and_as_converted(tmp_path):
    ft.write_report(data_sheet(), tmp_path / "report.html", times="1 year")
    assert "period 6 months = 4380 h" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("rate", "is_doubted"),
    [
        *[
            (text, True)
            for text in ("2 * start", "2 * (3e-3 per demand)", "0.5 * T", "lam + start", "lam * T", "2 * q")
        ],
        *[(text, False) for text in ("2 * lam", "1 / T", "start / T", "beta * 1e-6", "start * bare", "lam + 1e-6")],
    ],
)
def test_arithmetic_whose_units_do_not_fit_its_key(rate, is_doubted):
    units = {"lam": "500 FIT", "T": "6 months", "start": "3e-3 per demand", "beta": "10 %"}
    parameters = units | {"bare": 1e-4, "q": "lam * T / 2"}
    model = ft.Model([ft.Event("a", ft.Exponential(rate))], parameters=parameters, time_unit="h")
    assert [warning.code for warning in model.warnings] == ["doubtful-dimension"] * is_doubted

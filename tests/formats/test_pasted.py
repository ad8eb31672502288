"""Pasted text means what a file means."""

import pytest

from ftree.formats.pasted import has_header, model_from_text, profile_from_text
from gates.errors import ModelError
from gates.units import kelvin_scale

CELSIUS = [
    *["Temp °C", "Temperature (°C)", "T [ºC]", "T/°C", "temp_C", "TempC", "Temp C", "Temperature, C", "℃", "°C", "C"],
    *["Temperature in degrees Celsius", "Tj_degC", "Ambient (deg. C)", "Temp oC", "Temperatur [Grad C]", "Temp Â°C"],
    *["Oil temperature (C)", "Temp ˚C", "Température en ° C", "centigrade", "Temp (°C) measured", "T_C", "Temp C°"],
]


@pytest.mark.parametrize(
    "table",
    [
        *(f"time\t{heading}\r\n0\t85\r\n500\t125\r\n" for heading in CELSIUS),
        *(f"time\t{heading}\n0\t185\n500\t257\n" for heading in ["Temp °F", "temp_f", "T (degF)", "Fahrenheit"]),
        *(f"time\t{heading}\n0\t358.15\n500\t398.15\n" for heading in ["Temp (K)", "Sensor C", "Temp of pump F1"]),
        "time\tTemperature\nh\t°C\n0\t85\n500\t125\n",
        "time\tTemperature\n\t°C\n0\t85\n500\t125\n",
        "time\tTemperature\n0\t85 °C\n500\t125°C\n",
        "Temp °C\tHours\n85\t0\n125\t500\n",
    ],
)
def test_a_temperature_is_known_however_its_unit_is_spelt(table):
    points = profile_from_text(table, "h")
    degree, zero = kelvin_scale(points.unit or "K")
    assert points.times == (0, 500)
    assert [value * degree + zero for value in points.values] == pytest.approx([358.15, 398.15])


def test_a_column_has_one_unit_of_temperature():
    with pytest.raises(ModelError, match="°C and °F"):
        profile_from_text("t\tTemp °C\n0\t85\n1\t90 °F\n")


def test_a_pasted_table_is_converted_to_the_unit_of_the_model():
    table = "Component\tFailure rate (per year)\r\nPump\t0.876\r\n"
    assert has_header(table)
    assert not has_header("Pump\t1e-4\nValve\t1e-5\n")
    assert model_from_text(table, "h").events["Pump"].life.rate == pytest.approx(1e-4)

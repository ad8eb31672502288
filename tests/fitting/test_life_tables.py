"""Life tables as other tools and people write them."""

import json
import math
from pathlib import Path

import pytest
from click.testing import CliRunner

import ftree
from ftree.cli.main import cli

DATA = Path(__file__).parent / "data"


def figures(text, **options):
    found = ftree.fit(text.replace("|", "\n").encode(), life="weibull", **options)
    return pytest.approx([found.log_likelihood, *map(float, found.parameters.values())], rel=1e-6)


@pytest.mark.parametrize(
    "name, options, path, right",
    [
        ("one_is_censored", "exponential", "parameters/rate/value", 0.0001994017946),
        ("count_n", "exponential", "parameters/rate/value", 0.001648351648),
        ("count_constant", "exponential", "log_likelihood", -109.1871993),
        ("category", "exponential", "parameters/rate/value", 7.255139057e-05),
        ("only_times", "weibull", "parameters/shape/value", 2.796576005),
        ("only_times", "weibull --fix shape=2", "parameters/scale/value", 963.7535102),
        ("no_failures", "weibull --fix shape=2", "parameters/scale/low", 4002.84819),
        ("late_entry", "weibull", "parameters/shape/value", 1.531419682),
        ("one_shot", "normal", "parameters/mean/value", 344.6105725),
        ("open_end", "exponential", "parameters/rate/value", 0.03566749439),
    ],
)
def test_a_table_gives_the_maximum_of_its_likelihood(name, options, path, right):
    ran = CliRunner().invoke(cli, ["fit", str(DATA / f"{name}.csv"), "--json", "--life", *options.split()])
    found = json.loads(ran.stdout)["results"][0]
    for step in path.split("/"):
        found = found[step]
    assert found == pytest.approx(right, rel=1e-5)


@pytest.mark.parametrize(
    "headings, failed, running",
    [
        ("Hours,Censor,Freq", 0, 1),
        ("Time Cycles,Censor,Frequency", "F", "C"),
        ("Failure time (h),Censored?,N", "no", "yes"),
        ("Days in service,is_censored,qty", "FALSE", "TRUE"),
        ("Operating hours,Result,quantity", "Failure", "Right censored"),
        ("State End Time (hr),State F or S,Number in State", "F", "S"),
        ("Time to F or S,F/S,Number in State", "F", "S"),
        ("event time,censoring code,number of events", "F", "C"),
        ("x,c,n", 0, 1),
        ("futime,status,n", 2, 1),
        ("time,status,n", "TRUE", "FALSE"),
        ("km,status (1=censored),n", 0, 1),
        ("time,status 1=censored,n", 0, 1),
        ('time,"Status (0 = failed, 1 = suspended)",n', 0, 1),
        ("time,Status [failed: 2; running: 7],n", 2, 7),
        ("time,status (1 if right-censored),n", 0, 1),
        ("time,Censor (0=censored),n", 1, 0),
        ("time,Censored (1=yes),n", 0, 1),
        ("time,status (0/1),n", 1, 0),
    ],
)
def test_the_headings_and_codes_of_other_tools_are_read(headings, failed, running):
    rows = "|5,{0},2|9,{0},1|12,{1},3"
    assert (
        figures(headings + rows.format(failed, running))
        == figures("time,status,count" + rows.format("F", "S")).expected
    )


@pytest.mark.parametrize(
    "text",
    [
        "Start,End,Freq|*,5,2|5,9,1|7,7,1|12,*,3",
        "Time Left,Time Right,Freq|,5,2|5,9,1|7,7,1|12,,3",
        "time,time2,n|NA,5,2|5,9,1|7,7,1|12,Inf,3",
        "xl,xr,c,n|-inf,5,-1,2|5,9,2,1|7,7,0,1|12,inf,1,3",
        "after,time,status,count|0,5,F,2|5,9,F,1|,7,F,1|12,∞,F,3",
        "after,time,count|0,5,2|5,9,1|,7,1|,12+,3",
        "Number in State,Last Inspected,State F or S,State End Time|2,0,F,5|1,5,F,9|1,7,F,7|3,12,S,12",
    ],
)
def test_intervals_may_have_open_ends(text):
    assert figures(text) == figures("after,time,status,count|0,5,F,2|5,9,F,1|,7,F,1|,12,S,3").expected


@pytest.mark.parametrize("headings", ["entry,time,status", "start,stop,event", "Entry age,Exit age,failed"])
def test_late_entry_takes_away_the_time_that_was_not_watched(headings):
    found = ftree.fit(f"{headings}\n2,5,1\n,9,1\n8,12,0".encode(), life="exponential")
    assert found.parameters["rate"].value == pytest.approx(2 / (3 + 9 + 4), rel=1e-6)


def test_an_entry_has_its_own_unit_and_begins_the_first_interval():
    data = {"entry (days)": [1, 1], "after": [0, None], "Hours": [34, 34], "status": "FS", "n": [3, 7]}
    found = ftree.fit(data, life="exponential")
    assert (found.parameters["rate"].value, found.data.time_unit) == (pytest.approx(-math.log(0.7) / 10), "hours")


@pytest.mark.parametrize(
    "text, reason",
    [
        ("start,end,status|1,5,F|2,9,S", "'start' may be the age at which"),
        ("time,status (failed/censored = 0/1)|5,0|9,1", "does not say plainly"),
        ("time,status (1 = no failure seen; 0 otherwise)|5,0|9,1", "does not say plainly"),
        ("time,failed,censored|5,1,1|9,0,0", "disagree"),
        ("time,failures,suspensions|5,2,0|9,1,3", "rows of their own"),
        ("time,outcome|5,F|7,F|9,lost", "the status 'lost' is not known"),
        ("time,status,entry|5,F,6", "entry is later than time"),
        ("after,time,status,entry|1,5,F,2", "after is before entry"),
        ("after,time,status|1,,F", "time is missing"),
        ("x,c,tr|5,0,20", "truncates the lives on the right"),
        ("Days,Miles,status|5,70,F", "the time may be any of"),
        ("time,status,count|5,S,0", "no unit was watched"),
    ],
)
def test_an_unclear_table_is_refused(text, reason):
    with pytest.raises(ftree.ModelError, match=reason):
        figures(text)


@pytest.mark.parametrize(
    "text, warning",
    [
        ("Hours|5|9", "all units are taken to have failed"),
        ("time,status,Weight|5,F,4|9,F,4", "'weight' holds 4"),
        ("time,status,Number|" + "|".join(f"{row},F,{row}" for row in range(1, 8)), "'number' goes from 1 to 7"),
        ("time,status|5,2|9,1", "As in R"),
    ],
)
def test_a_doubtful_reading_is_said(text, warning):
    assert warning in ftree.fit(text.replace("|", "\n").encode()).warnings[0]


def test_a_stress_that_is_named_like_a_count_stays_a_stress():
    rows = "|5,F,2|7,F,2|19,F,1|30,F,1"
    right = figures("time,status,load" + rows, stress="power").expected
    assert figures("time,status,frequency" + rows, stress={"frequency": "power"}) == right
    assert figures("time,status,frequency (Hz)" + rows, stress="power") == right


@pytest.mark.parametrize("heading", ["Temp °C", "temperature (deg C)", "oven_c", "Temperature in Celsius", "T [℃]"])
def test_a_temperature_in_celsius_is_converted(heading):
    table = {"time": [50, 70, 5, 9], "status": "FFFF", heading: [250, 250, 300, 300]}
    assert ftree.fit(table, life="weibull", stress="arrhenius").stresses[0].reference == 523.15


def test_a_row_of_units_may_have_dashes():
    assert figures("entry,time,status|-,h,-|1,5,F|2,9,F") == figures("entry,time,status|1,5,F|2,9,F").expected


@pytest.mark.parametrize(
    "text",
    [
        "Runtime,Susp,No. of units|100,0,1|200,1,2|300,0,1",
        "Cycles,Runout,# of items|100,0,1|200,1,2|300,0,1",
        "Entry #,Hours,Event flag,n|1,100,1,1|2,200,0,2|3,300,1,1",
        "Hours,Result,n|100,Fail,1|200,Pass,2|300,Fail,1",
        "Hours,Failure Mode,n|100,Bearing,1|200,Censored,2|300,Seal,1",
    ],
)
def test_two_failures_in_800_hours(text):
    assert ftree.fit(text.replace("|", "\n").encode(), life="exponential").life.rate == pytest.approx(2 / 800)


@pytest.mark.parametrize("heading", ["N", "Entry"])
def test_a_column_that_may_number_the_rows_is_doubted(heading):
    found = ftree.fit({heading: [1, 2, 3, 4], "time": [10, 20, 30, 50], "status": [1, 1, 0, 1]}, life="exponential")
    assert any("numbers the rows" in warning for warning in found.warnings)

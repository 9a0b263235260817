"""The values that an order or a Work Master gives, from the wire to what a job starts with."""

import pytest

from bridges.mes import schema
from bridges.mes.job_orders import read_job_order
from bridges.mes.work_masters import read_work_masters
from graph.job.lifecycle import Refusal
from graph.job.parameters import initial_values
from graph.job.spelling import near_miss
from graph.station.acceptance import accept, accept_run_always, check_run_always
from graph.station.description import describe
from tests.core.test_acceptance import STATION, Catalog
from tests.mes.support import work_master
from tests.support.core import action, assign, parallel, recipe

UNECE = "http://www.opcfoundation.org/UA/units/un/cefact"
SAUCE = [
    {"name": "lot", "type": "string", "required": True},
    {"name": "grade", "default": "fine", "choices": ["fine", "coarse"]},
    {"name": "batch_kg", "default": 100, "unit": "kg"},
    {"name": "water_pct", "default": 40, "locked": True},
    {"name": "water_kg", "computed": "batch_kg * water_pct / 100", "max": 100, "unit": "kg"},
]


def listed(values):
    """A value that is a pair has its EngineeringUnits."""
    return [
        {"ID": name, "Value": v[0], "EngineeringUnits": v[1]}
        if isinstance(v, tuple)
        else {"ID": name, "Value": v}
        for name, v in values.items()
    ]


def store(data, id="main", **values):
    item = schema.WORK_MASTER(work_master(id, data, Parameters=listed(values)), "")
    (master,), warnings = read_work_masters([item], {})
    return master, warnings


def ordered(*masters, **values):
    """The values that the job starts with, and the warnings."""
    sent = {"JobOrderID": "A", "WorkMasterID": "main", "JobOrderParameters": listed(values)}
    warnings, asked = [], read_job_order(schema.JOB_ORDER(sent, ""), {})
    order = accept(asked, STATION, Catalog(*masters), warnings=warnings)
    return initial_values(order.master, order.parameters), warnings


def taking(*parameters, **values):
    return store(recipe("A", parameters=list(parameters)), **values)[0]


def refused(function, *arguments, **values):
    with pytest.raises(Refusal) as raised:
        function(*arguments, **values)
    assert (raised.value.status, raised.value.kind) == (16, "bad_parameter")
    return raised.value.message


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"lot": " "}, '"lot" is required'),
        ({"lot": 2612.1}, '"lot" must be of type string, not 2612.1'),
        ({"lot": None, "lto": "L"}, 'no parameter "lto"; did you mean "lot"?'),
        ({"grade": "Fine"}, 'must be one of "fine", "coarse", not "Fine"'),
        ({"water_pct": 40}, '"water_pct" is locked'),
        ({"water_kg": 40}, '"water_kg" is computed'),
        ({"batch_kg": 251}, '"water_kg" must be at most 100 kg, not 100.4'),
        ({"batch_kg": (1, "t")}, '"water_kg" must be at most 100 kg, not 400'),
        ({"batch_kg": "big"}, '"water_kg" cannot be computed'),
        ({"batch_kg": (5, "l")}, 'is a mass in "kg", but is given as a volume in "l"'),
        ({"batch_kg": ("5", "g")}, "must be a number, to be converted"),
        ({"batch_kg": (1e308, "t")}, "too large once it is converted"),
    ],
)
def test_an_order_is_refused_before_it_starts(values, cause):
    assert cause in refused(ordered, taking(*SAUCE), **{"lot": "L"} | values)


def test_a_computed_parameter_needs_all_that_it_reads():
    master = taking({"name": "a"}, {"name": "b", "computed": "a / 2", "type": "integer"})
    assert 'there is no value for "a"' in refused(ordered, master)
    assert "must be of type integer, not 1.5" in refused(ordered, master, a=3)
    assert repr(ordered(master, a=4)) == "({'a': 4, 'b': 2}, [])"


def test_computed_text_cannot_grow_without_end():
    copies = [{"name": f"c{n}", "computed": "s + s"} for n in range(50)]
    assert "too large" in refused(ordered, taking({"name": "s"}, *copies), s="x" * 400_000)


@pytest.mark.parametrize(
    ("value", "units", "unit", "converted"),
    [
        (5, "min", "s", 300),
        (5, {"UnitId": 5065038, "DisplayName": "Minuten", "NamespaceUri": UNECE}, "s", 300),
        (5, {"UnitId": 5065038, "DisplayName": "h", "NamespaceUri": "urn:own"}, "min", 300),
        (1.1, {"UnitId": -1, "DisplayName": {"Text": "Hours"}}, "s", 3960),
        (1500, {"UnitId": 4674125}, "kg", 1.5),
        (1, "lb", "g", 453.59237),
        (0.3, "m3", "L", 300),
        (2, {"UnitId": 4804168}, "mm", 50.8),
        (212, {"UnitId": 4604232}, "C", 100),
        (20, "℃", "K", 293.15),
        (1, {"UnitId": 20563}, "Pa", pytest.approx(6894.757)),
        (1, "MPa", "bar", 10),
        (1450, "1/min", "1/min", 1450),
        (5, "min", "", 5),
    ],
)
def test_units_are_converted_for_orders_and_work_masters(value, units, unit, converted):
    declared = {"name": "x", "unit": unit}
    assert ordered(taking(declared), x=(value, units)) == ({"x": converted}, [])
    assert taking(declared, x=(value, units)).parameters == {"x": converted}


@pytest.mark.parametrize(
    ("units", "unit", "said"),
    [
        ("1/min", "rpm", '"1/min" is not in the table'),
        ("mPa", "MPa", '"mPa" is not in the table'),
        ("kg", "sacks", '"sacks" is not in the table'),
        ({"UnitId": 5394509}, "s", '"UnitId 5394509" is not in the table'),
        ({"UnitId": 5065038, "DisplayName": "s"}, "s", "its UnitId means min"),
    ],
)
def test_a_unit_that_is_not_known_is_a_warning(units, unit, said):
    values, (warning,) = ordered(taking({"name": "x", "unit": unit}), x=(1450, units))
    assert (values, said in warning) == ({"x": 1450}, True)


def test_only_a_name_that_nothing_knows_is_a_warning():
    data = recipe("A B", "A>B if wet", parameters=[{"name": "setpoint", "default": 72}])
    master, _ = store(data | {"variables": {"n": 0}}, shift="early")
    assert ordered(master, SETPOINT=1, wet=True, n=1, shift="late")[1] == []
    assert [
        each.partition(": ")[2] for each in ordered(master, setpiont=85, po=1, setpoint="8")[1]
    ] == [
        'the recipe has no parameter "setpiont"; did you mean "setpoint"?',
        'the recipe has no parameter "po"; it is kept as a variable, which nothing reads',
        'parameter "setpoint" is given the string "8", but its default is a number',
    ]


def test_what_counts_as_a_near_miss():
    known = ["lot", "batch_kg", "set_point", "x"]
    meant = {"lto": "lot", "SetPoint": "set_point", "stepiont": "set_point", "batchkgs": "batch_kg"}
    meant |= dict.fromkeys(("batch_id", "y", "note", "order"))
    assert {name: near_miss(name, known) for name in meant} == meant


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"water_kg": 5}, "is computed"),
        ({"grade": "rough"}, "must be one of"),
        ({"lot": 42}, "must be of type string"),
        ({"batch_kg": (5, "s")}, "is given as a time"),
        ({"salt": 9}, "must be at most 5"),
        ({"salt": None}, "is locked, so it needs a Value here"),
    ],
)
def test_a_work_master_that_no_order_could_mend_is_refused(values, cause):
    assert cause in refused(taking, *SAUCE, {"name": "salt", "locked": True, "max": 5}, **values)


def test_a_work_master_may_set_what_is_locked_and_is_warned_of_the_rest():
    data = recipe("A", parameters=[*SAUCE, {"name": "sugar_pct", "max": 50}])
    master, warnings = store(data, water_pct=150, sugar_ptc=12, sugar_pct=60, water_kg=None)
    said = ('did you mean "sugar_pct"', "at most 100 kg, not 150", "at most 50, not 60")
    assert [part in each for part, each in zip(said, warnings, strict=True)] == [True] * 3
    assert ordered(master, lot="L", batch_kg=10, sugar_pct=1)[0]["water_kg"] == 15


DOSE = recipe(
    "X",
    parameters=[
        {"name": "kg", "required": True},
        {"name": "rate", "default": 2, "locked": True},
        {"name": "seconds", "computed": "kg / rate", "max": 30},
    ],
)


def calling(steps, *ways, passes=None, before=(), **more):
    call = action(
        "recipe", "dose", "B", work_master="dose", parameters=passes or {"kg": "${water_kg}"}
    )
    data = recipe(steps, *ways, actions=[*before, call], parameters=SAUCE[2:], **more)
    return store(data)[0], store(DOSE, "dose")[0]


def test_a_batch_that_its_sub_recipe_could_not_make_is_refused():
    beside = calling("A B C D", "A>Both", "Both>D", branches=[parallel("Both", "B", "C")])
    for masters in calling("A B", "A>B if go"), beside:
        assert ordered(*masters, batch_kg=150)[1] == []
        message = refused(ordered, *masters, batch_kg=200)
        assert '"dose": parameter "seconds" must be at most 30, not 40' in message
    assert '"rate" is locked' in refused(ordered, *calling("B", passes={"kg": 1, "rate": "${r}"}))


def test_a_call_that_may_never_come_is_a_warning_and_a_value_that_may_change_is_left_alone():
    (warning,) = ordered(*calling("A B C", "A>B if wet", "A>C"), batch_kg=200)[1]
    assert warning.endswith("the job aborts if it comes to that action")
    changing = calling("A B", "A>B", before=[assign("A", batch_kg=10)])
    assert ordered(*changing, batch_kg=200)[1] == []


def test_a_run_always_work_master_is_checked_when_stored_and_not_at_each_start():
    master = taking({"name": "lot", "required": True}, lot="")
    assert '"lot" is required' in refused(check_run_always, master, Catalog(master))
    assert accept_run_always(master, Catalog(master)).master.parameters == {"lot": ""}


def test_a_formulas_version_covers_its_values_and_its_sub_recipes():
    outer = recipe("B", actions=[action("recipe", "d", "B", work_master="dose")], parameters=SAUCE)

    def described(id="main", inner=DOSE, rate=2, **values):
        masters = store(outer, id, **values)[0], store(inner, "dose", rate=rate)[0]
        return describe(Catalog(*masters), id)

    first = described(lot="L", batch_kg=50)
    assert described("twin", BATCH_KG=50, lot="L")["version"] == first["version"]
    others = [
        described(lot="L", batch_kg=51),
        described(lot="L", batch_kg=50, rate=3),
        described(lot="L", batch_kg=50, inner=DOSE | {"variables": {"n": 0}}),
    ]
    assert len({each["version"] for each in (first, *others)}) == 4
    assert {each["recipe_digest"] for each in others} == {first["recipe_digest"]}
    assert [(p["name"], p["type"], p["default"]) for p in first["parameters"]][2:] == [
        ("batch_kg", "number", 50),
        ("water_pct", "number", 40),
        ("water_kg", "number", 20),
    ]

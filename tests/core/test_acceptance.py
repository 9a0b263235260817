import pytest

from graph.chart.chart import Chart
from graph.chart.recipe import Action, Interaction, Parameter, Recipe, Step
from graph.job.lifecycle import Refusal
from graph.station.acceptance import JobOrder, MasterMode, Resource, WorkMaster, accept
from graph.station.station import Limits, Station

STATION = Station("press")


class Catalog:
    def __init__(self, *masters, listed=()):
        self.work_master = {master.id: master for master in masters}.get
        self._listed = listed

    def unlisted(self, kind, ids):
        return [each for each in ids if (kind, each) not in self._listed]


def master(id, *children, takes=(), passes=None, **fields):
    actions = tuple(
        Action(f"run_{child}", "S", "N", Interaction.RECIPE, "", passes or {}, work_master=child)
        for child in children
    )
    recipe = Recipe((Step("S", initial=True),), actions=actions, parameters=takes)
    return WorkMaster(id, Chart(recipe), **fields)


def order(*masters, **fields):
    return JobOrder("A", {each: {} for each in masters}, **fields)


def refusal(order, catalog, station=STATION):
    with pytest.raises(Refusal) as raised:
        accept(order, station, catalog)
    assert raised.value.status == 16
    return raised.value.message


@pytest.mark.parametrize("kind", Resource)
def test_a_resource_must_be_listed_as_its_own_kind(kind):
    wanted = order("main", requirements={kind: ("x",)})
    others = [(other, "x") for other in Resource if other is not kind]
    assert f'no {kind} "x"' in refusal(wanted, Catalog(master("main"), listed=others))
    assert accept(wanted, STATION, Catalog(master("main"), listed=[(kind, "x")])).job_id == "A"


def test_a_refusal_names_all_that_is_wrong():
    full = Station("press", Limits(max_downloadable_job_orders=2), jobs_open=2)
    wanted = order("absent", requirements={Resource.PERSONNEL: ("fitter",)})
    message = refusal(wanted, Catalog(), full)
    assert all(each in message for each in ('"fitter"', '"absent"', "max_downloadable_job_orders"))
    assert accept(order("main"), full, Catalog(master("main")), new=False).work_master == "main"


def test_exactly_one_work_master_carries_the_recipe():
    catalog = Catalog(master("a"), master("b"), WorkMaster("drawing"))
    assert "names no Work Master" in refusal(order(), catalog)
    assert '"drawing" carries no recipe' in refusal(order("drawing"), catalog)
    assert '"a", "b" each carry a recipe' in refusal(order("a", "b"), catalog)
    assert accept(order("drawing", "b"), STATION, catalog).work_master == "b"


@pytest.mark.parametrize("mode", [MasterMode.DISABLED, MasterMode.RUN_ALWAYS])
def test_only_a_callable_work_master_runs_as_job_or_sub_recipe(mode):
    catalog = Catalog(master("outer", "inner"), master("inner", mode=mode))
    for name in ("outer", "inner"):
        assert f"has mode {mode}" in refusal(order(name), catalog)


def test_the_snapshot_holds_every_sub_recipe_and_nothing_else():
    used = [master("a", "b", "c"), master("b", "d"), master("c", "d"), master("d")]
    accepted = accept(order("a"), STATION, Catalog(*used, master("unused")))
    assert {id: each.chart for id, each in accepted.masters.items()} == {
        m.id: m.chart for m in used
    }


@pytest.mark.parametrize(
    ("innermost", "cause"),
    [
        (master("other"), '"c", a sub-recipe of "b", is not stored'),
        (WorkMaster("c"), '"c", a sub-recipe of "b", carries no recipe'),
        (master("c", "b"), '"b" -> "c" -> "b"'),
        (master("c", takes=(Parameter("size", required=True),)), '"size": give it in action'),
        (master("c", parameters={"size": None}), '"size": give it in action "run_c" of "b"'),
    ],
)
def test_a_sub_recipe_that_could_not_run_is_named(innermost, cause):
    assert cause in refusal(order("a"), Catalog(master("a", "b"), master("b", "c"), innermost))


def test_a_sub_recipe_gets_a_required_parameter_from_its_action():
    inner = master("b", takes=(Parameter("size", required=True, max=5),))
    catalog = Catalog(master("a", "b", passes={"Size": "${width}"}), inner)
    assert set(accept(order("a"), STATION, catalog).masters) == {"a", "b"}


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, '"torque" is required'),
        ({"torque": None}, '"torque" is required'),
        ({"TORQUE": 201}, "at most 200 Nm, not 201"),
        ({"torque": "high"}, "must be a number"),
        ({"torque": 1, "notes": "x" * 2**20}, "too large"),
    ],
)
def test_parameters_are_checked(given, cause):
    torque = Parameter("torque", required=True, max=200, unit="Nm")
    catalog = Catalog(master("main", takes=(torque,), parameters={"torque": None}))
    assert refusal(order("main", parameters=given), catalog).count(cause) == 1


def test_a_stored_parameter_without_a_value_needs_a_default_or_the_order():
    main = master("main", takes=(Parameter("speed", 3),), parameters={"speed": None})
    catalog = Catalog(main, WorkMaster("label", parameters={"Lot": None}))
    assert '"label": parameter "Lot" is required' in refusal(order("main", "label"), catalog)
    assert accept(order("main", "label", parameters={"lot": 0}), STATION, catalog).parameters == {
        "lot": 0
    }

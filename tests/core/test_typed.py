"""Text that a person types is read by the type of what it is for."""

from typing import Any

import pytest

from graph.chart.recipe import FieldType, Parameter, PromptField
from graph.job.typed import Unreadable, read_typed

TEXT = Parameter("lot", type=FieldType.STRING)
NUMBER = Parameter("kg", type=FieldType.NUMBER)
INTEGER = Parameter("cases", type=FieldType.INTEGER)
BOOLEAN = Parameter("rinse", type=FieldType.BOOLEAN)


@pytest.mark.parametrize(
    ("declared", "present", "meanings"),
    [
        (TEXT, None, {"24E10": "24E10", "0042": "0042", "7": "7", "null": "null", '"7"': "7"}),
        (Parameter("lot", default="A1"), None, {"2612.10": "2612.10", "true": "true", "": None}),
        (Parameter("lot", choices=("1", "2")), None, {"1": "1"}),
        (None, "A1", {"42": "42", " ": None}),
        (PromptField("note"), None, {'"hot"': '"hot"'}),
        (NUMBER, "x", {"3,5": 3.5, " 0042 ": 42, "0,125": 0.125, "-.5": -0.5, "1e3": 1000.0}),
        (Parameter("kg", default=5), None, {"2.50": 2.5, "null": None, '"auto"': "auto"}),
        (Parameter("kg", max=5), None, {"2.50": 2.5}),
        (None, 5, {"1234,567": 1234.567}),
        (INTEGER, None, {"5.0": 5, "+7": 7}),
        (BOOLEAN, None, {"Yes": True, "OFF": False, "1": True}),
        (None, None, {"24E10": "24E10", "0042": "0042", "2612.10": "2612.10", "3,5": "3,5"}),
        (None, None, {"42": 42, "-1.5": -1.5, "true": True, "[1, 2]": [1, 2], "9" * 30: "9" * 30}),
    ],
)
def test_text_is_read_by_the_type_of_what_it_is_for(
    declared: Parameter | PromptField | None, present: Any, meanings: dict[str, Any]
) -> None:
    assert repr({text: read_typed(text, declared, present) for text in meanings}) == repr(meanings)


@pytest.mark.parametrize(
    ("declared", "text", "cause"),
    [
        (NUMBER, "1,000", "is ambiguous: the comma .* write 1000 or 1.000"),
        (NUMBER, "1,000.5", "without separators between thousands"),
        (NUMBER, "1 000", "without separators between thousands"),
        (NUMBER, "6O", 'must be a number, not "6O"'),
        (NUMBER, "nan", "must be a number"),
        (NUMBER, "1e999", "too large"),
        (INTEGER, "3,5", "must be a whole number"),
        (INTEGER, "1e30", "too large"),
        (BOOLEAN, "ja", "must be true or false"),
    ],
)
def test_text_that_is_no_value_of_its_type_is_refused(
    declared: Parameter, text: str, cause: str
) -> None:
    with pytest.raises(Unreadable, match=cause):
        read_typed(text, declared)

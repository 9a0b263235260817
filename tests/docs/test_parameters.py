"""The page on parameters against the code."""

import json

from graph.chart.recipe import FieldType, Parameter
from graph.job.typed import Unreadable, read_typed
from graph.job.units import Quantity, convert
from recipes.schemas import ParameterSchema
from tests.docs.pages import ROOT, blocks, quoted, table, write_files
from tests.simulator.support import stepchord

PAGE = (ROOT / "docs/parameters.md").read_text()


def test_every_key():
    listed = {key for row in table(PAGE, "Key") for key in quoted(row[0])}
    assert listed == set(ParameterSchema().fields) - {"name", "description"}


def test_each_command_prints_what_the_page_shows(tmp_path, monkeypatch):
    write_files(PAGE, tmp_path)
    monkeypatch.chdir(tmp_path)
    for block, exit_code in zip(blocks(PAGE, "console"), (0, 1), strict=True):
        command, _, output = block.partition("\n")
        done = stepchord(*command.split()[2:])
        assert (done.exit_code, done.output) == (exit_code, output)


def test_typed_text_is_read_as_the_table_says():
    def cell(text, kind):
        try:
            return f"`{json.dumps(read_typed(text, Parameter('x', type=kind)))}`"
        except Unreadable:
            return "refused"

    for typed, *cells in table(PAGE, "Typed"):
        kinds = (FieldType.STRING, FieldType.NUMBER, None)
        assert [cell(typed.strip("`"), kind) for kind in kinds] == cells


def test_the_units_of_a_dimension_convert_into_each_other():
    for _, listed in table(PAGE, "Dimension"):
        first, *others = quoted(listed)
        assert [convert(Quantity(1, name), first)[1] for name in others] == [""] * len(others)

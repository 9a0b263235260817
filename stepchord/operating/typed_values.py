"""Reading what an operator typed for a variable or a prompt, and noticing a slip in a name."""

from collections.abc import Iterator, Mapping
from typing import Any

from graph.chart.chart import Chart
from graph.chart.recipe import FieldType, Interaction, Parameter
from graph.expressions import Expression, templates
from graph.expressions.program import ARITHMETIC, Apply, Instruction, Push, Read
from graph.job.lifecycle import invalid_request
from graph.job.run import Run
from graph.job.scope import Scope
from graph.job.typed import Unreadable, read_typed, type_of
from graph.names import fold, quote, suggest
from graph.status import open_prompts

_ALSO_FOR_TEXT = {"=", "<>", "+"}
_FOR_NUMBERS = {"<", "<=", ">", ">=", *ARITHMETIC} - _ALSO_FOR_TEXT


def read_answer(run: Run, attempt_id: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """An answer with each text read by its field's type. Raises a Refusal that names each fault."""
    fields = {
        fold(field.name): field
        for scope, attempt in open_prompts(run)
        if attempt.id == attempt_id
        for field in run.chart(scope).actions[attempt.action].fields
    }
    read, faults = dict(values), []
    for name, text in values.items():
        field = fields.get(fold(name))
        if field and field.type is not FieldType.STRING and isinstance(text, str):
            try:
                read[name] = read_typed(text, field)
            except Unreadable as error:
                faults.append(f"field {quote(field.name)} {error}")
    if faults:
        raise invalid_request("; ".join(faults))
    return read


def read_variable(run: Run, scope: Scope, name: str, text: str) -> Any:
    """The value that an operator meant for a variable. Raises a Refusal.

    Where the recipe declares no type, JSON that is no number is taken as it stands, so that an
    operator can change a variable's type. `null` always makes the value unknown.
    """
    chart, key = run.chart(scope), fold(name)
    parameter = next((each for each in chart.recipe.parameters if fold(each.name) == key), None)
    declared, guess = type_of(parameter), read_typed(text)
    if text.strip() == "null" or (not declared and isinstance(guess, bool | list | dict)):
        return guess
    present = scope.variables[key].value if key in scope.variables else None
    kind = declared or _type_by_use(chart, key) or type_of(None, present)
    subject = f"parameter {quote(parameter.name)}" if parameter else f"variable {quote(name)}"
    if not text.strip():
        if kind in (None, FieldType.STRING):
            return text
        raise invalid_request(f"{subject} needs a value; null makes it unknown")
    try:
        return read_typed(text, Parameter(name, type=kind))
    except Unreadable as error:
        wordy = not declared and any(map(str.isalpha, text))
        advice = "; put it in double quotes to make it text" if wordy else ""
        raise invalid_request(f"{subject} {error}{advice}") from None


def doubts_about(run: Run, scope: Scope, name: str) -> Iterator[str]:
    """A warning if a variable that an operator sets means nothing to its chart."""
    key, known = fold(name), _known_names(run, scope)
    if key in known:
        return
    owner = f"sub-recipe {quote(scope.label.rstrip('/'))}" if scope.label else "the recipe"
    others = [each for each in run.scopes.values() if key in _known_names(run, each)]
    hint = suggest(name, known.values())
    if others:
        label = others[0].label.rstrip("/")
        hint = f"; {f'sub-recipe {quote(label)}' if label else 'the main recipe'} has that name"
    yield f"{quote(name)} is set, but {owner} neither declares nor reads it{hint}"


def _known_names(run: Run, scope: Scope) -> dict[str, str]:
    """The names that a chart declares, reads or was given by anyone but an operator, folded."""
    chart, master = run.chart(scope), run.order.masters[scope.master]
    names = [
        *sorted(chart.read_names - chart.steps.keys() - chart.branches.keys() - {"job"}),
        *chart.flags,
        *run.signals,
        *(variable.name for variable in scope.variables.values() if variable.origin),
        *(n for a in chart.actions if a.interaction is Interaction.ASSIGN for n in a.parameters),
        *_given(run, scope),
        *master.parameters,
        *chart.recipe.variables,
        *(parameter.name for parameter in chart.recipe.parameters),
    ]
    return {fold(name): name for name in names}


def _given(run: Run, scope: Scope) -> list[str]:
    """The names that a chart's order gave it, or those that its caller gave it or takes back."""
    if scope.caller is None:
        return list(run.order.parameters)
    action = run.chart(run.scopes[scope.caller.scope]).actions[scope.caller.action]
    return [*action.parameters, *action.returns.values()]


def _type_by_use(chart: Chart, key: str) -> FieldType | None:
    """The type that a recipe needs of a variable. A missing or faulty reading does not show it."""
    fields = (field for each in chart.actions for field in each.fields)
    if field := next((each for each in fields if fold(each.name) == key), None):
        return field.type
    recipe = chart.recipe
    texts = [
        *(each.condition for each in recipe.transitions),
        *(each.condition for each in recipe.guards),
        *(each.cancel_condition for each in recipe.branches if each.cancel_condition),
        *(each.condition for step in recipe.steps for each in step.assertions),
        *(text for each in chart.actions for _, text in templates(each.parameters)),
    ]
    numeric = any(_treats_as_number(chart.expression(text), key) for text in texts)
    return FieldType.NUMBER if numeric else None


def _treats_as_number(expression: Expression, key: str) -> bool:
    """Whether an expression calculates with a name, or compares it as a number."""
    stack: list[Instruction] = []
    for instruction in expression.program:
        if isinstance(instruction, Apply):
            operands = [stack.pop() for _ in range(instruction.arity)]
            paths = [each.asked for each in operands if isinstance(each, Read)]
            literals = {type(each.value) for each in operands if isinstance(each, Push)}
            if instruction.name in _FOR_NUMBERS:
                numeric = str not in literals
            else:
                numeric = instruction.name in _ALSO_FOR_TEXT and bool(literals & {int, float})
            if numeric and any(len(path) == 1 and fold(str(path[0])) == key for path in paths):
                return True
        stack.append(instruction)
    return False

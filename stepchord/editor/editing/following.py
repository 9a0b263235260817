"""Making every reference follow a new name, so that none comes to mean something else."""

import re
from typing import Any

from graph.chart.recipe import Interaction
from graph.expressions import heads, spell
from graph.names import fold, quote
from recipes.problems import below
from stepchord.editor.editing.draft import DraftMap, elements, folded, has_choice, listed
from stepchord.editor.editing.edits import EditRefused, Path
from stepchord.editor.editing.references import (
    ENDINGS,
    Meaning,
    Names,
    Site,
    every_action,
    in_expression,
    mapped,
    readers_of,
    reads,
    set_by,
    sites,
    with_name,
)

_CALLED = {
    Meaning.PLACE: "a step or a branch",
    Meaning.ACTION: "an action",
    Meaning.VARIABLE: "a parameter, a signal or a variable",
    Meaning.CONDITION: "a condition",
}


class Renaming:
    """The change of one name throughout a draft."""

    def __init__(self, data: dict[str, Any], meaning: Meaning, old: str, new: str) -> None:
        self._data, self._old, self._new = data, fold(old), new
        self._names, self._meanings = Names(data), {meaning}
        self._remarks: list[str] = []
        own = [each for each in every_action(data) if self._is_old(each.get("name"))]
        if meaning in (Meaning.ACTION, Meaning.VARIABLE) and any(
            has_choice(each, "interaction", Interaction.FLAG) for each in own
        ):
            self._meanings = {Meaning.ACTION, Meaning.VARIABLE}  # A flag is both.
        self._setters = {
            folded(each.get("name"))
            for each in every_action(data)
            if Meaning.VARIABLE in self._meanings and any(map(self._is_old, set_by(each)))
        }
        """The actions whose results have the variable as a field."""
        if meaning is Meaning.VARIABLE:
            self._names.variables.add(self._old)

    def check(self) -> None:
        """Refuse a name that is taken."""
        data, names, new = self._data, self._names, fold(self._new)
        if new == self._old:
            return
        rivals = set(self._meanings)
        if rivals & (bare := {Meaning.VARIABLE, Meaning.CONDITION}):
            rivals |= bare
        for meaning in Meaning:
            if meaning in rivals and new in names.of(meaning):
                raise EditRefused(f"{quote(self._new)} is the name of {_CALLED[meaning]} already.")
        # A name that nothing reads yet may be given to what the expressions read by mistake.
        if rivals & bare and readers_of(data, names, {(m, self._old) for m in self._meanings}):
            for place, _ in readers_of(data, names, {(Meaning.VARIABLE, new)}):
                raise EditRefused(f"{place} reads another {quote(self._new)} already.")

    def make(self) -> list[str]:
        """Rename the element and its references, and return remarks on those that cannot follow."""
        stem = re.split(r"[.\[]", self._old)[0].strip()
        new_stem = re.split(r"[.\[]", fold(self._new))[0].strip()
        touched = [s for s in sites(self._data) if any(w in fold(s.text) for w in (stem, new_stem))]
        if Meaning.PLACE in self._meanings:
            self._rename_place()
        if Meaning.VARIABLE in self._meanings:
            self._rename_variable()
        if Meaning.ACTION in self._meanings:
            self._rename_values(every_action(self._data), "name")
            self._rename_items(listed(self._data, "never"))
        if Meaning.CONDITION in self._meanings:
            self._rename_keys(mapped(self._data, "conditions"))
        after = Names(self._data)
        if Meaning.VARIABLE in self._meanings:
            after.variables.add(fold(self._new))
        for site in reversed(touched):
            if (text := self._rewritten(site, after)) is not None:
                self._put(site, text)
            elif stem in fold(site.text):
                self._remarks.append(
                    f"{below('', site.path)} does not parse, so it was left as it is."
                )
        return self._remarks[::-1]

    def _is_old(self, name: Any) -> bool:
        return folded(name) == self._old

    def _rename_values(self, owners: list[dict[str, Any]], key: str) -> None:
        for owner in owners:
            if self._is_old(owner.get(key)):
                owner[key] = self._new

    def _rename_items(self, lists: list[Any]) -> None:
        for items in lists:
            if isinstance(items, list):
                items[:] = [self._new if self._is_old(each) else each for each in items]

    def _rename_keys(self, owner: dict[str, Any]) -> None:
        if isinstance(owner, DraftMap) and (key := next(filter(self._is_old, owner), None)):
            owner.rename(key, self._new)

    def _rename_place(self) -> None:
        data = self._data
        self._rename_values(elements(data, "steps") + elements(data, "branches"), "name")
        self._rename_values(elements(data, "transitions"), "source")
        self._rename_values(elements(data, "transitions"), "target")
        self._rename_values(elements(data, "actions"), "step")
        self._rename_items(
            [leg for b in elements(data, "branches") for leg in listed(b, "branches")]
        )
        self._rename_items([each.get("steps") for each in elements(data, "guards")])

    def _rename_variable(self) -> None:
        data = self._data
        self._rename_values(elements(data, "parameters") + elements(data, "signals"), "name")
        self._rename_keys(mapped(data, "variables"))
        for step in elements(data, "steps"):
            self._rename_values(elements(step, "assert"), "flag")
        for action in every_action(data):
            self._rename_values(elements(action, "fields"), "name")
            if has_choice(action, "interaction", Interaction.ASSIGN):
                self._rename_keys(mapped(action, "parameters"))
            self._rename_keys(mapped(action, "returns"))
            if any(map(self._is_old, shared := listed(action, "returns"))):
                # The sub-recipe keeps its name for the variable.
                action["returns"] = {self._new if self._is_old(n) else str(n): n for n in shared}

    def _put(self, site: Site, text: str) -> None:
        owner: Any = self._data
        *way, last = site.path
        for part in way:
            owner = owner[getattr(owner, "renamed", {}).get(part, part)]
        key = getattr(owner, "renamed", {}).get(last, last)
        owner[key] = owner[key][: site.start] + text + owner[key][site.start + len(site.text) :]

    def _rewritten(self, site: Site, after: Names) -> str | None:
        """An expression with the new name in it, or None if it does not parse."""
        text, whole = site.text, fold(site.text.strip())
        if whole in self._names.conditions:  # Alone, any name needs no braces.
            is_ours = Meaning.CONDITION in self._meanings and whole == self._old
            name = in_expression(self._new) if reads(in_expression(self._new)) else self._new
            return text.replace(text.strip(), name) if is_ours else text
        if whole in after.conditions and reads(text) == []:
            raise self._would_change(site)
        if (found := reads(text)) is None:
            return None
        expected = []
        for read in reversed(found):
            meaning, name, rest = self._names.meaning(read.path)
            if meaning is Meaning.ACTION and name in self._setters:
                field = next((each for each in heads(rest) if self._is_old(each[0])), None)
                if field:
                    text = with_name(text, read, 1, self._new, field[1])
            if meaning in self._meanings and name == self._old:
                text, name = with_name(text, read, 0, self._new, rest), fold(self._new)
                self._note_field(site, read.path, meaning)
            expected.append((meaning, name))
        meant = [after.meaning(each.path)[:2] for each in reversed(reads(text) or [])]
        if len(meant) != len(expected):
            raise self._would_change(site)
        for was, now in zip(expected, meant, strict=True):
            # What read an undefined name by mistake may come to read the element that now has it.
            undefined = was[0] is Meaning.VARIABLE and was[1] not in after.variables
            if was != now and not undefined:
                raise self._would_change(site)
        return text

    def _note_field(self, site: Site, path: Path, meaning: Meaning | None) -> None:
        """Where a recipe does not declare its signals, `pump.speed` may be one of them."""
        may_be_signal = meaning is Meaning.ACTION and "signals" not in self._data
        if may_be_signal and fold(str(path[1])) not in (*ENDINGS, *self._names.variables):
            self._remarks.append(
                f"In {below('', site.path)}, {quote(spell(path))} was taken for a field of the "
                "action's result. If it is a signal, write its old name there again."
            )

    def _would_change(self, site: Site) -> EditRefused:
        return EditRefused(
            f"With the name {quote(self._new)}, {below('', site.path)} could not say what it says "
            "now. Choose another name."
        )

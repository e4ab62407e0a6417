"""The [report] of a starter case: the tonnes, ore and grades that the file leaves in no doubt."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from pitcontrol.formats.columns import meanings
from pitcontrol.formats.columns.number_column import NumberColumn
from pitcontrol.formats.starter.grade import is_estimate
from pitcontrol.formats.starter.tonnes import Tonnes
from pitcontrol.formats.starter.value import Choice
from pitcontrol.formats.toml_text import quoted

_MOST_GRADES = 8
# Besides the metals that a starter case can price.
_ASSAY = re.compile(r"(sio2|al2o3|mgo|cao|tio2|p2o5|li2o|u3o8|loi|mn|co|sn|as|s|sb|hg|p)(pct|pc|ppm|%)?")


@dataclass(frozen=True)
class Report:
    tonnes: Tonnes | None = None  # without which there is none
    ore: str | None = None
    grades: dict[str, str] = field(default_factory=dict)
    left_out: tuple[str, ...] = ()  # each with its reason

    @property
    def summary(self) -> str:
        if self.tonnes is None:
            return f"is left out, as {self.left_out[0]}"
        grades = [f"grades ({', '.join(self.grades)})"] if self.grades else []
        filled = ", ".join(["tonnes", *(["ore"] if self.ore else []), *grades])
        return "; ".join([filled, *(f"left out: {each}" for each in self.left_out)])


def report_of(choice: Choice, tonnes: list[Tonnes], columns: Mapping[str, NumberColumn], is_size_known: bool) -> Report:
    """An example of a density or of a block's size is taken only where the value rests on it too."""
    if len(tonnes) > 1:
        return Report(left_out=("the blocks' tonnes can be read in more than one way",))
    [weight] = tonnes
    option = choice.options[0] if choice.is_sure else None
    is_told = bool(weight.column) and (is_size_known or not weight.reads_the_volume)
    if not is_told and not (option and weight.reading in option.readings):
        return Report(left_out=("the file does not tell what the blocks weigh",))

    ore = option.ore if option else None
    left_out = [] if ore else ["ore, as the file does not tell it from waste"]
    names = [name for name, column in columns.items() if _is_assay(name) and (column.known > 0).any()]
    coded = [name for name in names if columns[name].negative.any()]
    sound = [name for name in names if name not in coded]
    if coded:
        left_out.append(f"{', '.join(coded):.200}, for negative numbers")
    if sound[_MOST_GRADES:]:
        left_out.append(f"{len(sound) - _MOST_GRADES} more grade(s)")
    if not names:
        left_out.append("grades, as no column is named as one")
    return Report(weight, ore, {name: quoted(name) for name in sound[:_MOST_GRADES]}, tuple(left_out))


def _is_assay(name: str) -> bool:
    return is_estimate(name) or _ASSAY.fullmatch("".join(meanings.words_of(name))) is not None

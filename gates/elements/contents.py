"""What a model is made of: the keys at the top of its file, and its tables of elements."""

from __future__ import annotations

from collections.abc import Mapping

from gates.elements.dependency import DEPENDENCIES
from gates.elements.dynamic import DYNAMIC_GATES
from gates.elements.event_trees import Alignment, Consequence, EventTree, Rule, Substitution
from gates.elements.events import CommonCause, Event, Shock
from gates.elements.logic import STATIC_GATES
from gates.elements.maintenance import Crew, Stock
from gates.elements.networks import Network
from gates.elements.profiles import Profile
from gates.elements.requirements import Document, Requirement
from gates.elements.service import State
from gates.numbers.distributions import DISTRIBUTIONS
from gates.numbers.parameters import Definition, Parameter
from gates.records import EMPTY, NON_NEGATIVE, Described, Names, Number, Record, key, record

TABLES: dict[str, tuple[type[Record], ...]] = {
    "gates": (*STATIC_GATES, Network, *DYNAMIC_GATES, *DEPENDENCIES),
    "events": (Event,),
    "shocks": (Shock,),
    "crews": (Crew,),
    "stocks": (Stock,),
    "ccf": (CommonCause,),
    "profiles": (Profile,),
    "requirements": (Requirement,),
    "event_trees": (EventTree,),
    "rules": (Rule,),
    "consequences": (Consequence,),
    "substitutions": (Substitution,),
    "alignments": (Alignment,),
}
"""The classes of each table. A Model has an attribute of the same name for each."""


@record
class Header(Described):
    """The keys at the top of a model file."""

    name: str = key("text", "The model's title.", default="")
    top: Names = key("name", "What to analyse. By default, every gate that nothing uses.", default=(), many="list")
    mission_time: Number | None = key(
        "number", "The default time of an analysis.", default=None, within=NON_NEGATIVE, dimension="time"
    )
    time_unit: str = key("text", "The unit of bare times and rates, and of the results.", default="")
    parameters: Mapping[str, Definition] = key(
        "distribution",
        "Named numbers for expressions. A distribution makes one uncertain.",
        default=EMPTY,
        many="table",
        classes=(*DISTRIBUTIONS, Parameter),
        dimension="contextual",
    )
    extras: Mapping[str, str] = key(
        "text", "Parts of an imported file that are kept for export but not analysed.", default=EMPTY, many="table"
    )
    document: Document | None = key("record", "The title block of the report.", default=None, classes=(Document,))
    state: State | None = key("record", "What has been seen of it in service.", default=None, classes=(State,))
    include: Names = key(
        "text", "Libraries of parameters, types, subsystems and profiles.", default=(), many="list", kw_only=True
    )

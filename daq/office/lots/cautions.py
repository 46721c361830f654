"""What bears on a lot's results without changing its verdict, for its signatory and its client."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from calc import specifications
from calc.field.inputs import is_unsieved
from calc.labels import day_in_words, in_sentence, number_of
from calc.locations import field_density
from calc.numbers import exact, text
from daq.journal import Journal, projects
from daq.names import lot_title
from daq.office import audit, restores
from daq.office.approval import approval_note
from daq.office.lots.members import Member
from daq.office.lots.planning import places_of
from daq.office.lots.record import LotRecord
from daq.procedure.model import events as ev

_MOST_NAMED = 8
# To replay each test is most of the work of a lot's page. Its last event's hash stands for it all.
_known_deviations: dict[str, list[audit.Deviation]] = {}
_MOST_KNOWN = 4096
# These deviations change no figure, and the test's own report lists them.
_ROUTINE = "typed", "reweighed", "added", "counter_gap", "abandoned"
# Nor does an amendment of these, whose old values may be another client's.
_PAPERWORK = "project", "client", "client_contact", "description", "comments"
_NO_LIMITS = "name", "document", "particle_density_t_m3"


def said_once(findings: Iterable[tuple[str, Iterable[str]]]) -> dict[str, list[str]]:
    """From each test's sentences, give each sentence's tests."""
    whose = defaultdict(list)
    for name, sentences in findings:
        for sentence in dict.fromkeys(sentences):
            whose[sentence].append(name)
    return whose


def _deviations(journal: Journal, member: Member) -> list[audit.Deviation]:
    if (last := journal.last_hash_of(member.test.id)) not in _known_deviations:
        if len(_known_deviations) >= _MOST_KNOWN:
            _known_deviations.clear()
        test = journal.load(member.test.id, for_its_log=True)
        _known_deviations[last] = audit.deviations(test) if test else []
    return _known_deviations[last]


def _changed_limits(lot: LotRecord) -> Iterator[str]:
    entries = audit.lot_trail(lot.history.values())
    first = next((at for at, e in lot.history.values() if isinstance(e, ev.LotSpecified)), None)
    changes = defaultdict(list)
    for entry in entries:
        is_limit = entry.action == ev.LotSpecified.type and entry.quantity not in _NO_LIMITS
        if is_limit and entry.quantity and entry.at != first:
            old, new = (
                audit.of_quantity(entry.quantity, v) for v in (entry.old_value, entry.new_value)
            )
            changes[entry.at].append(f"{in_sentence(entry.quantity)} from {old} to {new}")
    for at, changed in changes.items():
        day = day_in_words(at.astimezone().date())
        yield f"The specification was changed on {day}: {'; '.join(changed)}."


def bearing_on_lot(journal: Journal, lot: LotRecord) -> Iterator[str]:
    """Word what the report must say of the whole lot."""
    for left in lot.departures:
        yield f"{left.sample} ({left.test}) was moved out of the lot. Reason: {left.reason}"
        facts = [f"gave {text(exact(left.compaction_pct), '0.1')} %"] if left.compaction_pct else []
        if left.to_lot:  # another client's lot is not named
            is_ours = projects.are_one_project(lot.project, journal.project_of(left.to_lot))
            facts.append(f"went to {lot_title(left.to_lot) if is_ours else 'another project'}")
        yield from [f"{left.sample} {' and '.join(facts)}."] if facts else []
    for twin in projects.twins_of(journal, lot.id):
        yield f"There is also a lot {twin}. It has a like name, and its tests are not judged here."
    yield from _changed_limits(lot)
    if len(draws := lot.events(ev.LocationsDrawn)) > 1:
        counts = ", then ".join(str(len(draw.places)) for draw in draws)
        yield f"The locations were drawn {len(draws)} times: {counts}."
    if unused := [f"{p.chainage_m:g} m" for p in places_of(lot) if not p.is_logged and lot.counted]:
        yield f"No test is at the place that was drawn at chainage {_listed(unused)}."


def _is_outside(lot: LotRecord, member: Member) -> bool:
    for name in ("chainage_m", "offset_m"):
        start, end = (getattr(lot.opening, f"{side}_{name}", None) for side in ("from", "to"))
        at = member.test.given.get(name)
        if not (
            at is None or start is None or end is None or min(start, end) <= at <= max(start, end)
        ):
            return True
    return False


def _of_its_figures(lot: LotRecord, member: Member) -> Iterator[str]:
    yield from (warning.message for warning in member.result.warnings)
    if member.doubts and member.accepted:
        doubts = " and ".join(member.doubts)
        yield f"It {doubts}. A signatory accepted it as the retest. Reason: {member.accepted}"
    elif member.doubts:
        yield f"It {' and '.join(member.doubts)}, so it does not count as that test's retest."
    for copy, first in lot.copies:
        if copy is member:
            yield f"It has the field density of {first.name}, and its name or place. Both count."
    if _is_outside(lot, member):
        yield "It lies outside the lot's extent."
    if (reference := member.reference) and reference.lot != lot.id:
        yield from (f"Of its reference test: {w.message}" for w in reference.result.warnings)
        yield from () if reference.report else [f"Its reference, {reference.id}, is not approved."]


def bearing_on(journal: Journal, lot: LotRecord, member: Member) -> list[str]:
    """Word what the report must say of one test."""
    deviations = (
        found.in_words
        for found in _deviations(journal, member)
        if found.code not in _ROUTINE and found.quantity not in _PAPERWORK
    )
    return [*_of_its_figures(lot, member), *deviations]


def _of_the_lot(lot: LotRecord) -> Iterator[str]:
    if (specification := lot.specification) and specification.k_table:
        yield specifications.Q6_CAUTION
    if specification and not specification.moisture_limits():
        yield "The specification has no limit for moisture, so moisture is not judged."
    if len(clients := {str(m.test.details.get("client", "")) for m in lot.members} - {""}) > 1:
        yield f"Its tests name several clients: {', '.join(sorted(clients))}."
    if unsieved := [member.name for member in lot.counted if is_unsieved(member.worksheet)]:
        yield f"No oversize is recorded for {_listed(unsieved)}. Any would lower the compaction."


def _of_a_test(lot: LotRecord, member: Member, by_id: dict[str, Member]) -> Iterator[str]:
    yield from _of_its_figures(lot, member)
    moisture = member.location.moisture if member.location else None
    if moisture and moisture.estimated and lot.specification and lot.specification.limits_variation:
        yield "Its moisture is judged on an estimate, until the oven gives its result."
    elif note := approval_note(member.result, member.test):
        yield note
    if earlier := by_id.get(named := str(member.test.details.get("retest_of", ""))):
        if earlier.location and not lot.has_failed(earlier):
            yield f"It is a retest of {earlier.name}, which had not failed."
        density = field_density(member.worksheet)
        if density and density == field_density(earlier.worksheet):
            yield f"It has the same field density as {earlier.name}, whose retest it is."
    elif named:
        yield f"It is a retest of {named}, which is not in this lot."
    if taken := member.worksheet.get("reference_moisture_reason"):
        yield f"The reference's moisture was taken for the gauge's. Reason: {taken}"


def _listed(names: list[str]) -> str:
    if len(names) <= _MOST_NAMED:
        return ", ".join(names)
    return f"{', '.join(names[:3])} and {number_of(len(names) - 3, 'other')}"


def cautions(journal: Journal, lot: LotRecord) -> Iterator[str]:
    """Word all that a signatory should read first."""
    yield from restores.lot_cautions(journal, lot.id)
    yield from _of_the_lot(lot)
    yield from bearing_on_lot(journal, lot)
    by_id = {member.test.id: member for member in lot.members}
    references = {member.reference.id for member in lot.members if member.reference}

    def of(member: Member) -> Iterator[str]:
        if member.standing in ("counts", "repeated", "other") or member.to_approve:
            yield from _of_a_test(lot, member, by_id)
        if member.standing == "other" and member.test.id not in references:
            yield "It has no field density, so it is not a location, and is not judged."
        if member.to_approve or member.test.status == "abandoned":
            yield from (found.in_words for found in _deviations(journal, member))

    for words, names in said_once((member.name, of(member)) for member in lot.members).items():
        yield f"{_listed(names)}: {words}"

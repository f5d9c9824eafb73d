"""What a study found: a decision in one sentence, and then the reasons."""

import math
from collections.abc import Iterator, Sequence

from mouldlife.core.notices import Notice
from mouldlife.report.numbers import fixed, number, percent, pours, printable, shares
from mouldlife.report.ranking import chance, close_pours, money, signed, with_interval
from mouldlife.results.study import Difference, Optimum, Row, Study, mixes_ageing, mixes_fleets

_NAMED = 3  # variants in one sentence


def verdict(study: Study) -> list[str]:
    """Return the decision, and then a sentence or two for each reason. An unfair ranking is said to be so first."""
    decision, *reasons = _found(study)
    if mixes_ageing(study.rows):
        unfair = "This is not a fair ranking: only some of the materials have ageing data."
    elif mixes_fleets(study.rows):
        unfair = "This is not a fair ranking: the cases do not have the same calibration."
    else:
        return [decision, *reasons]
    return [unfair, f"As computed: {decision}", *reasons]


def other_warnings(study: Study) -> list[Notice]:
    """Return the study's warnings, without that on liquid ingots, which the verdict gives."""
    return [notice for notice in study.warnings if notice.code != "liquid-variants"]


def _found(study: Study) -> Iterator[str]:
    if not study.ranked:
        yield "No variant could be solved."
        return
    qualified = [row for row in study.ranked if not row.disqualified]
    reference = study.row(study.reference or study.ranked[0].name)
    if all(row.overheated for row in study.ranked):
        yield "Every variant is overheated: the mould passes its own solidus."
        return
    if not qualified:
        yield "Every variant is disqualified, so none can be chosen."
        yield from _disqualified(study.ranked)
        yield "Strip later, or check the contact coefficient and the melt's data. The ranking is only a guide."
        return
    if study.optimum:
        yield from _optimum(study, study.optimum)
    elif study.winner is None:
        yield from _tie(study, qualified, reference)
    elif study.winner == reference.name:
        yield from _reference_stays(study, qualified, reference)
    else:
        yield from _winner(study, study.row(study.winner), qualified, reference)
    yield from _disqualified(study.ranked)


def _winner(study: Study, winner: Row, qualified: Sequence[Row], reference: Row) -> Iterator[str]:
    yield f"Choose {winner.title}."
    if study.ranked_by == "cost" and winner.pours < reference.pours:
        yield "It has a shorter life, but costs less for each tonne cast."
    if study.kind == "compare":
        yield from _changes(study, winner, reference)
    yield from _against_reference(winner, reference)
    yield from _ending(winner)
    if winner is not qualified[0]:
        yield f"{qualified[0].title} ranks higher, but is not shown to be better than {reference.title}."
    elif len(qualified) > 1 and qualified[1].tied and qualified[1] is not reference:
        yield f"Its lead over {qualified[1].title} is smaller than the mesh error, so either may be the better."
    longest = max(qualified, key=lambda row: row.pours)
    if study.ranked_by == "cost" and longest.pours > 1.01 * winner.pours and longest.cost_per_tonne:
        yield f"{longest.title} {_lasts(longest)}, but costs {_cost(longest)}."


def _changes(study: Study, row: Row, reference: Row) -> Iterator[str]:
    """Yield what to change to get from the reference to this row."""
    keys = [key for key in study.keys if row.values[key] != reference.values[key]]
    changes = [
        f"{key} from {printable(reference.shown(key), 30) or 'not set'} to {printable(row.shown(key), 30) or 'not set'}"
        for key in keys[:_NAMED]
    ]
    more = f"; and {len(keys) - _NAMED} more keys" * (len(keys) > _NAMED)
    masses = fixed(row.mass_kg), fixed(reference.mass_kg)
    weight = " It weighs {} kg, against {}.".format(*masses) * (masses[0] != masses[1])
    if changes:
        yield f"Change {'; '.join(changes)}{more}.{weight}"


def _reference_stays(study: Study, qualified: Sequence[Row], reference: Row) -> Iterator[str]:
    rivals = [row for row in qualified if row is not reference]
    if not rivals:
        yield f"{reference.title} {_lasts(reference)}{', and no other qualifies' * (len(study.ranked) > 1)}."
        return
    yield f"No variant is shown to be better than {reference.title}, which {_lasts(reference)}."
    yield from _ending(reference)
    if math.isinf(reference.pours) and math.isinf(rivals[0].pours):
        yield f"It is the lightest of {sum(math.isinf(row.pours) for row in qualified)} that do."
    else:
        yield from _against_reference(rivals[0], reference, f"The nearest rival, {rivals[0].title},")
    if rivals[0].within_mesh_error:
        yield "That difference is smaller than the mesh error, so either may be the better."


def _tie(study: Study, qualified: Sequence[Row], reference: Row) -> Iterator[str]:
    ranks = [row.rank for row in qualified]
    first = next(row for row in qualified if ranks.count(row.rank) > 1)
    tied = [row for row in qualified if row.rank == first.rank]
    merit = f"costs {_cost(first)}" if study.ranked_by == "cost" else _lasts(first)
    if len(tied) == len(qualified):
        yield f"No effect: every variant{' that qualifies' * (len(tied) < len(study.ranked))} {merit}."
        return
    yield f"No effect between {_some(tied, ' and ')}: each {merit}."
    if reference not in tied:
        yield from _against_reference(first, reference, "Each")


def _against_reference(row: Row, reference: Row, subject: str = "It") -> Iterator[str]:
    """Yield how a row compares with the reference in life, and then in cost or in iron."""
    if reference.overheated:
        yield f"{subject} {_lasts(row)}, while {reference.title} is overheated."
        return
    text = f"{subject} {_lasts(row)}, against {close_pours(reference.pours)} for {reference.title}"
    if row.gain and not row.no_effect:
        text += f": {with_interval(row.gain, signed)}"
        text += f". The chance that it really lasts longer is {chance(row.gain)}" if row.gain.chance is not None else ""
    yield f"{text}."
    yield from _costs(row, reference)


def _costs(row: Row, reference: Row) -> Iterator[str]:
    """Yield how a row compares with the reference in cost or, with no prices, in iron."""
    if row.saving:
        text = f"Its moulds cost {_cost(row)}, against {money(reference.cost_per_tonne)}: "
        saves = row.saving.value >= 0
        text += f"{with_interval(row.saving if saves else _negated(row.saving), money)} {'less' if saves else 'more'}"
        text += f". The chance that it really costs less is {chance(row.saving)}" * (row.saving.chance is not None)
        yield f"{text}."
    elif row.kg_per_tonne and reference.kg_per_tonne:
        yield f"It uses {number(row.kg_per_tonne)} kg of mould a tonne cast, against {number(reference.kg_per_tonne)}."


def _negated(difference: Difference) -> Difference:
    low, high = (None if end is None else -end for end in (difference.high, difference.low))
    return Difference(-difference.value, low, high)


def _ending(row: Row) -> Iterator[str]:
    """Yield what to plan on, and where to look."""
    if row.causes and row.p10 is not None:
        span = f"{pours(row.p10)} to {pours(row.p90)} pours"
        yield f"Eight moulds in ten should last {span}. Expected causes of scrap: {shares(row.causes)}."
    if row.place:
        yield f"Inspect first: {row.place}."


def _disqualified(rows: Sequence[Row]) -> Iterator[str]:
    for why in dict.fromkeys(row.disqualified for row in rows if row.disqualified):
        yield f"Disqualified, because {why}: {_some([row for row in rows if row.disqualified == why], '; ')}."


def _optimum(study: Study, optimum: Optimum) -> Iterator[str]:
    base, winner = study.rows[0], study.row(optimum.winner)
    if winner.name == base.name:
        yield f"No design tried beats the base, which {_lasts(base)}."
        return
    yield f"The best design found, {winner.title}, {_merits(winner)}; the base {_merits(base)}."
    if study.winner == base.name:
        yield "It is not shown to be better than the base, so do not order it on this evidence alone."
    if optimum.gain is not None:
        what = "gain in life" if optimum.objective == "life" else "saving in iron"
        fine = "" if optimum.fine_gain is None else f", and {percent(optimum.fine_gain, 1)} on a finer mesh"
        yield f"The {what} is {percent(optimum.gain, 1)}{fine}."
    if winner.gain and winner.gain.chance is not None:
        change = with_interval(winner.gain, signed)
        yield f"Its life changes by {change}, and the chance that it really lasts longer is {chance(winner.gain)}."
    yield from _costs(winner, base) if winner.saving else ()
    yield from _ending(winner)


def _merits(row: Row) -> str:
    if row.overheated:
        return "is overheated"
    iron = f" ({number(row.kg_per_tonne)} kg per tonne cast)" if row.kg_per_tonne else ""
    return f"{_lasts(row)} at {fixed(row.mass_kg)} kg{iron}"


def _lasts(row: Row) -> str:
    if math.isinf(row.pours):
        return "has an unbounded life"
    return f"lasts {close_pours(row.pours)} pours{' on average' if row.fleet else ''}"


def _cost(row: Row) -> str:
    return f"{money(row.cost_per_tonne)} {row.currency}".rstrip() + " a tonne cast"


def _some(rows: Sequence[Row], joint: str) -> str:
    more = [f"{len(rows) - _NAMED} more"] if len(rows) > _NAMED else []
    return joint.join([*(row.title for row in rows[:_NAMED]), *more])

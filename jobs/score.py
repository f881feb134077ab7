"""score: refresh each exposure's rates from what is now explained, then all that rests on them."""

from catalog.arrays import mask_of
from catalog.db import backlog
from catalog.db.sql import statements
from catalog.inference.rates import (
    WITNESS_DAYS,
    WITNESS_OBSERVATIONS,
    Tally,
    estimate_rates,
    have_moved,
    least_density,
)
from catalog.kinds.registry import stationary_names
from jobs.ejections import refresh_ejections
from jobs.hazards import refresh_hazards
from jobs.job import Job
from jobs.match import rematch
from jobs.tiles import plan
from jobs.tiles.calibration import store_rates
from jobs.tiles.read import read_exposures, read_rates
from jobs.tiles.visit import visit

SQL = statements(__file__)


def score(job: Job) -> None:
    """Ejections and hazards come last, because new rates may revise linkages."""
    _refresh_rates(job)
    refresh_ejections(job)
    refresh_hazards(job)


def _refresh_rates(job: Job) -> None:
    """Tally the exposures whose links have changed, and weigh again where the rates have moved."""
    exposures = read_exposures(job, backlog.take(job.conn, "score").exposures)
    if not len(exposures):
        return
    old, learned = read_rates(job, exposures)
    sums = job.fetch(
        SQL["tally"],
        ids=exposures.id,
        efficiencies=old.efficiency,
        stationary=stationary_names(),
        days=WITNESS_DAYS,
        observations=WITNESS_OBSERVATIONS,
    )
    tally = Tally(exposures.instrument, exposures.area, exposures.detections.astype(float), **sums)

    new = estimate_rates(tally, exposures.counts_misses, least_density(exposures))
    moved = have_moved(old, new, tally) | ~mask_of(learned, len(exposures))
    store_rates(job, exposures.id[moved], new[moved])
    visit(job, plan.around_exposures(job, exposures.id[moved]), rematch)
    # Against fewer false detections, or more stars, a cluster that was too weak may now be enough.
    kinder = (new.false_density < old.false_density) | (new.fixed_density > old.fixed_density)
    backlog.queue_proposals(job.conn, exposures.id[moved & kinder])

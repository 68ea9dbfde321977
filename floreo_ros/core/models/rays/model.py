"""One scan of a `lidar` sensor, a line a step."""

from __future__ import annotations

from functools import lru_cache, partial

from ...sensing.cloud import Cloud
from ...settings import Config, SensorSettings
from ...shapes.solid import Plane
from ...shapes.solids import solids_for
from ..measurements import Beam, Measurements, Sought
from ..state import Belief
from . import verdicts
from .association import associate
from .candidates import Candidates
from .competition import compete
from .context import Context
from .evidence import weigh
from .fit import fit
from .nearby import Neighbourhood
from .promise import choose_searches
from .search import propose
from .sightings import describe
from .terms.look import Look
from .things import gather
from .weights import fitted_weights

_BEAM = Beam(depth=5.0, width=3)


class RayModel:
    least_odds = -4.0  # A hypothesis with lower log odds against `unknown` is not worth following.
    effort = 1  # Times the usual number of searches.

    def __init__(self, config: Config, sensor: SensorSettings) -> None:
        self._config, self.weights = config, fitted_weights()
        self._solids = lru_cache(maxsize=1)(partial(solids_for, config.dictionary))  # Spares hashing every class.
        # Where the settings tell what the first scan will need, it is spared the pause in which tables are built.
        if sensor.type != "laser_scan":
            self._solids(sensor.sigma, None)
        elif sensor.height:
            self._solids(sensor.sigma, Plane(sensor.height, assumed=False, flattened=False))

    def measure(self, belief: Belief, cloud: Cloud) -> Measurements:
        config = self._config
        context = Context.of(belief, cloud, self._solids(cloud.returns.sensor.sigma, cloud.plane))
        predicted, sought = Candidates.following(context), None
        if cloud.tick.thorough:
            searches = choose_searches(context, self.weights.cues, self.effort)
            predicted = predicted.join(propose(context, searches))
            sought = Sought(searches.kind, searches.seeds.centre + cloud.position, searches.slot, searches.cues)
        nearby = Neighbourhood(context, predicted)
        fitted, probes = fit(context, predicted, nearby.gated())
        look = Look(context, fitted, *nearby.split(fitted), probes)
        weighed = weigh(context, look, self.weights)
        winner = compete(look, weighed.odds, len(cloud.columns), config.lidar.min_points)
        things, thing = associate(context, fitted, *gather(cloud, winner), config)
        sightings, owned = describe(context, things, thing, config.tracker)
        fits, ruled_out = verdicts.fits_of(context, look, weighed, things, thing, self.least_odds)
        absence = verdicts.absence(context, predicted, look)
        return Measurements(sightings, fits, ruled_out, owned, absence, _BEAM, outlines=True, sought=sought)

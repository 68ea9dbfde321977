"""One scan of a `lidar` sensor, a line a step."""

from __future__ import annotations

from ...sensing.cloud import Cloud
from ...settings import Config
from ...shapes.solids import solids_for
from ..measurements import Beam, Measurements
from ..state import Belief
from . import verdicts
from .association import associate
from .candidates import Candidates
from .competition import compete
from .context import Context
from .evidence import fitted_weights, weigh
from .fit import fit
from .nearby import Neighbourhood
from .search import propose
from .seeds import choose_searches
from .sightings import describe
from .terms.look import Look
from .things import gather

_BEAM = Beam(depth=5.0, width=3)


class RayModel:
    least_odds = -4.0  # A hypothesis with lower log odds against `unknown` is not worth following.

    def __init__(self, config: Config) -> None:
        self._config, self.weights = config, fitted_weights()

    def measure(self, belief: Belief, cloud: Cloud) -> Measurements:
        config = self._config
        context = Context.of(belief, cloud, solids_for(config.dictionary, cloud.returns.sensor.sigma, cloud.plane))
        predicted = Candidates.following(context).join(propose(context, choose_searches(context)))
        nearby = Neighbourhood(context, predicted)
        fitted, probes = fit(context, predicted, nearby.gated())
        look = Look(context, fitted, *nearby.split(fitted), probes)
        weighed = weigh(context, look, self.weights)
        winner = compete(look, weighed.odds, len(cloud.columns), config.lidar.min_points)
        things, thing = associate(context, fitted, *gather(cloud, winner), config)
        sightings, owned = describe(context, things, thing, config.tracker)
        fits, ruled_out = verdicts.fits_of(context, look, weighed, things, thing, self.least_odds)
        absence = verdicts.absence(context, predicted, look)
        return Measurements(sightings, fits, ruled_out, owned, absence, _BEAM, outlines=True)

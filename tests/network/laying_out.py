"""Populations and networks without a run."""

from d2dsim import Scenario
from d2dsim.network.linking import link_up
from d2dsim.network.population import populations
from d2dsim.network.streams import Streams

TORUS = {"kind": "rectangle", "width_m": 300, "height_m": 200, "wrap": True}
REGIONS = {"disk": {"radius_m": 120}, "rectangle": TORUS | {"wrap": False}, "torus": TORUS}


def rounds_of(network, rounds=None, seed=1):
    return list(populations(Scenario(seed=seed, network=network, rounds=rounds), None))


def networks(network, rounds=None, seed=1):
    scenario = Scenario(seed=seed, network=network, rounds=rounds)
    for number, population in enumerate(populations(scenario, None)):
        yield link_up(population.people, scenario, Streams(seed, number))


def one_network(seed=1, **network):
    return next(networks(network, seed=seed))

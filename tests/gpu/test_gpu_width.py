"""Every kernel against the CPU with more blocks than the GPU holds. The sizes follow the GPU's."""

from contextlib import closing

import numpy as np
import pytest
from acceptance.sizes import sized
from on_gpu import ON_GPU

from gpu_atsp._bounds.assignment import solve_assignment
from gpu_atsp._bounds.pricing import Pricing
from gpu_atsp._cli.checkup import exercise
from gpu_atsp._common.system import usable_cores
from gpu_atsp._common.types import never_stop
from gpu_atsp._devices.declarations import kernels, resumable_from
from gpu_atsp._devices.gpu import geometry
from gpu_atsp._devices.gpu.turns import Turns
from gpu_atsp._devices.mirror import Mirror
from gpu_atsp._engines.search.eax import Stage
from gpu_atsp._engines.search.population import Population
from gpu_atsp._model.candidates import Candidates, DeviceMatrix

pytestmark = ON_GPU
STOPS = sized(50, 18)


def go_through_rows(mirror, wave):
    n = wave + 7
    costs = np.random.default_rng(0).integers(0, 1 << 40, (n, n))
    model = exercise.model_of(costs, mirror)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpu_atsp._engines.sampling.sampler._ROWS_PER_BLOCK", 1)
        matrix = exercise.sampler_of(model, mirror).matrix
    assignment = solve_assignment(model.matrix, never_stop)
    pricing = Pricing(model.matrix, matrix, assignment, np.arange(n), never_stop)
    sets = np.random.default_rng(0).random((5, n)) < 0.5
    pricing.price(pricing.duals_of(assignment.head_prices, sets, [1 << 40] * 5), never_stop)


def sample(mirror, wave):
    sampler = exercise.sampler_of(exercise.model_of(exercise.example_matrix(STOPS)), mirror)
    for name in exercise.SAMPLERS:
        Population(sampler.matrix, 2 * wave + 7, never_stop).draw(sampler, name, 0)


def search(mirror, wave):
    """Some of these kernels have one block for each matrix, so there are many matrices."""
    matrices = (exercise.example_stack(wave + 7, STOPS) >> 12).astype(np.uint32)
    matrices[:, range(STOPS), range(STOPS)] = 2**32 - 1
    costs = DeviceMatrix(mirror, matrices)
    near = Candidates(costs, np.zeros(matrices.shape[:2], np.int64), never_stop)
    population = Population(costs, 2, never_stop)
    samples = np.tile(np.arange(STOPS, dtype=np.uint16), (population.total, 1))
    mirror.write(population.device_tours, np.random.default_rng(0).permuted(samples, axis=1))
    population.make_greedy(near)
    population.improve(near)
    Stage(population, near, True, exercise.SEED, 0).breed(2)


def sweep(mirror, wave):
    mirror.chunk_bytes = 1 << 32
    regions = wave + 7
    for model in exercise.point_examples(regions * STOPS):
        exercise.sweep_once(mirror, model, regions, 2, sized(3, 1))
    matrix = exercise.spatial_examples((wave // STOPS + 1) * STOPS)[-1]
    exercise.sweep_once(mirror, matrix, wave // STOPS + 1, 2, 1)


def anneal(mirror, wave):
    for instance in exercise.examples_with_rules(STOPS):
        exercise.anneal(mirror, instance, 2 * wave + 7, sized(100, 4))


def solve_stack(mirror, wave):
    """Only about a fifth of these instances reach the two-way evolution."""
    count = 100 * mirror.device.attributes.multiprocessors + 30
    exercise.solve_stack(mirror, exercise.example_stack(count, 20), sized(3, 1))


WORK = {
    go_through_rows: "survey_rows convert_rows coarse_levels level_totals price_rows",
    sample: "class_sums arc_first",
    search: "nearest measure_step greedy_tours local_search count_arcs eax adopt review",
    sweep: "gather_regions shuffle_tours auction_round eax_in_regions admit_present",
    anneal: "anneal",
    solve_stack: "relax_stack evolve_one_way evolve_two_way",
}


def compare(device, work):
    widest_wave = device.attributes.multiprocessors * device.attributes.blocks_per_multiprocessor
    with closing(Mirror(device, usable_cores())) as mirror:
        work(mirror, widest_wave)
    assert [name for name in WORK[work].split() if not mirror.matches[name]] == []


def test_the_work_names_every_kernel_but_the_one_that_has_one_block():
    assert {*" ".join(WORK.values()).split(), "cheapest"} == set(kernels())


@pytest.mark.parametrize("work", WORK)
def test_more_than_a_wave_matches(device, launches, work):
    compare(device, work)
    full = {launch.kernel for launch in launches if launch.blocks > launch.wave}
    assert full >= set(WORK[work].split())


@pytest.mark.parametrize("work", [sample, search, sweep, anneal, solve_stack])
def test_jobs_that_pause_and_hand_on_their_places_match(device, launches, monkeypatch, work):
    resumable = {name for name in kernels() if resumable_from(name) < np.inf}
    monkeypatch.setattr(geometry, "resumable_from", lambda name: 0 if name in resumable else np.inf)
    # The jobs of a stack have so many steps that they must not pause at each.
    cycles = sized(100_000, 2000) if work is solve_stack else 0
    monkeypatch.setattr("gpu_atsp._devices.gpu.cuda.CYCLES", cycles)
    monkeypatch.setattr("gpu_atsp._devices.gpu.cuda._WAVES_OF_TURNS", 1)
    paused = set()
    reused = set()
    take_back = Turns.take_back

    def watch(self, turns):
        kernel = launches[-1].kernel
        if turns["paused"].any():
            paused.add(kernel)
        if (turns["job"] != turns["place"]).any():  # the first jobs have the first places
            reused.add(kernel)
        take_back(self, turns)

    monkeypatch.setattr(Turns, "take_back", watch)
    compare(device, work)
    expected = resumable & set(WORK[work].split())
    assert paused >= expected
    assert reused >= expected

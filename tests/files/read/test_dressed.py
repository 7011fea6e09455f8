import numpy as np
import pytest
from dressing import Dressed

from gpu_atsp import InputError


@pytest.mark.parametrize("first", range(0, 1000, 250))
def test_a_dressed_matrix_comes_back_or_is_refused(read, first):
    refused = 0
    for seed in range(first, first + 250):
        dressed = Dressed(seed)
        try:
            instance = read(dressed.content)
        except InputError:
            refused += 1
            continue
        labels, names = ([x.lower() for x in each] for each in (instance.labels, dressed.names))
        assert sorted(labels) == sorted(names), (seed, dressed.habits)
        order = [labels.index(name) for name in names]
        assert np.array_equal(instance.costs[np.ix_(order, order)], dressed.costs), (
            seed,
            dressed.habits,
        )
    assert refused <= 12

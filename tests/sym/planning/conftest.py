import pytest

import ssalt_sym as ss


@pytest.fixture(scope="session")
def values():
    """Planning values whose scale is 100 at stress 1, 20 at stress 2, and so on."""

    def make(family="exponential", rule="ce", stress=(1, 2), unit=1.0, **parameters):
        scales = [unit * 500 / 5**x for x in stress]
        model = ss.Model(family, rule, "linear")
        return ss.planning.PlanningValues(model, stress, scales=scales, parameters=parameters)

    return make

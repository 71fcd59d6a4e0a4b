"""The paper, and the test that its section 4 simulates."""

from math import log

from derivations.paper import Paper
from derivations.park.design import Design

PAPER = Paper(
    "park-three-step",
    "Park, Yoon and Cho, On estimating of Kullback-Leibler information function using three step "
    "stress accelerated life test",
    "The two-step paper's method with a third step. Life at use conditions is exponential with "
    "rate theta; the changes of stress multiply the remaining life by alpha and then by gamma.",
)

_FIRST_CHANGE = -log(0.3) / 0.5

# The paper calls alpha a "significant level" and gives no gamma. Any gamma gives the same lives
# carried back, since it only stretches the last step, and its estimate stretches with it.
DESIGN = Design(0.5, coefficients=(0.5, 0.5), change_times=(_FIRST_CHANGE, 4 / 3 * _FIRST_CHANGE))

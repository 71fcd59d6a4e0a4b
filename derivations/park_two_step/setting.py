"""The paper, and the test that its section 4 simulates."""

from math import log

from derivations.paper import Paper
from derivations.park.design import Design

PAPER = Paper(
    "park-two-step",
    "Park, Yoon and Cho (2000), An estimation of Kullback-Leibler information function based on "
    "step stress accelerated life test (in Korean)",
    "Life at use conditions is exponential with rate theta. At time a the stress rises, which "
    "multiplies the remaining life by alpha. The paper estimates both, carries the failure times "
    "back to use conditions, and estimates their divergence from the exponential in three ways.",
)

DESIGN = Design(rate=2.0, coefficients=(0.5,), change_times=(-log(0.5) / 2.0,))

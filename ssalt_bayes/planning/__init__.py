"""Plans that minimise preposterior risk, in the style of DeGroot and Goel."""

from ssalt_bayes.planning.preposterior import BayesianPlan, plan

__all__ = ["BayesianPlan", "plan"]

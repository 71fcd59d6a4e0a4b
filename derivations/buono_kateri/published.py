"""The paper's simulated figures, under the labels that simulation.py gives ours."""

TABLE_1 = {
    "mean of the MLE of theta_1": 24.8684,
    "s.d. of the MLE of theta_1": 4.3003,
    "mean of the MLE of theta_2": 6.9849,
    "s.d. of the MLE of theta_2": 1.1683,
    "mean of the AI estimate of theta_1": 25.6008,
    "s.d. of the AI estimate of theta_1": 4.9854,
    "mean of the AI estimate of theta_2": 6.9302,
    "s.d. of the AI estimate of theta_2": 1.3083,
}
TABLE_2 = {
    "mean of the MLE of theta_1": 24.9046,
    "s.d. of the MLE of theta_1": 4.3508,
    "mean of the MLE of theta_2": 7.2282,
    "s.d. of the MLE of theta_2": 1.6811,
    "mean of the MLE of theta_3": 2.9939,
    "s.d. of the MLE of theta_3": 0.7604,
    "mean of the AI estimate of theta_1": 29.2562,
    "s.d. of the AI estimate of theta_1": 9.2000,
    "mean of the AI estimate of theta_2": 6.4401,
    "s.d. of the AI estimate of theta_2": 2.0313,
    "mean of the AI estimate of theta_3": 2.7728,
    "s.d. of the AI estimate of theta_3": 0.9291,
}
WINS_2 = {
    "% closer for theta_1": 60.2,
    "% closer for theta_2": 43.0,
    "% closer in summed relative error": 59.0,
}
WINS_3 = {
    "% closer for theta_1": 68.1,
    "% closer for theta_2": 38.7,
    "% closer for theta_3": 39.1,
    "% closer in summed relative error": 45.7,
}
DIVERGENCE_WINS = {"% with the smaller KL": 56.60, "% with the smaller cumulative KL": 31.51}

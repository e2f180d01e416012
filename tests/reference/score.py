"""Farrington and Manning's score statistics for two risks, from their definitions."""

from reference.solve import mp

# The golden section narrows the range to 1e-42, past which 100 digits cannot tell the sides apart.
STEPS = 200


def most_likely_risks(risks, patients, treated_risk, low, high):
    """The two risks, where the control's lies from `low` to `high` and decides the other."""

    def log_likelihood(control):
        return sum(
            n * share * mp.log(probability)
            for n, risk, fitted in zip(
                patients, risks, (control, treated_risk(control)), strict=True
            )
            for share, probability in ((risk, fitted), (1 - risk, 1 - fitted))
            if share
        )

    for _ in range(STEPS):
        step = (high - low) / mp.phi
        if log_likelihood(high - step) < log_likelihood(low + step):
            low = high - step
        else:
            high = low + step
    return low, treated_risk(low)


def score(contrast, risks, patients, null):
    """The signed statistic. `risks` and `patients` each hold the control's and the treated's."""
    risks, null = [mp.mpf(risk) for risk in risks], mp.mpf(null)
    if contrast == "atom_risk_diff":
        bounds = max(0, -null), min(1, 1 - null)
        fitted = most_likely_risks(risks, patients, lambda risk: risk + null, *bounds)
        distance, weight = risks[1] - risks[0] - null, 1
    else:
        fitted = most_likely_risks(risks, patients, lambda risk: risk * null, 0, min(1, 1 / null))
        distance, weight = risks[1] - null * risks[0], null
    control, treated = (p * (1 - p) / n for p, n in zip(fitted, patients, strict=True))
    return float(distance / mp.sqrt(weight**2 * control + treated))

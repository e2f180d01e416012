"""A plan's assumptions in words for a protocol, and what a reader should mind about them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from trunccomp._base.text.wording import counted, joined
from trunccomp._planning.groups import Groups
from trunccomp._planning.looks import SPENDING
from trunccomp._planning.own_tests import asked_for
from trunccomp._planning.planned_tests import DEFAULT_FAVOURING, PlannedTests
from trunccomp._planning.scenario import Arm, Scenario
from trunccomp._report.summaries.power import percent

# By the first word of a contrast's name.
_BENEFITS = {
    "mean": "the {} mean among the observed",
    "combined": "the {} combined mean",
    "odds": "the higher odds of being observed",
    "atom": "the lower risk of the atom",
}
# Each arm's mean comes from as many draws as an eighth of the simulation's, within these limits. A
# difference counts if it exceeds this many of its standard errors.
_FEWEST_DRAWS, _MOST_DRAWS = 2**14, 2**18
_CLEAR = 4


def assumptions(scenario: Scenario, design: PlannedTests) -> Iterator[tuple[str, str]]:
    yield "Control", _in_words(scenario.control, scenario.atom)
    yield "Treated", _in_words(scenario.treated, scenario.atom)
    yield "Atom", f"{scenario.atom:.15g}"
    if scenario._groups:
        yield "Design", _groups_in_words(scenario._groups)
    if scenario.control.p_lost or scenario.treated.p_lost:
        yield "Lost", "at random; the joint tests keep them as survivors"
    if (correlation := scenario.baseline_correlation) is not None:
        yield "Adjust", f"the joint tests, for a baseline score with correlation {correlation:g}"
    if design.looks:
        times = joined([f"{100 * fraction:.3g}%" for fraction in design.looks])
        how = (
            f"{SPENDING[design.spending]} spending function" if design.spending else "given levels"
        )
        units = "clusters" if scenario.cluster_size else "patients"
        yield "Looks", f"at {times} of the {units}, by {how}; a trial stops at its first rejection"
    if design.direction:
        kinds = dict.fromkeys(x.removeprefix("log_").partition("_")[0] for x in design.favouring)
        benefits = joined([_BENEFITS[kind].format(design.direction) for kind in kinds])
        yield "Success", f"a rejection with {benefits} in the treated arm"


def _in_words(arm: Arm, atom: float) -> str:
    share = arm._sampler.share_of(atom)
    if not share:
        return str(arm)
    observed = percent(arm.p_observed * (1 - share))
    return f"{arm}; as {percent(share)} of them are the atom, {observed} are observed in all"


def _groups_in_words(groups: Groups) -> str:
    icc = "The intraclass correlation is {:g} for the values and {:g} for death".format(*groups.icc)
    if sites := groups.sites:
        least, most = (f"{100 * x / sum(sites):.2g}%" for x in (min(sites), max(sites)))
        shares = "of equal size" if least == most else f"with {least} to {most} of the patients"
        return (
            f"randomised within {counted(len(sites), 'site')} {shares}. {icc}. The joint tests "
            "adjust for site, and any calibration permutes within sites."
        )
    sizes = groups.cluster_size or ()
    size = f"{min(sizes):,} to {max(sizes):,} patients, {float(groups.mean_size):.4g} on average"
    size = f"{sizes[0]:,} patients" if min(sizes) == max(sizes) else size
    return f"randomised in clusters of {size}. {icc}. The joint tests use the jackknife."


def remarks(scenario: Scenario, design: PlannedTests, power: float, patients: int) -> Iterator[str]:
    """`power` is the highest that was found, and `patients` counts one arm's in all trials."""
    if scenario._groups.icc[0] and "wilcoxon" in design.tests:
        yield "The values' icc breaks their ties, so on a scale with many, wilcoxon's power is off."
    yield from _on_blind_tests(scenario, design)
    if power > design.alpha and (harms := list(_harms(scenario, design, patients))):
        rule = 'favouring=["mean_diff", "odds_ratio", "combined_diff"]'
        remedy = f"To require every estimate to favour the treatment, use direction with {rule}."
        if design.favouring != (DEFAULT_FAVOURING,):
            remedy = "Their estimates meet the rule that favouring sets."
        yield (
            f"In this scenario the treated arm {joined(harms)}. Yet up to {percent(power)} of "
            f"trials count as successes. {remedy}"
        )


def _on_blind_tests(scenario: Scenario, design: PlannedTests) -> Iterator[str]:
    asked = {name: {x.name for x in asked_for(function)} for name, function in design.functions}
    asked |= {name: set() for name in ("wilcoxon", "t") if name in design.tests}
    for what, is_there, parameters in (
        ("the baseline", scenario.baseline_correlation is not None, ["covariates"]),
        ("the sites", scenario.sites, ["covariates", "strata"]),
        ("the clusters, and may reject far too often", scenario.cluster_size, ["cluster"]),
    ):
        blind = [name for name in asked if asked[name].isdisjoint(parameters)]
        if is_there and blind:
            own = f" Your own test can take a parameter named {' or '.join(parameters)}."
            is_own = any(name in blind for name, _ in design.functions)
            yield f"{joined(blind)} did not see {what}.{own * is_own}"


def _harms(scenario: Scenario, design: PlannedTests, patients: int) -> Iterator[str]:
    atom, count = scenario.atom, min(max(patients // 8, _FEWEST_DRAWS), _MOST_DRAWS)
    arms, risks = scenario._arms, []
    # Draws can be slow, so there are none without a direction.
    size = count * bool(design.direction)
    draws = [arm.sampler.draw(np.random.default_rng(0), size, atom, arm.name) for arm in arms]
    for arm, values in zip(arms, draws, strict=True):
        share = arm.sampler.share_of(atom) or np.sum(values == atom) / count
        risks.append(100 * (1 - arm.p_observed * (1 - share)))
    is_noisy = any(
        atom in y and not x.sampler.has_formulas for x, y in zip(arms, draws, strict=True)
    )
    if risks[1] > risks[0] + is_noisy * 100 * _CLEAR / (2 * count) ** 0.5:
        yield f"has more deaths ({risks[1]:.3g}% against {risks[0]:.3g}%)"
    if design.direction:
        control, treated = (x.p_observed * (y - atom) for x, y in zip(arms, draws, strict=True))
        gains = treated - control if design.direction == "higher" else control - treated
        if gains.mean() <= _CLEAR * gains.std() / count**0.5:
            yield "is no better among all patients"

"""Eckman and Henderson, "Biased Gradient Estimators in Simulation Optimization"."""

import itertools
from collections.abc import Iterator

import numpy as np

import benchlib as bl
from benchlib.papers.claims import Claim, equal, estimate, one_draw, sign
from benchlib.papers.study import Study
from benchlib.papers.surfaces import surface

CORNERS = [(0, 0), (20, 0), (0, 20), (20, 20)]
SEARCH = "sa:oracle=ipa,normalize=true,gain=0.5,decay=0,batch=1,common=true"
_SAMPLE = 40
_T_39 = 2.0227
"""Student's 97.5% point for the paper's 40 replications."""


def claims(study: Study) -> Iterator[Claim]:
    yield from _toy_examples(study)
    yield from _figure_1(study)
    yield from _figures_2_and_3(study)
    yield from _figure_4(study)


def _toy_examples(study: Study) -> Iterator[Claim]:
    x, problem = np.array([8.0]), bl.get_problem("newsvendor")
    exact = np.asarray(problem.exact_gradient(x))
    errors = study.trial(problem).gradient(x, 200_000, "ipa").samples - exact
    yield equal("2.1: newsvendor, bias of IPA at 8", 0, estimate(errors))
    slopes = study.trial("bus-schedule").gradient([0.25], 10_000, "ipa").samples
    yield sign("2.2: bus, mean IPA at 0.25, where the truth is -15,", "above", estimate(slopes))
    solver = "sa:oracle=ipa,average=false"
    ends = [bl.solve("bus-schedule", solver, seed=study.seed, macrorep=m).x for m in range(10)]
    yield equal("2.2: bus, where a search by IPA ends", "0.00", estimate(ends))
    # At x = 0 IPA is exactly 0, its bias is at its largest, 30, and the convexity is 60.
    bound = bl.metrics.neighbourhood_bound(0, 0, 30, 60)
    gap = bl.evaluate("bus-schedule", [0], 100_000, seed=study.seed)
    note = "the bound is attained"
    yield equal(
        "Proposition 1: its bound, and the bus's gap at 0",
        bound,
        (gap.mean - 7.5, gap.stderr),
        note=note,
    )


def _figure_1(study: Study) -> Iterator[Claim]:
    trial, repeats = study.trial("ambulance"), study.size(100, 1000)
    for where, x, value, width in [
        ("at (9, 10.5)", (9, 10.5), "9e3", "6e2"),
        ("at (0, 20)", (0, 20), "3e4", "6e3"),
    ]:
        samples = trial.evaluate(x, repeats * _SAMPLE).values.reshape(repeats, _SAMPLE)
        yield one_draw(f"Figure 1: objective {where}", value, samples.mean(axis=1))
        widths = _T_39 * samples.std(axis=1, ddof=1) / np.sqrt(_SAMPLE)
        claim = one_draw(f"Figure 1: its 95% half-width {where}", width, widths)
        reached = np.mean(widths >= float(width) * 11 / 12)
        note = f"the queue is nearly overloaded and the output heavy-tailed: {reached:.1%} of our "
        note += "samples of 40 are this wide, and the paper's high mean suggests it drew such a one"
        yield claim.explained(note)
    near = np.linspace(8, 11.5, 8)
    found = [
        surface(trial, near, trial.fresh(_SAMPLE)).minimiser for _ in range(study.size(12, 100))
    ]
    for i, published in enumerate(("9.0", "10.5")):
        yield one_draw(f"Figure 1: minimiser's x{i + 1}", published, np.array(found)[:, i])
    if study.figures:
        mean = surface(trial, np.linspace(0, 20, 21), range(_SAMPLE))
        study.draw("ambulance-1", "contours", mean, "Figure 1: 40 replications, mean IPA", False)


def _figures_2_and_3(study: Study) -> Iterator[Claim]:
    trial, paths = study.trial("ambulance"), range(study.size(20, 200))

    def along(diagonal: bl.Array, replications: range) -> bl.Array:
        return np.array([trial.evaluate([x, x], replications).values for x in diagonal])

    def roughness(centre: float) -> bl.Array:
        values = along(centre + 0.02 * np.arange(-25, 26), paths)
        return np.asarray(np.abs(np.diff(values, 2, axis=0)).mean(axis=0))

    # A continuous path would move by the integral of its derivative.
    line = np.linspace([4, 6], [6, 8], 41)
    steps = [trial.gradient(x, paths, "ipa") for x in line]
    integral = np.trapezoid([step.samples.sum(axis=1) for step in steps], line[:, 0], axis=0)
    change = trial.evaluate(line[-1], paths).values - trial.evaluate(line[0], paths).values
    text = "Figure 2: the size of a path's net jump from (4, 6) to (6, 8)"
    yield sign(text, "above", estimate(np.abs(change - integral)))
    text = "Figure 3: a path's roughness near 15 less that near 5"
    yield sign(text, "below", estimate(roughness(15) - roughness(5)))
    if study.figures:
        diagonal = np.linspace(0, 20, 1001)
        study.draw("ambulance-3", "cross_section", diagonal, along(diagonal, range(1))[:, 0])


def _figure_4(study: Study) -> Iterator[Claim]:
    def search(corner: tuple[int, int], path: int) -> bl.Array:
        problem = bl.get_problem("ambulance", start=corner, budget=60)
        return bl.solve(problem, SEARCH, seed=study.seed, macrorep=path).checkpoints

    paths = study.size(10, 40)
    tracks = np.array([[search(corner, path) for corner in CORNERS] for path in range(paths)])
    ends = tracks[:, :, -1]
    for i in range(2):
        yield one_draw(
            f"Figure 4: one path's searches end at x{i + 1}", "9", ends[..., i].mean(axis=1)
        )
    scorer, common = study.trial("ambulance", macrorep=paths), range(study.size(400, 1000))
    reference = bl.get_problem("ambulance").reference
    optimum = scorer.evaluate(reference.x if reference else (), common).mean
    values = [scorer.evaluate(x, common).mean for x in itertools.chain(*ends)]
    excess = np.reshape(values, (paths, 4)) / optimum - 1
    text = "Figure 4: the searches' final objective over the optimum's"
    note = f"{excess.mean():.1%} above on average and {excess.max():.1%} at worst; the paper's "
    note += "minimum is itself known only to 600 in 9,000"
    yield equal(text, 1, estimate(1 + excess.mean(axis=1)), 600 / _T_39 / 9000, note)
    if study.figures:
        axis = np.linspace(0, 20, study.size(41, 81))
        path = surface(study.trial("ambulance"), axis, range(1))
        mean = surface(study.trial("ambulance"), np.linspace(0, 20, 21), range(_SAMPLE))
        study.draw("ambulance-2", "contours", path, "Figure 2: one path, normalised IPA", True)
        study.draw("ambulance-4", "searches", path, tracks[0], mean, ends[:10])

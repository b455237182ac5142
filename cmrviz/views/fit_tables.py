"""The paper's two tables of fitting errors, beside the same fits done here."""

from collections.abc import Iterator

from cmrviz.hierarchy.fit import Fit
from cmrviz.live.fits import accurate_target, fit_of
from cmrviz.live.queue import Job
from cmrviz.physics.models import ising
from cmrviz.reference import paper
from cmrviz.views.text import paragraphs, small

# (matrix, sites, steps or None for convergence) -> the fit, and whether its target converged.
Ours = dict[tuple[str, int, int | None], tuple[Fit, bool]]

_STEPS = (paper.FIT_STEPS, None)
FITS = 2 * len(paper.FIT_LEVELS) * len(_STEPS)
_READING = (
    f"The Ising ring at h = 1, solved to η ≤ {small(paper.FIT_TOLERANCE)} and fitted with rank {paper.FIT_RANK}."
    " Err is ‖fit − target‖ / ‖target‖. The paper heads its figures Err, but they have the size of Err², the quantity"
    " that it minimises. That is our reading, so both are shown. Our L-BFGS is preconditioned, so its steps go further."
    " Convergence means that 50 more steps gain less than 2%. * marks a target whose solve did not converge."
)


def our_fits(job: Job) -> Iterator[Ours]:
    ours: Ours = {}
    for n_sites, levels in paper.FIT_LEVELS.items():
        for steps in _STEPS:
            for name in paper.FIT_ERROR:
                target = accurate_target(ising(n_sites, h=1.0), "site", name, job)
                fit = fit_of(target, levels, paper.FIT_RANK, steps, job)
                ours = ours | {(name, n_sites, steps): (fit, target.converged)}
                yield ours


def table_markup(ours: Ours) -> str:
    lines = [
        f'<tr><th colspan="4"></th><th colspan="2">ours, {paper.FIT_STEPS} steps</th>'
        '<th colspan="3">ours, at convergence</th></tr>',
        _line("th", ["matrix", "N", "levels", "the paper", "Err", "Err²", "Err", "Err²", "steps"]),
    ]
    for name, printed in paper.FIT_ERROR.items():
        for n_sites, levels in paper.FIT_LEVELS.items():
            cells = [name, str(n_sites), str(levels), f"<b>{small(printed[n_sites])}</b>"]
            for steps in _STEPS:
                fit, converged = ours.get((name, n_sites, steps), (None, True))
                mark = "" if converged else "*"
                cells += [small(fit.error) + mark, f"<b>{small(fit.error**2)}</b>{mark}"] if fit else ["…", "…"]
            lines.append(_line("td", [*cells, str(fit.steps) if fit else "…"]))
    return f'<table class="large">{"".join(lines)}</table><br>{paragraphs(_READING)}'


def _line(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"

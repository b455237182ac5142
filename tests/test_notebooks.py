"""Each notebook runs, and computes what its text says."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))

# The claims of each notebook's text, as expressions in its variables. The exercises have tests of their own.
CLAIMS = {
    "1-tour": [
        "result.lower_bound < exact < result.upper_bound",
        "0.025 < 1 - exact / result.lower_bound < 0.035",
        "abs(result.M[0, 1]) < 0.005 and np.isclose(result.M[1, 2], 1j * result.moment('X0'), atol=0.005)",
        "early.iterations == 1 and early.lower_bound < exact",
        "solver.iteration == 5 and solver.status is cmrviz.Status.RUNNING",
        "np.linalg.norm(np.triu(solver.state.S.to_dense()[:-1, :-1], 9)) < 0.3 * np.linalg.norm(solver.state.S)",
        "abs(result.moment('X0') - 2 / np.pi) > 0.005",
        "len({one.label for one in overlay if one.group == 'convergence'}) == 2 and len(heatmaps) == 2",
        "table.value[table.error.idxmax()] == 1.0",
    ],
    "2-hierarchy": [
        "accurate.converged and rank_of_S == 64 and low_rank_error(20) > 0.5",
        "fit.error < 0.01",
        "errors.error.is_monotonic_decreasing and errors.error[5] < low_rank_error(20) / 10",
        "abs(errors['stored numbers'][5] / (20 * len(S)) - 1) < 0.05",
        "all(abs(r.lower_bound / accurate.lower_bound - 1) < 0.005 for r in results.values())",
    ],
    "3-paper": [
        "len(energies) == 4 and (energies['our bound'] >= energies.optimum).all()",
        "round(half_field_error, 2) == 1.28",
        "abs(np.log(fits.paper.S / fits['our error²'].S)) < abs(np.log(fits.paper.S / fits['our error'].S)) / 2",
    ],
    "4-tightening": [
        "0 < ising['error %'].bond < ising['error %'].pair < ising['error %'].site / 2",
        "abs(heisenberg['lower bound'].site + 48) < 0.02 and heisenberg['error %'].site > 60",
        "heisenberg['error %'].pair < 5 and 0 < heisenberg['error %'].bond < 2",
        "placement['error %']['pair'] < placement['error %']['weak bonds'] and placement['rows of M'].nunique() == 1",
        "result.lower_bound < result.upper_bound",
    ],
    "5-general-relaxation": [
        "unlimited.lower_bound is None",
        "0.15 < wells.lower_bound / best.min() - 1 < 0.25 and np.abs(means).min() < 0.7",
        "abs((v := np.append(np.column_stack([grid[path], grid[path] ** 2]), 1)) @ J @ v - best.min()) < 1e-9",
        "0 < exact - fermions.lower_bound < 1e-4 * abs(exact)",
        "spins.lower_bound < 1.01 * exact",
        "np.allclose(fermions.M.to_dense().real, np.eye(2 * N + 1), atol=1e-4)",
    ],
    "8-neel-to-stripes": [
        "energies['error %'].between(0, 1.5).all() and energies.J2[energies.exact.idxmax()] == 0.6",
        "'(1, 1) π' in results[0.0].plot('structure factor').caption",
        "'(1, 0) π' in results[1.0].plot('structure factor').caption",
        "peaks['Néel'][0.5] > peaks.stripes[0.5] and peaks['Néel'][0.7] < peaks.stripes[0.7]",
        "all(found.lower < peaks['Néel'][J2] < found.upper for J2, found in certified.items())",
    ],
    "9-gaps": [
        "0.5 < gap.lower <= exact <= gap.upper <= gap.lower + 0.1",
        "abs(again.lower - gap.lower) < 1e-6",
        "infinite.lower_bound < bethe < infinite.upper_bound <= infinite.lower_bound + 0.001",
        "(rings < infinite.lower_bound).all()",
    ],
}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_stored_without_outputs(path):
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in nbformat.read(path, 4).cells)


@pytest.mark.slow
@pytest.mark.parametrize("path", [path for path in NOTEBOOKS if path.stem in CLAIMS], ids=lambda path: path.stem)
def test_a_notebook_runs_and_its_claims_hold(path, tmp_path):
    notebook = nbformat.read(path, 4)
    notebook.cells += [nbformat.v4.new_code_cell(f"assert {claim}") for claim in CLAIMS[path.stem]]
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    # A plot that fails to draw does not raise: it is logged.
    logged = [output.text for cell in notebook.cells for output in cell.get("outputs", []) if "text" in output]
    assert not [text for text in logged if "Traceback" in text or "WARNING" in text]

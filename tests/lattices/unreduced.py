"""The same relaxation with no symmetry at all, for CVXPY: a row for every word, and an unknown for every product."""

from itertools import product

import numpy as np
from scipy import sparse


def multiply(first, second):
    letters, phase = dict(first), 1
    for site, b in second:
        if (a := letters.pop(site, None)) is None:
            letters[site] = b
        elif a != b:
            (letters[site],) = set("XYZ") - {a, b}
            phase *= 1j if a + b in "XYZX" else -1j
    return frozenset(letters.items()), phase


def unreduced_optimum(H, supports, accuracy):
    import cvxpy as cp

    words = [frozenset(zip(s, w, strict=True)) for s in [(), *supports] for w in product("XYZ", repeat=len(s))]
    products, phases = zip(*(multiply(a, b) for a in words for b in words), strict=True)
    number = {word: index for index, word in enumerate(dict.fromkeys(products))}
    A = sparse.csr_array((np.array(phases, complex), (range(len(products)), [number[word] for word in products])))
    y, shape = cp.Variable(len(number)), (len(words), len(words))
    real, imaginary = (cp.reshape(part @ y, shape, order="C") for part in (A.real, A.imag))
    energy = sum(c * y[number[frozenset(zip(sites, letters, strict=True))]] for letters, sites, c in H.terms)
    problem = cp.Problem(cp.Minimize(energy), [y[0] == 1, cp.bmat([[real, -imaginary], [imaginary, real]]) >> 0])
    return problem.solve(cp.SCS, eps=accuracy)

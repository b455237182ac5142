"""The paper's relaxation: bases, the projector, the certificate, and its solvers."""

"""Many runs to one answer: brackets of the energy, bounds on observables, and sweeps."""

"""The semidefinite programme: bases, the projector, J and the certificate."""

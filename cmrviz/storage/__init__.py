"""Files of our own: the result archive, checkpoints, proofs, and writing that survives a crash."""

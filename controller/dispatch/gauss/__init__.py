"""Dispatch in the Gaussian wake model, and wake steering. It is imported only for `wake.model: gauss`."""

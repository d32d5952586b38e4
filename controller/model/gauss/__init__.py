"""The Gaussian wake model, with yaw. It is imported only for `wake.model: gauss`."""

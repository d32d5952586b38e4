"""A hot standby: controllers share one farm through etcd, and the holder of a lease leads."""

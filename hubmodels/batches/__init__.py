"""Batches: the runs of a study in worker processes, stored as they end."""

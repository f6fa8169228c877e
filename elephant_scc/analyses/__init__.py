"""The pipelines, from the caller's data to findings."""

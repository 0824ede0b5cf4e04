"""Private: from a `StudySpec` to a model that evaluates batches of parameter vectors."""

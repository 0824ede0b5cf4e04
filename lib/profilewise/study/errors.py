"""The one error that bad input raises."""


class StudyError(ValueError):
    """A fault in a study or its data. The message names the file, the place and the mend."""

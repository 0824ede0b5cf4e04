"""Private: study files, data tables and PEtab problems, read into a validated `StudySpec`."""

"""What a step is likely to need."""

from profilewise.stages.folder import StudyFolder
from profilewise.stages.steps import Step


def minutes(study: StudyFolder, step: Step) -> int:
    return 30


def megabytes(study: StudyFolder, step: Step) -> int:
    return 1000


def urgency(study: StudyFolder) -> dict[Step, int]:
    return dict.fromkeys(study.graph, 1)

"""Our coverage figures against published ones, over several studies."""

import pandas as pd
import seaborn
from matplotlib.figure import Figure

from profilewise.report.comparison import AGREEMENT
from profilewise.report.figures import labels, style
from profilewise.report.figures.series import scatter
from profilewise.report.figures.sheet import Sheet, notice
from profilewise.report.frames import groups
from profilewise.study.settings import FigureSettings


def comparison_figure(table: pd.DataFrame, settings: FigureSettings) -> Figure:
    rows = table[table["standard_errors"].notna()]
    if rows.empty:
        return notice(settings, "There are no published figures to compare with.")
    rows = rows.assign(indicative=rows["standing"] == "indicative").astype({"standard_errors": float})
    studies, experiments = list(rows["study"].unique()), list(rows["experiment"].unique())
    colours = dict(zip(studies, seaborn.color_palette("colorblind", len(studies)).as_hex(), strict=True))
    sheet = Sheet(settings, 2, aspect=1.0, margin=0.8)
    against, apart = sheet.panel(), sheet.panel()
    for (study, indicative), own in groups(rows, ["study", "indicative"]):
        # A legend leaves out a label that starts with an underscore.
        name = f" {labels.plain(study)}" + (", indicative" if indicative else "")
        mark = style.mark("o", colours[study], 3.5, name, hollow=indicative)
        scatter(against, own["published"], own["coverage"], mark)
        lane = 0.7 * (studies.index(study) + 0.5) / len(studies) - 0.35
        scatter(apart, own["standard_errors"], own["experiment"].map(experiments.index) + lane, mark)
    lowest = max(rows[["published", "coverage"]].to_numpy(float).min() - 0.05, -0.02)
    against.axes.plot([0, 1], [0, 1], **style.GUIDE, label="Equal")
    against.axes.set(xlim=(lowest, 1.02), ylim=(lowest, 1.02))
    against.x.label, against.y.label = "Published coverage", "Our coverage"
    within = f"Within {AGREEMENT} standard errors"
    apart.axes.axvspan(-AGREEMENT, AGREEMENT, color=style.PALE, alpha=0.6, linewidth=0, label=within)
    apart.axes.axvline(0, **style.GUIDE)
    apart.axes.set_ylim(len(experiments) - 0.5, -0.5)
    apart.x.label = "Ours − published (standard errors)"
    apart.y.named = {row: labels.plain(name.capitalize()) for row, name in enumerate(experiments)}
    return sheet.finish()

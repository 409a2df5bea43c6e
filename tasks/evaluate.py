"""The held-out predictions of every model, their scores, and the rows behind DVC's plots."""

from harflow.evaluation.results import Scores
from harflow.workspace.cross_validation import cross_validate
from harflow.workspace.outputs import Evaluated, Fused, Ingested
from harflow.workspace.parquet import to_json
from harflow.workspace.runner import StageContext, stage
from harflow.workspace.training_jobs import training_specs


@stage
def evaluate(context: StageContext, ingested: Ingested, fused: Fused) -> Evaluated:
    output = Evaluated(context.root)
    specs = training_specs(context.settings, ingested, fused)
    for name, content in cross_validate(context, context.settings, specs, ingested, fused).items():
        context.write(context.root / name, content)
    scores = Scores.model_validate_json(output.scores.read_bytes())
    context.write(output.metrics, to_json(scores.metrics()))
    for name, rows in scores.plots().items():
        context.write(output.plots / f"{name}.json", to_json(rows))
    return output

using System.Text.Json;
using static SmokFast.Data.Writing.JsonParts;

namespace SmokFast.Cli.Output;

/// <summary>The JSON that scripts read. A member may be added, but never renamed or removed.</summary>
internal static class JsonResults
{
    public static void Comparison(Utf8JsonWriter json, IReadOnlyList<MethodResult> results) =>
        Objects(json, null, results, result =>
        {
            json.WriteString("method", result.Method);
            json.WriteString("status", JsonNamingPolicy.CamelCase.ConvertName(result.Status.ToString()));
            json.WriteBoolean("bound", result.IsBound);
            Number(json, "paths", result.Evaluation?.Totals.Length);
            Number(json, "mean", result.Evaluation?.Mean);
            Interval(json, "interval", result.Evaluation?.Mean, result.Evaluation?.SamplingMargin);
            Number(json, "riskAdjusted", result.Evaluation?.RiskAdjusted);
            Number(json, "difference", result.Difference);
            Interval(json, "differenceInterval", result.Difference, result.DifferenceMargin);
            Number(json, "deadEnds", result.Evaluation?.DeadEnds);
            Number(json, "parameters", result.Parameters);
            Number(json, "seconds", (result.TrainingTime + result.DecisionTime).TotalSeconds);
            Number(json, "trainSeconds", result.TrainingTime.TotalSeconds);
            Number(json, "decideSeconds", result.DecisionTime.TotalSeconds);
            json.WriteString("note", result.Note);
        });

    public static void Backtest(
        Utf8JsonWriter json,
        Problem problem,
        Evaluation all,
        IEnumerable<ScoredStretch> periods
    )
    {
        json.WriteStartObject();
        EvaluationJson.Members(json, problem, all);
        Objects(json, "periods", periods, period =>
        {
            json.WriteString("from", period.From);
            json.WriteString("to", period.To);
            json.WriteNumber("trainingPaths", period.TrainedOn);
            json.WriteNumber("paths", period.Evaluation.Totals.Length);
            Number(json, "mean", period.Evaluation.Mean);
            Interval(json, "interval", period.Evaluation.Mean, period.Evaluation.Margin);
        });
        json.WriteEndObject();
    }
}

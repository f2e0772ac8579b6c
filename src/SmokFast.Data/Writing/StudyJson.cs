using System.Text.Json;
using SmokFast.LinearPrograms;
using static SmokFast.Data.Writing.JsonParts;

namespace SmokFast.Data.Writing;

/// <summary>A comparison and a backtest as scripts read them. A member may be added, but never renamed or removed.</summary>
internal static class StudyJson
{
    public static void Comparison(Utf8JsonWriter json, IReadOnlyList<MethodResult> results) =>
        Objects(json, null, results, result =>
        {
            json.WriteString("method", result.Method);
            json.WriteString("status", JsonNamingPolicy.CamelCase.ConvertName(result.Status.ToString()));
            json.WriteBoolean("bound", result.IsBound);
            Number(json, "paths", result.Evaluation?.Totals.Length);
            Number(json, "mean", result.Evaluation?.Mean);
            Interval(json, "interval", result.Evaluation?.Interval);
            Number(json, "riskAdjusted", result.Evaluation?.RiskAdjusted);
            Number(json, "difference", result.Difference);
            Interval(json, "differenceInterval", result.Difference, result.DifferenceMargin);
            Number(json, "saving", result.Saving);
            Interval(json, "savingInterval", result.Saving, result.SavingMargin);
            EvaluationJson.Service(json, result.Evaluation);
            Number(json, "deadEnds", result.Evaluation?.DeadEnds);
            Number(json, "parameters", result.Parameters);
            Number(json, "seconds", (result.TrainingTime + result.DecisionTime).TotalSeconds);
            Number(json, "trainSeconds", result.TrainingTime.TotalSeconds);
            Number(json, "decideSeconds", result.DecisionTime.TotalSeconds);
            json.WriteString("note", result.Note);
        });

    public static void Backtest(Utf8JsonWriter json, BacktestResult result)
    {
        void Recorded(ScoredStretch stretch)
        {
            Comparing.Paired? saving = result.SavingIn(stretch);
            Number(json, "recorded", stretch.Recorded?.Mean);
            Number(json, "saving", saving?.Mean);
            Interval(json, "savingInterval", saving?.Mean, saving?.Margin);
        }

        json.WriteStartObject();
        EvaluationJson.Members(json, result.Problem, result.All.Evaluation);
        Recorded(result.All);
        Objects(json, "periods", result.Stretches, period =>
        {
            json.WriteString("from", period.From);
            json.WriteString("to", period.To);
            json.WriteNumber("trainingPaths", period.TrainedOn);
            json.WriteNumber("paths", period.Evaluation.Totals.Length);
            Number(json, "mean", period.Evaluation.Mean);
            Interval(json, "interval", period.Evaluation.Interval);
            Recorded(period);
        });
        json.WriteEndObject();
    }
}

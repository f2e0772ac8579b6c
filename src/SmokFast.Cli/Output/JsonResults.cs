using System.Globalization;
using System.Text.Json;
using SmokFast.Policies;

namespace SmokFast.Cli.Output;

/// <summary>The JSON that scripts read. A member may be added, but never renamed or removed.</summary>
internal static class JsonResults
{
    public static void Evaluation(Utf8JsonWriter json, Problem problem, Evaluation evaluation)
    {
        json.WriteStartObject();
        Members(json, problem, evaluation);
        json.WriteEndObject();
    }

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
        Members(json, problem, all);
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

    private static void Members(Utf8JsonWriter json, Problem problem, Evaluation evaluation)
    {
        json.WriteString("sense", problem.Maximizes ? "maximize" : "minimize");
        json.WriteNumber("paths", evaluation.Totals.Length);
        Number(json, "mean", evaluation.Mean);
        Interval(json, "interval", evaluation.Mean, evaluation.SamplingMargin);
        json.WriteStartObject("quantiles");
        Array.ForEach(Summaries.Quantiles, share =>
            Number(json, share.ToString(CultureInfo.InvariantCulture), evaluation.Quantile(share))
        );
        json.WriteEndObject();
        Number(json, "cvarLevel", evaluation.CvarLevel);
        Number(json, "cvar", evaluation.Cvar);
        Number(json, "riskAdjusted", evaluation.RiskAdjusted);
        json.WriteNumber("deadEnds", evaluation.DeadEnds);
        Number(json, "discounted", evaluation.Discounted);
        Number(json, "censoredShare", evaluation.Censored?.Share ?? 0);
        Number(json, "meanAsRecorded", evaluation.Censored?.MeanAsRecorded ?? evaluation.Mean);
        Means(json, "states", evaluation, FigureKind.State);
        Means(json, "decisions", evaluation, FigureKind.Decision);
        Means(json, "costTerms", evaluation, FigureKind.CostTerm);
        Objects(json, "constraints", evaluation.Constraints, use =>
        {
            json.WriteString("name", use.Name);
            json.WriteBoolean("penalized", use.IsPenalized);
            Number(json, "tightShare", use.TightShare);
            Number(json, "brokenShare", use.BrokenShare);
            Number(json, "meanViolation", use.MeanViolation);
            Number(json, "maxViolation", use.MaxViolation);
        });
    }

    private static void Means(Utf8JsonWriter json, string name, Evaluation evaluation, FigureKind kind)
    {
        json.WriteStartObject(name);
        foreach (Figure figure in evaluation.Figures.Where(figure => figure.Kind == kind))
        {
            Number(json, figure.Name, figure.Mean + 0.0);
        }

        json.WriteEndObject();
    }

    private static void Objects<T>(Utf8JsonWriter json, string? name, IEnumerable<T> items, Action<T> members)
    {
        if (name is not null)
        {
            json.WritePropertyName(name);
        }

        json.WriteStartArray();
        foreach (T item in items)
        {
            json.WriteStartObject();
            members(item);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static void Number(Utf8JsonWriter json, string name, double? value)
    {
        if (value is { } number && double.IsFinite(number))
        {
            json.WriteNumber(name, number);
        }
        else
        {
            json.WriteNull(name);
        }
    }

    private static void Interval(Utf8JsonWriter json, string name, double? center, double? margin)
    {
        if (center is not { } middle || margin is not { } half || !double.IsFinite(half))
        {
            json.WriteNull(name);
            return;
        }

        json.WriteStartArray(name);
        json.WriteNumberValue(middle - half);
        json.WriteNumberValue(middle + half);
        json.WriteEndArray();
    }
}

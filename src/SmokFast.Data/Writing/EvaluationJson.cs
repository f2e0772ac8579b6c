using System.Globalization;
using System.Text.Json;
using SmokFast.Policies;
using static SmokFast.Data.Writing.JsonParts;

namespace SmokFast.Data.Writing;

/// <summary>An evaluation as scripts read it. A member may be added, but never renamed or removed.</summary>
internal static class EvaluationJson
{
    /// <summary>The quantiles that are reported.</summary>
    public static readonly double[] Quantiles = [0.05, 0.25, 0.5, 0.75, 0.95];

    public static void Write(Utf8JsonWriter json, Problem problem, Evaluation evaluation)
    {
        json.WriteStartObject();
        Members(json, problem, evaluation);
        json.WriteEndObject();
    }

    public static void Members(Utf8JsonWriter json, Problem problem, Evaluation evaluation)
    {
        json.WriteString("sense", problem.Maximizes ? "maximize" : "minimize");
        json.WriteNumber("paths", evaluation.Totals.Length);
        Number(json, "mean", evaluation.Mean);
        Interval(json, "interval", evaluation.Interval);
        json.WriteStartObject("quantiles");
        Array.ForEach(Quantiles, share =>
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
        Service(json, evaluation);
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
        Targets(json, evaluation.Targets);
    }

    public static void Targets(Utf8JsonWriter json, IEnumerable<TargetUse> uses) =>
        Objects(json, "targets", uses, use =>
        {
            json.WriteString("name", use.Name);
            json.WriteString("class", use.Class);
            Number(json, "rate", use.Rate);
            Number(json, "goal", use.Goal);
            Number(json, "price", use.Price);
            Number(json, "lowRate", use.Spread?.Low);
            Number(json, "highRate", use.Spread?.High);
        });

    public static void Service(Utf8JsonWriter json, Evaluation? evaluation)
    {
        Number(json, "fillRate", evaluation?.Service.FillRate);
        Number(json, "periodsOfCover", evaluation?.Service.Cover);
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
}

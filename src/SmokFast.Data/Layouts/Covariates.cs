using System.Globalization;
using SmokFast.Language;
using SmokFast.Periods;

namespace SmokFast.Data.Layouts;

/// <summary>The covariates that a history adds to its problem: which hold categories, and which come from dates, lags and groups.</summary>
internal static class Covariates
{
    public static readonly string[] Calendar = ["weekday", "month"];

    private const string LagMark = "_lag";

    /// <summary>The problem with the covariates that the options ask for, and with text columns marked as categories yet to be listed.</summary>
    public static Problem Complete(Problem problem, InputFiles files)
    {
        DataOptions options = files.Options;
        Model model = problem.Model;
        bool series = files.Kind == LayoutKind.Series && !problem.IsOngoing;
        string[] asked =
        [
            .. options.Calendar ? Calendar : [],
            .. model
                .Columns.Where(column => column.Stage >= 0)
                .Select(column => column.SeriesName)
                .Distinct()
                .SelectMany(name => Enumerable.Range(1, options.Lags).Select(lag => $"{name}{LagMark}{lag}")),
            .. options.Separate || problem.IsOngoing ? [] : options.By,
        ];
        CovariateSpec[] all =
        [
            .. model
                .Spec.Covariates.Concat(asked.Select(name => new CovariateSpec(name)))
                .DistinctBy(covariate => covariate.Name, StringComparer.OrdinalIgnoreCase),
        ];
        HashSet<string> computedWith =
        [
            .. model
                .Columns.Where(column => column.Stage < 0 && column.Node.LastUse >= 0)
                .Select(column => column.Name),
        ];
        string[] open =
        [
            .. all.Where(covariate => covariate.Categories is null && !computedWith.Contains(covariate.Name))
                .Select(covariate => covariate.Name),
        ];
        HashSet<string> text =
        [
            .. open.Where(name =>
                options.By.Contains(name, StringComparer.OrdinalIgnoreCase)
                || (series && Calendar.Contains(name) && !files.Has(name))
            ),
            .. open.GroupBy(files.TableWith)
                .Where(names => names.Key is not null)
                .SelectMany(names => ColumnKinds.MostlyText(names.Key!, [.. names])),
        ];
        return text.Count == 0 && all.Length == model.Spec.Covariates.Length
            ? problem
            : new(
                model.Spec with
                {
                    Covariates =
                    [
                        .. all.Select(covariate =>
                            text.Contains(covariate.Name) ? covariate with { Categories = [] } : covariate
                        ),
                    ],
                },
                problem.CustomCost
            );
    }

    /// <summary>Whether a series gives this covariate, where no file has a column for it.</summary>
    public static bool IsDerived(Variable column, Model model) =>
        column.Stage < 0 && (Calendar.Contains(column.Name) || LagOf(column.Name, model) is not null);

    /// <summary>For a name such as demand_lag2: a column of that series, and how many rows before the window to read it.</summary>
    public static (int Source, int Lag)? LagOf(string name, Model model) =>
        name.LastIndexOf(LagMark, StringComparison.Ordinal) is > 0 and int at
        && int.TryParse(name.AsSpan(at + LagMark.Length), NumberStyles.None, CultureInfo.InvariantCulture, out int lag)
        && lag is > 0 and <= 100_000
        && Array.FindIndex(model.Columns, column =>
            column.Stage >= 0 && name.AsSpan(0, at).SequenceEqual(column.SeriesName)
        )
            is >= 0
                and int source
            ? (source, lag)
            : null;
}

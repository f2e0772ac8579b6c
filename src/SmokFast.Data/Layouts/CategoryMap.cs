using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data.Layouts;

/// <summary>Turns a file's category codes into a problem's, and warns once of each category that the problem does not know.</summary>
/// <param name="books">For each of the problem's columns that holds categories, the file's.</param>
internal sealed class CategoryMap(CategoryBook?[] books, Problem problem, RowPlaces places, DataOptions options)
{
    private const int MostWarnings = 5;

    /// <summary>So many categories are unremarkable however few the paths, as there are twelve months.</summary>
    private const int FewCategories = 12;

    private readonly (int Column, CategoryBook Book, List<int> Codes)[] columns =
    [
        .. books.Index().Where(pair => pair.Item is not null).Select(pair => (pair.Index, pair.Item!, new List<int>())),
    ];

    private readonly HashSet<(int, int)> warned = [];

    /// <summary>The problem with the categories that a history has, sorted so that neither the rows' order nor their letter case changes a code.</summary>
    /// <param name="codesOf">A covariate's code in each path or series that is kept.</param>
    /// <param name="warn">Told of a column that has a category for almost each of them.</param>
    public static Problem Learn(
        Problem problem,
        CategoryBook?[] books,
        Func<int, IEnumerable<double>> codesOf,
        Action<string> warn
    )
    {
        CovariateSpec[] covariates = [.. problem.Model.Spec.Covariates];
        for (int column = 0; column < covariates.Length; column++)
        {
            if (covariates[column].Categories is not { } declared)
            {
                continue;
            }

            IEnumerable<string> seen = codesOf(column).Distinct().Select(code => books[column]!.Names[(int)code]);
            string[] all =
            [
                .. declared,
                .. seen.Except(declared, NameComparer.Instance).Order(StringComparer.OrdinalIgnoreCase),
            ];
            covariates[column] = covariates[column] with { Categories = all };
            int count = codesOf(column).Count();
            if (all.Length > Math.Max(count / 2, FewCategories))
            {
                string noun = problem.IsOngoing ? "series" : "paths";
                warn(
                    $"{Quote.Of(covariates[column].Name)} is text with {all.Length} different values in {count} {noun}, such as {Quote.Of(all[0])}; as categories they can teach little."
                );
            }
        }

        return covariates.Any(covariate => covariate.Categories is not null)
            ? new(problem.Model.Spec with { Covariates = covariates }, problem.CustomCost)
            : problem;
    }

    public void Apply(Span<double> path, int line)
    {
        foreach ((int column, CategoryBook book, List<int> codes) in columns)
        {
            while (codes.Count < book.Names.Count)
            {
                int known = problem.CategoryCode(problem.Columns[column], book.Names[codes.Count]);
                codes.Add(
                    known >= 0 ? known : problem.CategoryCode(problem.Columns[column], book.PlainName(codes.Count))
                );
            }

            int code = (int)path[column];
            path[column] = codes[code];
            if (codes[code] < 0 && warned.Count < MostWarnings && warned.Add((column, code)))
            {
                options.Warn?.Invoke(
                    $"{places.At(line)}: {Quote.Of(book.Names[code])} in {Quote.Of(problem.Columns[column])} was not seen in training, so it gets no effect of its own."
                        + Quote.Suggestion(book.Names[code], problem.Model.Columns[column].Categories!)
                );
            }
        }
    }
}

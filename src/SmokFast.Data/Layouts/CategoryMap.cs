using SmokFast.Faults;

namespace SmokFast.Data;

/// <summary>Turns a file's category codes into a problem's, and warns once of each category that the problem does not know.</summary>
internal sealed class CategoryMap(Layout layout, Problem problem)
{
    private const int MostWarnings = 5;

    private readonly (int Column, CategoryBook Book, List<int> Codes)[] columns =
    [
        .. layout
            .Books.Index()
            .Where(pair => pair.Item is not null)
            .Select(pair => (pair.Index, pair.Item!, new List<int>())),
    ];

    private readonly HashSet<(int, int)> warned = [];

    public void Apply(Span<double> path, int line)
    {
        foreach ((int column, CategoryBook book, List<int> codes) in columns)
        {
            while (codes.Count < book.Names.Count)
            {
                codes.Add(problem.CategoryCode(problem.Columns[column], book.Names[codes.Count]));
            }

            int code = (int)path[column];
            path[column] = codes[code];
            if (codes[code] < 0 && warned.Count < MostWarnings && warned.Add((column, code)))
            {
                layout.Options.Warn?.Invoke(
                    $"{layout.Table.Name}:{line}: {Quote.Of(book.Names[code])} in {Quote.Of(problem.Columns[column])} was not seen in training, so it gets no effect of its own."
                        + Quote.Suggestion(book.Names[code], problem.Model.Columns[column].Categories!)
                );
            }
        }
    }
}

namespace SmokFast.Quality;

/// <summary>One history's results: this checkout's, the release's if it has one, and the reference cost if there is one.</summary>
internal sealed record Outcome(Measurement Current, Measurement? Released, double? Reference);

/// <summary>Prints a Markdown table, a row at a time. Lower is better in every column.</summary>
internal static class Report
{
    private static readonly int[] Widths = [-18, 10, 10, 16, 28, 7, 9];

    public static void PrintHeader()
    {
        PrintRow("Problem", "Test cost", "Release", "Change", "Above the reference", "CPU s", "Release s");
        Console.WriteLine($"|---|{string.Concat(Enumerable.Repeat("--:|", Widths.Length - 1))}");
    }

    public static void Print(Case one, Outcome[] outcomes)
    {
        double cost = outcomes.Average(outcome => outcome.Current.Cost);
        double released = outcomes.Average(outcome => outcome.Released?.Cost ?? double.NaN);
        double? reference = outcomes.Average(outcome => outcome.Reference);
        bool isCompared = !double.IsNaN(released);
        PrintRow(
            one.Name,
            $"{cost:G5}",
            isCompared ? $"{released:G5}" : "-",
            isCompared ? Change(outcomes, released) : "-",
            reference is { } best ? $"{Percent(cost - best, best)} {one.ReferenceName}" : "-",
            $"{outcomes.Average(outcome => outcome.Current.Seconds):F2}",
            isCompared ? $"{outcomes.Average(outcome => outcome.Released!.Seconds):F2}" : "-"
        );
    }

    /// <summary>The mean of the paired differences, and its standard error over the histories.</summary>
    private static string Change(Outcome[] outcomes, double released)
    {
        double[] differences = Array.ConvertAll(outcomes, outcome => outcome.Current.Cost - outcome.Released!.Cost);
        double mean = differences.Average();
        if (differences.Length == 1)
        {
            return Percent(mean, released);
        }

        double variance = differences.Sum(difference => Math.Pow(difference - mean, 2)) / (differences.Length - 1);
        double error = Math.Sqrt(variance / differences.Length);
        return $"{Percent(mean, released)} ± {100 * error / Math.Abs(released):F2}";
    }

    private static string Percent(double part, double whole) => $"{100 * part / Math.Abs(whole):+0.00;-0.00;0.00}%";

    private static void PrintRow(params string[] cells)
    {
        IEnumerable<string> padded = cells.Zip(Widths, (cell, width) =>
            width < 0 ? cell.PadRight(-width) : cell.PadLeft(width)
        );
        Console.WriteLine($"| {string.Join(" | ", padded)} |");
    }
}

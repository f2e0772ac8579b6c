namespace SmokFast.Faults;

/// <summary>Sizes past which work is refused before anything is allocated. docs/problem-files.md lists them for users.</summary>
internal static class Limits
{
    public const int Stages = 2_000;
    public const int LongestLag = 1_000;
    public const int Carries = 2_000;
    public const int SetMembers = 100_000;
    public const int Columns = 200_000;
    public const int Categories = 1_000;
    public const int ExpressionDepth = 64;
    public const int ExpressionLength = 100_000;
    public const int Terms = 5_000_000;
    public const int CoupledDecisions = 2_000;
    public const int CoupledRows = 10_000;
    public const int RuleInputs = 4_000;
    public const int Atoms = 2_000;
    public const int UnprunedAtoms = 100_000;
    public const int TrainingValues = 1_000_000_000;
    public const double Magnitude = 1e100;
    public const double WorkingBytes = 8e9;

    public static void Check(double count, int limit, string what, double bytes, string? place = null)
    {
        if (count > limit)
        {
            throw new InputException(
                place,
                FormattableString.Invariant(
                    $"{count:N0} {what} is over the limit of {limit:N0}; it would take about {Size(bytes)} of memory."
                )
            );
        }
    }

    public static void CheckMemory(double bytes, string what)
    {
        if (bytes > WorkingBytes)
        {
            throw new InputException(
                $"{what} would take about {Size(bytes)} of memory, over the limit of {Size(WorkingBytes)}."
            );
        }
    }

    private static string Size(double bytes) =>
        bytes >= 1e9
            ? FormattableString.Invariant($"{bytes / 1e9:N1} GB")
            : FormattableString.Invariant($"{Math.Ceiling(bytes / 1e6):N0} MB");
}

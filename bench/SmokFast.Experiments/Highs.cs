using System.Runtime.InteropServices;
using SmokFast.Solvers;

namespace SmokFast.Experiments;

/// <summary>One program in the HiGHS that OR-Tools ships, through its own C interface, so that nothing stands between.</summary>
internal sealed partial class Highs : IDisposable
{
    private const string Library = "highs";
    private const int ByRows = 2;
    private const int Minimize = 1;

    private readonly nint highs = Highs_create();
    private readonly int variableCount;
    private readonly int rowCount;

    static Highs() => NativeLibrary.SetDllImportResolver(typeof(Highs).Assembly, (name, _, _) =>
        {
            string folder = Path.Combine(
                AppContext.BaseDirectory,
                "runtimes",
                RuntimeInformation.RuntimeIdentifier,
                "native"
            );
            return name == Library ? NativeLibrary.Load(Directory.GetFiles(folder, "*highs*")[0]) : 0;
        });

    public Highs(LinearProgram program, PlanNumbers numbers, IEnumerable<(string Name, int Value)> options)
    {
        (variableCount, rowCount) = (program.VariableCount, program.RowCount);
        Solution = new double[variableCount];
        VariableStatuses = new int[variableCount];
        RowStatuses = new int[rowCount];
        Require(Highs_setBoolOptionValue(highs, "output_flag", 0));
        foreach ((string name, int value) in options)
        {
            Require(Highs_setIntOptionValue(highs, name, value));
        }

        Require(
            Highs_passLp(
                highs,
                variableCount,
                rowCount,
                program.Coefficients.Length,
                ByRows,
                Minimize,
                0,
                numbers.Cost,
                numbers.Lower,
                numbers.Upper,
                numbers.Floors,
                numbers.Limits,
                program.RowStarts,
                program.Variables,
                program.Coefficients
            )
        );
    }

    public static string Version => $"{Highs_versionMajor()}.{Highs_versionMinor()}";

    public double[] Solution { get; }

    public int[] VariableStatuses { get; }

    public int[] RowStatuses { get; }

    /// <summary>Sends only the kinds of numbers that have changed.</summary>
    public void Change(PlanNumbers numbers, (bool Cost, bool Limits) changes, int boundCount)
    {
        Require(changes.Cost ? Highs_changeColsCostByRange(highs, 0, variableCount - 1, numbers.Cost) : 0);
        Require(
            changes.Limits ? Highs_changeRowsBoundsByRange(highs, 0, rowCount - 1, numbers.Floors, numbers.Limits) : 0
        );
        Require(Highs_changeColsBoundsByRange(highs, 0, boundCount - 1, numbers.Lower, numbers.Upper));
    }

    public void Solve()
    {
        Require(Highs_run(highs));
        Require(Highs_getSolution(highs, Solution, 0, 0, 0));
    }

    public void ReadBasis() => Require(Highs_getBasis(highs, VariableStatuses, RowStatuses));

    public void WriteBasis() => Require(Highs_setBasis(highs, VariableStatuses, RowStatuses));

    public void Dispose() => Highs_destroy(highs);

    private static void Require(int status) => ArgumentOutOfRangeException.ThrowIfNegative(status);

    [LibraryImport(Library)]
    private static partial nint Highs_create();

    [LibraryImport(Library)]
    private static partial void Highs_destroy(nint highs);

    [LibraryImport(Library)]
    private static partial int Highs_versionMajor();

    [LibraryImport(Library)]
    private static partial int Highs_versionMinor();

    [LibraryImport(Library, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Highs_setBoolOptionValue(nint highs, string name, int value);

    [LibraryImport(Library, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Highs_setIntOptionValue(nint highs, string name, int value);

    [LibraryImport(Library)]
    private static partial int Highs_passLp(
        nint highs,
        int columns,
        int rows,
        int entries,
        int format,
        int sense,
        double offset,
        double[] cost,
        double[] lower,
        double[] upper,
        double[] floors,
        double[] limits,
        ReadOnlySpan<int> starts,
        ReadOnlySpan<int> indices,
        ReadOnlySpan<double> values
    );

    [LibraryImport(Library)]
    private static partial int Highs_changeColsCostByRange(nint highs, int first, int last, double[] cost);

    [LibraryImport(Library)]
    private static partial int Highs_changeColsBoundsByRange(
        nint highs,
        int first,
        int last,
        double[] lower,
        double[] upper
    );

    [LibraryImport(Library)]
    private static partial int Highs_changeRowsBoundsByRange(
        nint highs,
        int first,
        int last,
        double[] lower,
        double[] upper
    );

    [LibraryImport(Library)]
    private static partial int Highs_run(nint highs);

    [LibraryImport(Library)]
    private static partial int Highs_getSolution(
        nint highs,
        [Out] double[] values,
        nint duals,
        nint rowValues,
        nint rowDuals
    );

    [LibraryImport(Library)]
    private static partial int Highs_getBasis(nint highs, [Out] int[] columns, [Out] int[] rows);

    [LibraryImport(Library)]
    private static partial int Highs_setBasis(nint highs, int[] columns, int[] rows);
}

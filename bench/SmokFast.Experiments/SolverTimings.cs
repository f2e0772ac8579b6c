using System.Diagnostics;
using SmokFast.Solvers;

namespace SmokFast.Experiments;

/// <summary>Times the engine's simplex method beside GLOP, on a month of a hydro-thermal grid whose water changes from solve to solve.</summary>
internal static class SolverTimings
{
    private const int PlantsPerRegion = 24;
    private const int Rounds = 9;

    public static int Print()
    {
        Console.WriteLine(
            "| Rows | Variables | Warm, µs: engine | GLOP | Cold, µs: engine | GLOP |\n|--:|--:|--:|--:|--:|--:|"
        );
        foreach (int regions in (int[])[1, 4, 16, 48])
        {
            LinearProgram program = Dispatch(regions);
            double[] Times(bool warm)
            {
                (double ownTime, double ownCost) = Time(LinearSolver.Default, program, warm);
                (double glopTime, double glopCost) = Time(OrToolsSolver.Instance, program, warm);
                return Math.Abs(ownCost / glopCost - 1) < 1e-7
                    ? [ownTime, glopTime]
                    : throw new InvalidOperationException("The solvers disagree.");
            }

            IEnumerable<string> cells = Times(warm: true)
                .Concat(Times(warm: false))
                .Select(time => FormattableString.Invariant($"{time:0.#}"));
            Console.WriteLine($"| {program.Limits.Length} | {program.Cost.Length} | {string.Join(" | ", cells)} |");
        }

        return 0;
    }

    /// <summary>The microseconds of a solve in the fastest round, which other work on the machine disturbs least, and the sum of all costs.</summary>
    private static (double Microseconds, double Cost) Time(LinearSolver solver, LinearProgram program, bool warm)
    {
        int regions = program.Limits.Length / 2;
        int solves = Math.Max(64 / regions, 4);
        var random = new Random(2);
        double[] solution = new double[program.Cost.Length];
        using ILinearSession session = solver.Open(program, warm);
        double fastest = double.PositiveInfinity;
        double cost = 0;
        for (int round = 0; round < Rounds; round++)
        {
            long started = Stopwatch.GetTimestamp();
            for (int solve = 0; solve < solves; solve++)
            {
                for (int region = 0; region < regions; region++)
                {
                    program.Limits[regions + region] = 2 * random.NextDouble();
                }

                session.Solve(solution);
                cost += System.Numerics.Tensors.TensorPrimitives.Dot(program.Cost, solution);
            }

            fastest = Math.Min(fastest, Stopwatch.GetElapsedTime(started).TotalMicroseconds / solves);
        }

        return (fastest, cost);
    }

    /// <summary>Regions in a ring, each with a balance of power and one of water. Its variables are plants, shedding, hydro, storage, spill and two lines.</summary>
    private static LinearProgram Dispatch(int regions)
    {
        const int Shed = PlantsPerRegion,
            Hydro = Shed + 1,
            Stored = Shed + 2,
            Spill = Shed + 3,
            Export = Shed + 4,
            Import = Shed + 5,
            Width = Shed + 6;
        int[] Power(int region)
        {
            int neighbour = (region + 1) % regions * Width;
            IEnumerable<int> own = Enumerable.Range(region * Width, Hydro + 1);
            return regions == 1
                ? [.. own]
                : [.. own, region * Width + Import, neighbour + Export, region * Width + Export, neighbour + Import];
        }

        int[] Water(int region) => [region * Width + Hydro, region * Width + Stored, region * Width + Spill];
        var program = new LinearProgram();
        var random = new Random(1);
        for (int j = 0; j < regions * Width; j++)
        {
            (double cost, double most) = (j % Width) switch
            {
                < Shed => (0.3 * random.NextDouble(), 0.04 * random.NextDouble()),
                Shed => (1, double.PositiveInfinity),
                Hydro => (0, 0.9),
                Stored => (-0.05 - 0.1 * random.NextDouble(), 1),
                Spill => (0, double.PositiveInfinity),
                _ => (1e-3, 0.2),
            };
            program.AddVariable(0, most);
            program.Cost[j] = cost;
        }

        for (int region = 0; region < regions; region++)
        {
            program.AddRow(Power(region).Select((j, at) => new Nonzero(j, at < Hydro + 3 ? 1 : -1)), 1, equality: true);
        }

        for (int region = 0; region < regions; region++)
        {
            program.AddRow(Water(region).Select(j => new Nonzero(j, 1)), 0, equality: true);
        }

        return program;
    }
}

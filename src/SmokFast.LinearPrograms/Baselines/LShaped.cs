using System.Collections.Concurrent;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Rules;
using SmokFast.Solvers;

namespace SmokFast.LinearPrograms;

/// <summary>
/// Solves a robust program at one radius, sample by sample where it can: the L-shaped method of Van Slyke and Wets. If the
/// rule is a few decisions made before anything is seen, then with those fixed each sample is a small program of its own.
/// Its cuts serve every later call, so neighbourhoods that overlap share the work. The optimum is the whole program's.
/// </summary>
internal sealed class LShaped(LinearRuleProgram program, double radius) : IDisposable
{
    /// <summary>The cuts must meet the samples' costs to within this share of those costs' size.</summary>
    private const double Tolerance = 1e-7;

    private const int MostRounds = 100;

    /// <summary>A pilot on one sample in five lands within about a quarter of a scale, if that leaves it twenty or so.</summary>
    private const int PilotRatio = 5,
        LeastForPilot = 100;

    private const double ReachFromPilot = 0.25;

    /// <summary>A solver kept warm takes a megabyte or two.</summary>
    private const int MostWarmSamples = 600;

    private readonly ConcurrentDictionary<int, Recourse> samples = [];

    /// <summary>The rule and the optimal cost, as <see cref="LinearRuleProgram.Solve"/> gives them.</summary>
    public (KernelRule Rule, double Cost) Solve(
        Sample chosen,
        double[]? covariates,
        int threads,
        CancellationToken deadline
    ) =>
        radius > 0 && program.Separates && Decompose(chosen, threads, deadline) is { } found
            ? (program.RuleOf(found.Point), found.Cost)
            : program.Solve(chosen, radius, covariates, deadline);

    public void Dispose()
    {
        foreach (Recourse sample in samples.Values)
        {
            sample.Dispose();
        }
    }

    /// <summary>Null if some sample has no feasible recourse, which only the whole program can deal with.</summary>
    private (double[] Point, double Cost)? Decompose(Sample chosen, int threads, CancellationToken deadline)
    {
        Recourse[] parts = Array.ConvertAll(chosen.Rows, row =>
            samples.GetOrAdd(row, _ =>
                new(() => program.Write(row, radius), program.SharedCount, samples.Count < MostWarmSamples)
            )
        );
        double total = chosen.Weights.Sum();
        double[] shares = Array.ConvertAll(chosen.Weights, weight => weight / total);
        // Every round solves every sample, so many samples start from the optimum of a few.
        double[]? pilot =
            chosen.Count >= LeastForPilot
                ? Decompose(chosen.Spread(chosen.Count / PilotRatio), threads, deadline)?.Point
                : null;
        double[] center = pilot ?? new double[program.SharedCount];
        double[]? point = center;
        Recourse[] unknown = Array.FindAll(parts, part => part.Cuts.IsEmpty);
        if (Team.Map(unknown.Length, threads, part => unknown[part].Solve(point, deadline)).Contains(double.NaN))
        {
            return null;
        }

        // Few cuts promise wild gains, and wild points are slow to solve, so the reach grows only while it binds.
        double reach = pilot is null ? 1 : ReachFromPilot;
        bool isWellKnown = Array.TrueForAll(parts, part => part.Cuts.Count > point.Length);
        for (int round = 0; round < MostRounds; round++)
        {
            if ((point = Master(parts, shares, center, reach, deadline)) is null)
            {
                return null;
            }

            double promised = parts.Zip(shares, (part, share) => share * part.Estimate(point)).Sum();
            bool isAtReach = point.Zip(center, (value, middle) => Math.Abs(value - middle)).Max() > 0.999 * reach;
            double[]? costs =
                isAtReach && isWellKnown
                    ? null
                    : Team.Map(parts.Length, threads, part => parts[part].Solve(point, deadline));
            reach *= isAtReach ? 2 : 1;
            double cost = costs?.Zip(shares, (value, share) => share * value).Sum() ?? double.PositiveInfinity;
            if (double.IsNaN(cost) || reach > LinearRuleProgram.LargestWeight)
            {
                return null;
            }

            if (!isAtReach && cost - promised <= Tolerance * costs!.Average(Math.Abs))
            {
                return (point, cost);
            }
        }

        return null;
    }

    private static double[]? Master(
        Recourse[] parts,
        double[] shares,
        double[] center,
        double reach,
        CancellationToken deadline
    )
    {
        var master = new RobustRows(0, deadline);
        foreach (double middle in center)
        {
            master.Program.AddVariable(middle - reach, middle + reach);
        }

        foreach ((Recourse part, double share) in parts.Zip(shares))
        {
            int cost = master.Program.AddVariable();
            master.Program.Cost[cost] = share * part.CostScale;
            foreach (Affine cut in part.Cuts)
            {
                master.Require(new Affine().Add(cut, 1).Add(cost, -part.CostScale));
            }

            part.SharedRows.ForEach(row => master.Require(row.Gap, row.IsEquality));
        }

        return master.Minimize()?[..center.Length];
    }

    /// <summary>One sample's program, whose first variables are the shared ones. Any thread may solve it.</summary>
    private sealed class Recourse(Func<(RobustRows Rows, double FixedCost)> write, int sharedCount, bool staysWarm)
        : IDisposable
    {
        private readonly Lock gate = new();
        private (LinearProgram Program, ILinearSession Session, double Constant)? open;

        /// <summary>Planes under its cost.</summary>
        public ConcurrentQueue<Affine> Cuts { get; } = [];

        /// <summary>Its constraints on the shared variables alone, which the master keeps. Known once it has been solved.</summary>
        public List<(Affine Gap, bool IsEquality)> SharedRows { get; private set; } = [];

        public double CostScale { get; private set; }

        public double Estimate(double[] point) =>
            Cuts.Select(cut => cut.At(point)).DefaultIfEmpty(double.NegativeInfinity).Max();

        /// <summary>Its cost at some shared values, which also adds a cut if that is news; NaN if it has none.</summary>
        public double Solve(double[] point, CancellationToken deadline)
        {
            lock (gate)
            {
                deadline.ThrowIfCancellationRequested();
                (LinearProgram program, ILinearSession session, double constant) = open ??= Open();
                point.CopyTo(program.Lower);
                point.CopyTo(program.Upper);
                double[] solution = new double[program.VariableCount];
                bool isSolved = session.Solve(solution) == LinearOutcome.Optimal;
                double cost = isSolved ? constant + Reductions.Dot(program.Cost, solution) : double.NaN;
                if (cost - Estimate(point) > 0.1 * Tolerance * Math.Abs(cost))
                {
                    var cut = new Affine(cost);
                    for (int j = 0; j < sharedCount; j++)
                    {
                        double slope = session.ReducedCost(j);
                        cut.Add(j, slope).Constant -= slope * point[j];
                    }

                    Cuts.Enqueue(cut);
                }

                if (!staysWarm)
                {
                    Dispose();
                }

                return cost;
            }
        }

        public void Dispose()
        {
            open?.Session.Dispose();
            open = null;
        }

        private (LinearProgram, ILinearSession, double) Open()
        {
            (RobustRows rows, double fixedCost) = write();
            SharedRows = rows.SharedRows;
            CostScale = rows.Program.Cost.ToArray().Append(double.Epsilon).Max(Math.Abs);
            return (rows.Program, new GlopSession(rows.Program, warm: true, presolve: false), fixedCost);
        }
    }
}

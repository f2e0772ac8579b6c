using SmokFast.LinearPrograms;
using SmokFast.Numerics;
using SmokFast.Reference;
using SmokFast.Solvers;

namespace SmokFast.Tests;

public class DualSimplexTests
{
    [SeededProperty(MaxTest = 400)]
    public void It_agrees_with_GLOP_on_random_programs(Seed seed, byte variables, byte rows) =>
        AgreesWithGlop(Draw(seed.Random(), 1 + variables % 40, rows % 25, wholeNumbers: false));

    [SeededProperty(MaxTest = 600)]
    public void It_agrees_with_GLOP_on_degenerate_programs(Seed seed, byte variables, byte rows) =>
        AgreesWithGlop(Draw(seed.Random(), 1 + variables % 30, rows % 40, wholeNumbers: true));

    [Fact]
    public void The_drawn_programs_are_of_every_kind()
    {
        LinearOutcome[] outcomes =
        [
            .. Enumerable.Range(0, 200).Select(seed => AgreesWithGlop(Draw(new(seed), 12, 8, seed % 2 == 0))),
        ];
        Assert.All([LinearOutcome.Optimal, LinearOutcome.Infeasible, LinearOutcome.Unbounded], kind =>
            Assert.InRange(outcomes.Count(outcome => outcome == kind), 10, 180)
        );
    }

    [SeededProperty(MaxTest = 400)]
    public void Units_from_a_millionth_to_a_million_change_nothing(Seed seed, byte variables, byte rows, bool whole)
    {
        Random random = seed.Random();
        LinearProgram program = Draw(random, 1 + variables % 30, 1 + rows % 20, whole);
        (LinearOutcome expected, double cost) = ByGlop(program);
        double[] units = Array.ConvertAll(random.Vector(program.Cost.Length, 6), power => Math.Pow(10, power));
        for (int j = 0; j < units.Length; j++)
        {
            // A variable in no row has nothing to tell its unit by.
            units[j] = program.Variables.Contains(j) ? units[j] : 1;
            program.Cost[j] *= units[j];
            program.Lower[j] /= units[j];
            program.Upper[j] /= units[j];
        }

        for (int k = 0; k < program.Limits.Length; k++)
        {
            double unit = Math.Pow(10, random.Between(-6, 6));
            program.Limits[k] *= unit;
            for (int term = program.RowStarts[k]; term < program.RowStarts[k + 1]; term++)
            {
                program.Coefficients[term] *= unit * units[program.Variables[term]];
            }
        }

        double[] solution = new double[units.Length];
        Assert.Equal(expected, new DualSimplex(program, warm: false).Solve(solution));
        Check.Close(cost, expected == LinearOutcome.Optimal ? Dense.Dot([.. program.Cost], solution) : 0, 1e-6, 1e-6);
    }

    [SeededProperty(MaxTest = 60)]
    public void A_warm_session_follows_every_kind_of_change(Seed seed, byte variables, byte rows, bool whole)
    {
        Random random = seed.Random();
        LinearProgram program = Draw(random, 2 + variables % 25, 1 + rows % 12, whole);
        using var session = new DualSimplex(program, warm: true);
        for (int change = 0; change < 25; change++)
        {
            int row = random.Next(program.Limits.Length),
                variable = random.Next(program.Cost.Length);
            Span<double> changed = random.Next(3) switch
            {
                0 => program.Limits,
                1 => program.Cost,
                _ => program.Coefficients[program.TermsOf(row)],
            };
            changed[random.Next(changed.Length)] += random.Next(-2, 3);
            program.Upper[variable] += random.Next(2);
            AgreesWithGlop(program, session);
        }
    }

    [SeededProperty(MaxTest = 200)]
    public void A_replaced_row_is_taken_up_without_starting_again(Seed seed, byte variables, byte rows, bool warm)
    {
        Random random = seed.Random();
        LinearProgram program = Draw(random, 2 + variables % 25, 2 + rows % 12, wholeNumbers: false);
        using var session = new DualSimplex(program, warm);
        LinearOutcome outcome = AgreesWithGlop(program, session);
        for (int change = 0; change < 6 && outcome == LinearOutcome.Optimal; change++)
        {
            int row = random.Next(program.Limits.Length);
            Span<double> coefficients = program.Coefficients[program.TermsOf(row)];
            random.Vector(coefficients.Length, 3).CopyTo(coefficients);
            outcome = AgreesWithGlop(program, session, solution => session.SolveWithNewRow(row, solution));
        }
    }

    [SeededProperty(MaxTest = 50)]
    public void A_cold_session_gives_the_same_bits_whatever_it_solved_before(Seed seed)
    {
        Random random = seed.Random();
        LinearProgram program = Draw(random, 20, 10, wholeNumbers: true);
        using var used = new DualSimplex(program, warm: false);
        used.Solve(new double[20]);
        program.Limits[0] += 1;
        program.Cost[3] = 0;
        double[] first = new double[20],
            second = new double[20];
        Assert.Equal(new DualSimplex(program, warm: false).Solve(first), used.Solve(second));
        Assert.Equal(first, second);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_solve_allocates_nothing(bool warm)
    {
        LinearProgram program = Draw(new(3), 30, 12, wholeNumbers: false);
        using var session = new DualSimplex(program, warm);
        double[] solution = new double[30];
        Check.AllocatesNothing(() =>
        {
            program.Limits[0] += 0.5;
            program.Coefficients[program.RowStarts[1]] += 0.1;
            session.Solve(solution);
        });
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void A_row_that_is_flat_but_for_rounding_does_not_spoil_the_one_that_replaces_it(int passingRows)
    {
        // Minimize y over x ≤ 1 and y ≥ 1e-17·x, and then with y ≥ 3 − 2·x in its place.
        LinearProgram program = Of(
            [0, 1],
            [
                [1, 0],
                [1e-17, -1],
            ],
            [1, 0]
        );
        program.PassingRows = passingRows;
        program.Lower[1] = double.NegativeInfinity;
        double[] solution = new double[2];
        using var session = new DualSimplex(program, warm: false);
        Assert.Equal(LinearOutcome.Optimal, session.Solve(solution));
        program.Coefficients[2] = -2;
        program.Limits[1] = -3;
        Assert.Equal(LinearOutcome.Optimal, session.SolveWithNewRow(1, solution));
        Check.Close([1, 1], solution, 1e-12);
    }

    [Fact]
    public void Beale_s_cycling_example_is_solved()
    {
        LinearProgram program = Of(
            [-0.75, 150, -0.02, 6],
            [
                [0.25, -60, -0.04, 9],
                [0.5, -90, -0.02, 3],
                [0, 0, 1, 0],
            ],
            [0, 0, 1]
        );
        double[] solution = new double[4];
        Assert.Equal(LinearOutcome.Optimal, new DualSimplex(program, warm: false).Solve(solution));
        Check.Close([0.04, 0, 1, 0], solution, 1e-12, 1e-12);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_huge_bound_costs_no_digits(bool withGlop)
    {
        LinearProgram program = Of(
            [-1, -3],
            [
                [1, 2],
            ],
            [0.3]
        );
        program.Upper.Fill(1e99);
        double[] solution = new double[2];
        using ILinearSession session = (withGlop ? OrToolsSolver.Instance : LinearSolver.Default).Open(program, false);
        Assert.Equal(LinearOutcome.Optimal, session.Solve(solution));
        Check.Close([0, 0.15], solution, 1e-12);
    }

    [SeededProperty(MaxTest = 40)]
    public void It_agrees_with_GLOP_on_large_sparse_programs(Seed seed, bool whole) =>
        AgreesWithGlop(Draw(seed.Random(), 300, 200, whole, density: 0.015));

    [SeededProperty(MaxTest = 200)]
    public void Any_statuses_lead_to_the_optimum_and_to_the_same_bits_in_any_session(
        Seed seed,
        byte variables,
        byte rows,
        bool whole
    )
    {
        Random random = seed.Random();
        LinearProgram program = Draw(random, 1 + variables % 40, rows % 25, whole);
        double[] statuses = random.GetItems(
            [Basis.AtLower, Basis.AtUpper, Basis.IsBasic],
            program.VariableCount + program.RowCount
        );
        double[] SolveIn(DualSimplex session)
        {
            statuses.AsSpan(0, program.VariableCount).CopyTo(session.VariableStatuses);
            statuses.AsSpan(program.VariableCount).CopyTo(session.RowStatuses);
            double[] found = [];
            AgreesWithGlop(program, session, solution => session.SolveFromStatuses(found = solution));
            return found;
        }

        using var used = new DualSimplex(program, warm: true);
        used.Solve([]);
        program.Cost[0] += 1;
        Assert.Equal(SolveIn(new(program, warm: true)), SolveIn(used));
    }

    /// <summary>Plants meet needs, and any shortfall is penalized. Nothing need be short, so the penalty must change nothing.</summary>
    [SeededProperty(MaxTest = 60)]
    public void A_large_penalty_hides_no_small_cost(Seed seed, byte power, byte solver)
    {
        const int Needs = 20;
        const int Plants = 60;
        Random random = seed.Random();
        var program = new LinearProgram();
        for (int j = 0; j < Plants + Needs; j++)
        {
            program.AddVariable(0, j < Plants ? random.Between(1, 2) : double.PositiveInfinity);
            program.Cost[j] = j < Plants ? random.Between(1, 10) : 1e3;
        }

        for (int need = 0; need < Needs; need++)
        {
            IEnumerable<int> plants = Enumerable.Range(0, Plants).Where(j => j % Needs == need || random.Next(8) == 0);
            program.AddRow(
                [.. plants.Select(j => new Nonzero(j, -random.Between(1, 2))), new(Plants + need, -1)],
                -random.Between(1, 3)
            );
        }

        double expected = ByGlop(program).Cost;
        program.Cost[Plants..].Fill(Math.Pow(10, 4 + power % 10));
        double[] solution = new double[program.VariableCount];
        using ILinearSession session =
            solver % 3 == 0 ? new DualSimplex(program, warm: false) : new GlopSession(program, false, solver % 3 == 1);
        Assert.Equal(LinearOutcome.Optimal, session.Solve(solution));
        Check.Close(expected, Dense.Dot([.. program.Cost[..Plants]], solution[..Plants]), 1e-6);
    }

    [SeededProperty]
    public void The_least_value_is_found_at_its_first_place(Seed seed, byte length)
    {
        double[] values = Array.ConvertAll(seed.Random().Vector(4 + length % 20 * 4, 9), Math.Floor);
        int found = Extremes.IndexOfLeast(values.AsSpan().Quads(), out double least);
        Assert.Equal((Array.IndexOf(values, values.Min()), values.Min()), (found, least));
    }

    /// <summary>Over variables from zero up.</summary>
    private static LinearProgram Of(double[] costs, double[][] rows, double[] limits)
    {
        var program = new LinearProgram();
        Array.ForEach(costs, _ => program.AddVariable(low: 0));
        costs.CopyTo(program.Cost);
        foreach ((double[] row, double limit) in rows.Zip(limits))
        {
            program.AddRow(row.Select((value, j) => new Nonzero(j, value)), limit);
        }

        return program;
    }

    /// <summary>Limits are set around one point, so most programs are feasible. Small whole numbers make many ties.</summary>
    private static LinearProgram Draw(Random random, int variables, int rows, bool wholeNumbers, double? density = null)
    {
        double Number(double size) =>
            wholeNumbers ? Math.Round(random.Between(-size, size)) : random.Between(-size, size);
        double openShare = random.Next(3) * (density is null ? 0.25 : 0.02);
        double wrongShare = random.Next(3) == 0 ? 0.4 : 0;
        density ??= random.Between(0.15, 1);
        double Room() => random.NextDouble() < openShare ? double.PositiveInfinity : Math.Abs(Number(2));
        var program = new LinearProgram();
        double[] point = new double[variables];
        for (int j = 0; j < variables; j++)
        {
            point[j] = Number(3);
            program.AddVariable(point[j] - Room(), point[j] + Room());
            program.Cost[j] = Number(2);
        }

        for (int k = 0; k < rows; k++)
        {
            IEnumerable<int> used = Enumerable
                .Range(0, variables)
                .Where(j => j == k % variables || random.NextDouble() < density);
            program.AddRow(
                used.Select(j => new Nonzero(j, Number(2) is not 0 and var a ? a : 1)),
                0,
                random.Next(4) == 0
            );
            double slack = program.IsEquality[k] ? 0 : Math.Abs(Number(1));
            program.Limits[k] = Sum(program, k, point) + slack - (random.NextDouble() < wrongShare ? 9 : 0);
        }

        return program;
    }

    private static double Sum(LinearProgram program, int row, double[] point) =>
        Dense.Dot(
            [.. program.Coefficients[program.TermsOf(row)]],
            Array.ConvertAll([.. program.Variables[program.TermsOf(row)]], j => point[j])
        );

    /// <summary>GLOP may call an unbounded program infeasible, so feasibility is settled first, without the costs.</summary>
    private static (LinearOutcome Outcome, double Cost) ByGlop(LinearProgram program)
    {
        double[] costs = [.. program.Cost],
            solution = new double[costs.Length];
        program.Cost.Clear();
        using var glop = new GlopSession(program, warm: false, presolve: true);
        LinearOutcome feasibility = glop.Solve(solution);
        costs.CopyTo(program.Cost);
        return feasibility != LinearOutcome.Optimal ? (feasibility, 0)
            : glop.Solve(solution) == LinearOutcome.Optimal ? (LinearOutcome.Optimal, Dense.Dot(costs, solution))
            : (LinearOutcome.Unbounded, 0);
    }

    private static LinearOutcome AgreesWithGlop(
        LinearProgram program,
        DualSimplex? session = null,
        Func<double[], LinearOutcome>? solve = null
    )
    {
        double[] solution = new double[program.Cost.Length];
        session ??= new(program, warm: false);
        LinearOutcome outcome = solve?.Invoke(solution) ?? session.Solve(solution);
        (LinearOutcome expected, double cost) = ByGlop(program);
        Assert.Equal(expected, outcome);
        if (outcome == LinearOutcome.Optimal)
        {
            Check.Close(cost, Dense.Dot([.. program.Cost], solution), 1e-7, 1e-7);
            ProvesOptimality(program, solution, session);
        }

        return outcome;
    }

    /// <summary>The point is feasible, and the duals price only what binds.</summary>
    private static void ProvesOptimality(LinearProgram program, double[] solution, DualSimplex session)
    {
        const double Tolerance = 1e-7;
        double[] duals = [.. Enumerable.Range(0, program.RowCount).Select(session.Dual)];
        double[] reduced = [.. program.Cost];
        for (int k = 0; k < duals.Length; k++)
        {
            double gap = Sum(program, k, solution) - program.Limits[k];
            Assert.InRange(
                gap,
                program.IsEquality[k] || duals[k] < -Tolerance ? -Tolerance : double.MinValue,
                Tolerance
            );
            Assert.True(program.IsEquality[k] || duals[k] <= Tolerance);
            for (int term = program.RowStarts[k]; term < program.RowStarts[k + 1]; term++)
            {
                reduced[program.Variables[term]] -= duals[k] * program.Coefficients[term];
            }
        }

        for (int j = 0; j < solution.Length; j++)
        {
            Check.Close(reduced[j], session.ReducedCost(j), Tolerance, Tolerance);
            double low = reduced[j] < -Tolerance ? program.Upper[j] : program.Lower[j],
                high = reduced[j] > Tolerance ? program.Lower[j] : program.Upper[j];
            Assert.InRange(solution[j], low - Tolerance, high + Tolerance);
        }
    }
}

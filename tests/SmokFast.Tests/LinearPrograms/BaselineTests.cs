using SmokFast.Comparing;
using SmokFast.Fitting;
using SmokFast.LinearPrograms;
using SmokFast.Rules;

namespace SmokFast.Tests;

public class BaselineTests
{
    private static readonly Problem Newsvendor = Cases.Newsvendor("x").Build();

    /// <summary>Demand is 10·x exactly, at x = 1 to 5.</summary>
    private static readonly PathSet Line = Newsvendor.Paths(
        Enumerable.Range(1, 5).Select(x => new double[] { x, 10 * x })
    );

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void With_a_risk_setting_the_differences_are_risk_adjusted(bool maximizes)
    {
        ProblemBuilder builder = new ProblemBuilder(1).Uncertain("demand").Decision("order").Risk(0.75, 0.5);
        Problem problem = (
            maximizes ? builder.Maximize("-abs(order - demand)") : builder.Minimize("abs(order - demand)")
        ).Build();
        IReadOnlyList<MethodResult> results = Comparison.Run(
            new(problem, [5]),
            new(problem, [1, 2, 5, 6, 9, 14]),
            new() { Methods = ["saa", "hindsight"] }
        );

        // The losses are 4, 3, 0, 1, 4 and 9: their mean is 3.5, and their worst quarter is all of the 9 and half of a 4.
        Check.Close((maximizes ? 1 : -1) * (3.5 + 11 / 1.5) / 2, results[1].Difference!.Value, 1e-9);
    }

    [Fact]
    public void On_five_points_each_method_gives_the_answer_worked_by_hand()
    {
        // SAA orders the 75% quantile, 40. With radius 2 the cost of a sample has its kink at d + 1, so SRO orders 41.
        // The two nearest to x = 1.2 are 10 and 20, whose 75% quantile is 20. An affine rule and hindsight are exact.
        var options = new ComparisonOptions
        {
            Methods = ["saa", "sro", "saa-knn", "sro-knn", "adr", "hindsight"],
            Neighbours = 2,
            Radius = 2,
        };
        IReadOnlyList<MethodResult> results = Comparison.Run(Line, new(Newsvendor, [1.2, 12, 1.4, 14]), options);
        Check.Close([27, 28, 7, 8, 0, 0], [.. results.Select(result => result.Evaluation!.Mean)], 0, 1e-6);
        Check.Close([27, 28, 7, 8, 0, 0], [.. results.Select(result => result.Difference!.Value)], 0, 1e-6);
        Assert.Equal([false, false, false, false, false, true], results.Select(result => result.IsBound));
    }

    [Fact]
    public void The_robust_program_is_the_multi_policy_one()
    {
        // One sample at 10, radius 2, order 11: the cost is 3 at both ends of the ball, and a line through them is 3 throughout.
        Check.Close(3, Solve(new(Newsvendor, [1, 10]), 2).Cost, 1e-6);
    }

    [Fact]
    public void Sro_with_no_radius_equals_saa_and_grows_with_the_radius()
    {
        PathSet history = Cases.Inventory.Paths(25, 1);
        (double saa, double tiny, double wide) = (
            Solve(history, 0).Cost,
            Solve(history, 1e-7).Cost,
            Solve(history, 5).Cost
        );
        Check.Close(saa, tiny, 1e-5);
        Assert.True(wide > saa + 1);
        IReadOnlyList<MethodResult> results = Comparison.Run(
            history,
            history,
            new() { Methods = ["saa", "sro"], Radius = 0 }
        );
        Check.Close([saa, saa], [.. results.Select(result => result.Evaluation!.Mean)], 1e-6);
    }

    [Fact]
    public void Saa_with_a_risk_setting_minimizes_the_cvar()
    {
        // The worst fifth of five samples is the worst one: q − 10 = 3·(50 − q) at q = 40.
        Problem problem = Cases.Newsvendor("x").Risk(0.8, 1).Build();
        Check.Close(30, Solve(new(problem, Line.Values.Span), 0).Cost, 1e-6);
    }

    [Fact]
    public void Hindsight_keeps_the_hard_constraints()
    {
        // Demand of 120 three times: orders of 120, 80, 120 leave 0, 40, 40 owed.
        var path = new PathSet(Cases.Inventory.Problem, [2.4, 120, 120, 120]);
        Check.Close(80, Comparison.Run(path, path, new() { Methods = ["hindsight"] })[0].Evaluation!.Mean, 1e-9);
    }

    [Fact]
    public void Baselines_share_the_exact_last_stage_and_none_beats_hindsight()
    {
        var sample = new ShipmentSample(2, 3);
        IReadOnlyList<MethodResult> results = Comparison.Run(
            sample.Paths(30, 1),
            sample.Paths(20, 2),
            new() { Methods = ["hindsight", "adr", "saa", "saa-knn", "sro", "sro-knn", "affine"] }
        );
        Assert.All(results, result =>
            Assert.All(result.Evaluation!.Totals.ToArray().Zip(results[0].Evaluation!.Totals.ToArray()), pair =>
                Assert.True(pair.First <= pair.Second + 1e-6)
            )
        );
        Assert.All(results.Where(result => result.Policy is not null), result =>
            Assert.True(result.Policy!.Learned().ExactLastStage)
        );
    }

    [Fact]
    public void A_method_that_does_not_apply_or_runs_out_of_time_is_shown_and_the_rest_go_on()
    {
        Problem quadratic = new ProblemBuilder(1).Uncertain("d").Decision("u").Minimize("square(u - d)").Build();
        var paths = new PathSet(quadratic, [1, 2, 6]);
        IReadOnlyList<MethodResult> results = Comparison.Run(
            paths,
            paths,
            new() { Methods = ["saa", "hindsight", "auto"] }
        );
        Assert.Equal(
            [MethodStatus.NotApplicable, MethodStatus.NotApplicable, MethodStatus.Finished],
            results.Select(result => result.Status)
        );
        Check.Close(14 / 3.0, results[2].Evaluation!.Mean, 1e-4);

        PathSet large = new InventorySample(10, 5, 5).Paths(300, 1);
        Assert.All(
            Comparison.Run(
                large,
                large,
                new() { Methods = ["sro", "saa-knn"], TimeBudget = TimeSpan.FromMilliseconds(50) }
            ),
            result => Assert.Equal(MethodStatus.OutOfTime, result.Status)
        );
    }

    [Fact]
    public void Solving_sample_by_sample_reaches_the_whole_robust_program_s_optimum()
    {
        var run = new TrainingRun(new ShipmentSample(2, 3).Paths(12, 1), new(), null, default);
        var program = new LinearRuleProgram(run, readsCovariates: false);
        Assert.True(program.Separates);
        using var solver = new LShaped(program, 4);

        // The second set overlaps the first, and so starts from its cuts.
        foreach (Sample chosen in (Sample[])[run.Paths.Pick([0, 1, 2, 3, 4, 5, 6]), run.Paths.Pick([3, 5, 6, 8, 11])])
        {
            Check.Close(
                program.Solve(chosen, 4, null, default).Cost,
                solver.Solve(chosen, null, 2, default).Cost,
                1e-6
            );
        }
    }

    [Fact]
    public void A_method_that_reaches_only_some_paths_is_paired_with_the_best_on_those()
    {
        using var stop = new CancellationTokenSource();
        var contest = new Contest(Line, new() { Threads = 1 }, stop.Token);
        int started = 0;
        double[] Work(int job)
        {
            if (++started == 3)
            {
                stop.Cancel();
            }

            return [job];
        }

        int[] reached = [.. contest.AsFarAs(5, Work, stop.Token).Select(done => done.Job)];
        Assert.Equal([0, 2, 4], reached);

        Entry part = Entry.Of(Line, reached, [2, 5, 8], 0, []);
        List<MethodResult> results =
        [
            new() { Status = MethodStatus.Finished, Evaluation = new(Newsvendor, [1, 90, 3, 90, 5], 0, []) },
            new()
            {
                Status = MethodStatus.Partial,
                Evaluation = part.Evaluation,
                Rows = part.Rows,
            },
        ];
        PathMatch.Pair(results, Newsvendor);
        Check.Close([0, 2], [.. results.Select(result => result.Difference!.Value)], 1e-12);
    }

    private static (KernelRule Rule, double Cost) Solve(PathSet history, double radius)
    {
        var run = new TrainingRun(history, new(), null, default);
        return new LinearRuleProgram(run, readsCovariates: false).Solve(run.Paths, radius, null, default);
    }
}

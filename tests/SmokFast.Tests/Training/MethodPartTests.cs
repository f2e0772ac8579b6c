using SmokFast.Fitting;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Training.Forecasting;
using SmokFast.Training.Ongoing;
using SmokFast.Training.Planning;
using SmokFast.Training.Solved;
using static SmokFast.Tests.Shops;

namespace SmokFast.Tests;

/// <summary>The parts that training chooses and steps by, each alone.</summary>
public class MethodPartTests
{
    [Fact]
    public void Adam_takes_the_steps_of_its_paper_and_decays_only_what_reads_data()
    {
        RuleInput[] inputs = [new(InputKind.Signal, [0]), new(InputKind.Carry, [0])];
        var rule = new StageRule(inputs, [], 0, [], [1, -2, 3]);
        var adam = new Adam(rule);
        var slopes = new RuleSlopes(rule);
        double[] expected = [1, -2, 3];
        double[] decays = [0, 0.05, 0];
        (double[] means, double[] squares) = (new double[3], new double[3]);
        var random = new Random(1);
        for (int step = 1; step <= 40; step++)
        {
            for (int at = 0; at < 3; at++)
            {
                double slope = slopes.Weights[at] = random.Between(0.5, 1.5) * (random.Next(3) == 0 ? -1 : 1);
                means[at] = 0.9 * means[at] + 0.1 * slope;
                squares[at] = 0.99 * squares[at] + 0.01 * slope * slope;
                double direction =
                    means[at] / (1 - Math.Pow(0.9, step)) / Math.Sqrt(squares[at] / (1 - Math.Pow(0.99, step)));
                expected[at] -= 0.1 * (direction + decays[at] * expected[at]);
            }

            adam.Step(slopes, stepSize: 0.1, decay: 0.5);
        }

        Assert.All(expected.Zip(rule.Weights), pair => Check.Close(pair.First, pair.Second, 1e-12));
    }

    [Fact]
    public void Whitened_steps_reach_the_least_squares_fit_of_inputs_that_nearly_coincide()
    {
        var random = new Random(1);
        double[] Path(int _)
        {
            double first = Normal(random, 0, 1);
            double second = first + Normal(random, 0, 0.1);
            return [first, second, 50 + 40 * first - 37 * second];
        }

        Policy policy = Affine(Enumerable.Range(0, 2000).Select(Path), regularization: 0);
        Assert.InRange(policy.Decide(1, 0.8, 0)[0], 60.4 - 0.2, 60.4 + 0.2);
    }

    [Fact]
    public void Shrinkage_silences_an_input_that_only_chance_favours_and_hardly_biases_a_clear_one()
    {
        var random = new Random(3);
        double[] Path(int _)
        {
            double first = Normal(random, 0, 1);
            return [first, Normal(random, 0, 1), Normal(random, 50 + 10 * first, 5)];
        }

        double[][] paths = [.. Enumerable.Range(0, 150).Select(Path)];
        (double Clear, double Idle) Slopes(double regularization)
        {
            Policy policy = Affine(paths, regularization);
            double middle = policy.Decide(0, 0, 0)[0];
            return (policy.Decide(1, 0, 0)[0] - middle, Math.Abs(policy.Decide(0, 1, 0)[0] - middle));
        }

        (var free, var shrunk) = (Slopes(0), Slopes(2.5));
        Assert.InRange(free.Idle, 0.1, 1);
        Assert.InRange(shrunk.Idle / free.Idle, 0, 0.4);
        Assert.InRange(shrunk.Clear / free.Clear, 0.93, 1);
    }

    [Fact]
    public void A_lead_counts_in_standard_errors_of_the_paired_difference()
    {
        static Score Of(params double[] losses) => new(losses, losses, [1, 1, 1, 1], risk: null);

        // The differences are 3, 1, 3 and 1: a lead of 2, with an error of a half whatever the paths' own spread.
        (Score worse, Score better) = (Of(103, 1, 53, -19), Of(100, 0, 50, -20));
        Check.Close(0.5, better.ErrorAgainst(worse), 1e-12);
        Assert.Equal([true, false], [better.Beats(worse, 3.9), better.Beats(worse, 4.1)]);
        Assert.Equal([false, true], [worse.Beats(better, -3.9), worse.Beats(better, -4.1)]);
        Assert.Equal(
            [true, false],
            [better.Beats(Of(0, 0, 0, double.NaN), 2), Of(0, 0, 0, double.NaN).Beats(better, -2)]
        );
    }

    [Fact]
    public void Stepwise_regression_finds_the_inputs_that_count_and_their_weighted_least_squares()
    {
        var random = new Random(1);
        double[] Column(Func<int, double> value) => [.. Enumerable.Range(0, 300).Select(value)];
        double[][] inputs =
        [
            .. Enumerable.Range(0, 10).Select(_ => Column(_ => Normal(random, 100, 1))),
            Column(_ => 0.1),
        ];
        inputs[7] = Column(row => inputs[7][row] + inputs[2][row]);
        double[] target = Column(row => Normal(random, 5 + 3 * inputs[2][row] - 2 * inputs[7][row], 0.5));
        double[] weights = Column(_ => random.Between(0.5, 2));

        Regression line = Regression.Stepwise(inputs, target, weights);
        Assert.Equal([2, 7], line.Inputs.Order());

        // The normal equations: what is left is orthogonal to a constant and to each input.
        double[] left = [.. target.Zip(line.Predict(inputs, 300), (value, fitted) => value - fitted)];
        Assert.All([10, 2, 7], input =>
            Assert.InRange(Column(row => weights[row] * left[row] * inputs[input][row]).Sum(), -1e-5, 1e-5)
        );
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(5, 5)]
    [InlineData(12, 12)]
    public void The_shortest_cycle_of_numbered_periods_is_found_and_none_in_noise(int cycle, int found)
    {
        double[][] runs = Draw(5, 400, (random, _, at) => Normal(random, cycle > 0 && at % cycle == 1 ? 30 : 20, 4));
        var set = new SeriesSet(Losing(), Timeline.Numbered(), runs.Select(run => new Series("", run)));
        Assert.Equal(found, SeasonChoice.Of(new(set), runs).Sum(one => one.Season.Next.Length));
    }

    [Theory]
    [InlineData(0, false)]
    [InlineData(4, true)]
    public void Side_information_is_read_only_if_it_foretells_the_errors(double effect, bool isRead)
    {
        double buzz = 0;
        double[][] rows = DrawRows(5, 400, (random, _, _) =>
            [Normal(random, 30 + effect * buzz, 4), buzz = Normal(random, 0, 1)]
        );
        var sample = new SeriesSample(Set(Losing(uncertain: "demand = {}\nbuzz = {}"), rows));
        Signal[] signals = SignalChoice.Of(sample, ForecastChoice.Plain(sample));
        Assert.Equal(isRead, signals.Any(signal => signal is { Kind: SignalKind.Recent, Column: 1, From: 0 }));
        Assert.DoesNotContain(signals, signal => signal.Kind is SignalKind.Harmonic or SignalKind.CalendarIs);
    }

    [Fact]
    public void Quantities_take_their_sizes_from_what_they_are_added_to_and_not_from_prices()
    {
        Problem problem = Ongoing(
            """
            minimize = "1000 * abs(stock) + price * charge"
            constraints = ["mean(stock) <= 0.001 * mean(demand)"]
            uncertain = { demand = {}, price = { seen = "before" } }
            decisions = { crates = { min = 0 }, charge = {} }
            states.stock = { equals = "lag(stock) + 12 * lag(crates) - demand" }
            states.level = { equals = "lag(level) + 0.5 * charge", min = 0, max = 10 }
            """
        );
        var model = problem.Model;
        var analysis = new DimensionalAnalysis(model, node => model.Columns[node.Index].Name == "demand" ? 60 : 7, 1);

        Dimension crates = analysis.Of(model.Decisions[0].Node);
        Check.Close(5, crates.Size, 1e-12);
        Assert.Equal("demand", model.Columns[Assert.Single(crates.Sources).Column].Name);
        Check.Close(60, analysis.Of(model.States[0].Node).Size, 1e-12);

        Dimension charge = analysis.Of(model.Decisions[1].Node);
        Check.Close(10, charge.Size, 1e-12);
        Assert.Empty(charge.Sources);
    }

    private static Policy Affine(IEnumerable<double[]> paths, double regularization)
    {
        Problem problem = new ProblemBuilder(1)
            .Covariates("first", "second")
            .Uncertain("demand")
            .Decision("order")
            .Minimize("square(order - demand)")
            .Build();
        var run = new TrainingRun(problem.Paths(paths), new() { Regularization = regularization }, null, default);
        return Trainer.Train(run, Training.Horizon.MethodParts.Shrinkage).Policy;
    }
}

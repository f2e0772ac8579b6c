using SmokFast.Data;

namespace SmokFast.Tests;

/// <summary>What an ongoing problem cannot have, and what only an ongoing one can.</summary>
public class OngoingLanguageTests
{
    private const string Shop = """
        stages = "ongoing"
        minimize = "abs(stock)"
        [uncertain]
        demand = {}
        [decisions]
        order = { min = 0 }
        [states]
        stock = { equals = "lag(stock) + order - demand" }
        """;

    [Theory]
    [InlineData("{ min = 0 }", "{ stages = [1] }", ":6", "no numbered stages")]
    [InlineData("demand = {}", "demand = { stages = [1] }", ":4", "no numbered stages")]
    [InlineData("\"abs(stock)\"", "[{ expr = \"abs(stock)\", stages = [1] }]", ":2", "no numbered stages")]
    [InlineData("abs(stock)", "stage * abs(stock)", ":2", "no meaning in an ongoing problem")]
    [InlineData("[uncertain]", "risk = { cvar = 0.9, weight = 1 }\n[uncertain]", ":3", "an ongoing problem has none")]
    [InlineData("[uncertain]", "discount = 1.01\n[uncertain]", "", "discount must be above 0")]
    [InlineData("\"ongoing\"", "3\ndiscount = 0.9", "", "discount is for stages = \"ongoing\"")]
    [InlineData("demand = {}", "demand = { ahead = -1 }", ":4", "ahead must be from 0")]
    [InlineData("demand = {}", "demand = { ahead = '20 - hour' }", ":4", "is -1 at hour 21, but ahead must be")]
    [InlineData("demand = {}", "demand = { ahead = 'weekday / 2' }", ":4", "is 0.5 at weekday 1")]
    [InlineData("demand = {}", "demand = { ahead = 'lag(hour)' }", ":4", "may use only numbers, parameters and")]
    [InlineData("demand = {}", "demand = { ahead = 'stock' }", ":4", "may use only numbers, parameters and")]
    [InlineData("demand = {}", "demand = { ahead = 1, censored = \"out\" }", ":4", "both censored and seen")]
    [InlineData("demand = {}", "demand = { censored = \"stock <= 0\" }", ":4", "no decisions or states")]
    [InlineData("demand = {}", "demand = { censored = \"demand >= order\" }", ":4", "no decisions or states")]
    [InlineData("+ order", "+ lag(order, 1000000)", ":8", "reaches back more than")]
    [InlineData("+ order", "+ lag(order, demand)", ":8", "whole number of stages")]
    [InlineData("abs(stock)", "if(stock, 1, 0)", ":2", "expected <, <=, >, >= or ==")]
    public void A_fault_is_refused_with_its_line_and_its_cause(string old, string written, string line, string cause) =>
        Check.Refused(() => ProblemFile.Parse(Shop.Replace(old, written, StringComparison.Ordinal)), line, cause);

    [Theory]
    [InlineData(TrainingMethod.Smok)]
    [InlineData(TrainingMethod.Mok)]
    public void The_paper_s_methods_say_that_they_need_a_fixed_horizon(TrainingMethod method)
    {
        var set = new SeriesSet(ProblemFile.Parse(Shop), Timeline.Numbered(), [new("", new double[] { 1, 2, 3 })]);
        Check.Refused(() => Trainer.TrainOnSeries(set, new() { Method = method }), "fixed horizon", "auto");
    }

    [Fact]
    public void Paths_are_for_fixed_horizons_and_series_for_ongoing_problems()
    {
        Problem ongoing = ProblemFile.Parse(Shop);
        Problem horizon = ProblemFile.Parse(Shop.Replace("\"ongoing\"", "1", StringComparison.Ordinal));
        Check.Refused(() => _ = new StreamingLearner(new(ongoing, [1, 2])), "ongoing", "SeriesSet");
        Check.Refused(() => RandomRules.Policy(ongoing, new Random(1)).Decide([1], new double[1]), "Controller");
        Check.Refused(() => _ = new SeriesSet(horizon, Timeline.Numbered(), [new("", new double[1])]), "PathSet");
        Check.Refused(() => RandomRules.Policy(horizon, new Random(1)).Start(), "fixed horizon");
    }

    [Fact]
    public void The_calendar_needs_dates_unless_the_problem_declares_the_name()
    {
        string weekly = Shop.Replace("min = 0", "max = \"if(weekday == 1, 500, 0)\"", StringComparison.Ordinal);
        Series[] series = [new("", new double[] { 1, 2 })];
        Check.Refused(
            () => _ = new SeriesSet(ProblemFile.Parse(weekly), Timeline.Numbered(), series),
            ":6",
            "needs dates"
        );

        Problem declared = ProblemFile.Parse($"{weekly}\n[parameters]\nweekday = 1");
        Assert.Null(declared.Model.Unrolled.CalendarUse);
    }
}

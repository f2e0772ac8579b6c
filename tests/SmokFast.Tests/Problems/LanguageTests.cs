using SmokFast.Data;
using SmokFast.Fitting;

namespace SmokFast.Tests;

public class LanguageTests
{
    private const string Declarations = """

        covariates = ["x"]
        sets = { site = ["north", "south"], size = 3 }
        parameters.k = 2.5
        parameters.w = { over = ["site", "size"], values = [[1, 2, 3], [4, 5, 6]] }
        parameters.p = { over = ["site", "stage"], values = [[10, 20], [30, 40]] }
        uncertain.d = { over = ["site"] }
        decisions.u = { initial = "x + 1" }
        states.s = { initial = 100, equals = "lag(s) + u - sum(d)" }
        """;

    private static readonly string[] Fragments =
    [
        "u",
        "x",
        "d",
        "s",
        "w",
        "site",
        "1",
        "0",
        "1e308",
        ".",
        "e",
        "+",
        "-",
        "*",
        "/",
        "(",
        ")",
        "[",
        "]",
        ",",
        "\"",
        "'north'",
        "max(",
        "sum(",
        "lag(",
        "abs(",
        "square(",
        "<=",
        "==",
        " ",
        "é",
        "\0",
    ];

    /// <summary>On the path x = 4, d = (1, 2) and then (3, 4), with u = 7 and then 9.</summary>
    [Theory]
    [InlineData("u + 2 * 3 - 8 / 4 / 2", 26)]
    [InlineData("-(-u) - -1e1 + .5", 37)]
    [InlineData("k * u * x", 160)]
    [InlineData("lag(u)", 12)]
    [InlineData("u + lag(u, 5) + lag(s)", 16 + 10 + 204)]
    [InlineData("s", 104 + 106)]
    [InlineData("u + sum(w * d)", 16 + 36 + 78)]
    [InlineData("u + sum(w, site)[\"2\"] + w[\"south\", \"3\"] + sum(w['north'])", 16 + 2 * (7 + 6 + 6))]
    [InlineData("u + sum(p * lag(d))", 16 + 100)]
    [InlineData("square(u - 8) + abs(u - 10) + max(u, 8, x) - min(u, 8)", 2 + 4 + 17 - 15)]
    [InlineData("stage * u / x", 6.25)]
    [InlineData("u * u + 63 / u", 49 + 9 + 81 + 7)]
    [InlineData("if(u > 7, 100, 1) + if(u >= 7, 10, 0) + if(u == 9, 1000, 0)", 101 + 20 + 1000)]
    [InlineData("if(u < 9, u, 0) + if(u <= 7, 10, 0) + sum(if(d > 1, d, 0))", 7 + 10 + 9)]
    [InlineData("u + if(x == 4, 1, 1 / (x - 4))", 18)]
    [InlineData("u + lag(u, x)", 16 + 10)]
    public void Expressions_mean_what_the_manual_says(string expression, double total)
    {
        Problem problem = Parse($"minimize = '''{expression} '''");
        Assert.Equal(["x", "d_north_1", "d_south_1", "d_north_2", "d_south_2"], problem.Columns);
        Check.Close(total, Cases.Proposing(problem, [7, 9]).Evaluate(new(problem, [4, 1, 2, 3, 4])).Mean, 1e-14);
    }

    [Theory]
    [InlineData("minimize = 'if(u, 1, 2)'", "expected <, <=, >, >= or ==")]
    [InlineData("minimize = 'if(u > 0, 1)'", "two values")]
    [InlineData("minimize = 'lag(u, k)'", "whole number of stages")]
    [InlineData("minimize = 'u'\nconstraints = ['u * u <= 4']", "must be linear", "'u * u'")]
    [InlineData("minimize = 'u'\ndecisions.v = { multiple_of = 0 }", "f.toml:3", "pack size", "above 0")]
    [InlineData("minimize = 'u'\ndecisions.v = { multiple_of = 1.5, integer = true }", "f.toml:3", "a whole number")]
    [InlineData("minimize = 'u'\ndecisions.v = { min = 1, max = 5, multiple_of = 6 }", "f.toml:3", "no value keeps")]
    [InlineData("minimize = 'u'\ndecisions.v = { multiple_of = 'sum(d)' }", "known when the decision is made")]
    [InlineData("minimize = 'u'\ndecisions.v = { integer = 1 }", "true or false")]
    [InlineData("minimize = 'u'\ndecisions.v = { min = inf }", "f.toml:3", "leaves no value")]
    [InlineData("minimize = 'u'\ndecisions.v = { max = -inf }", "f.toml:3", "leaves no value")]
    [InlineData("minimize = 'u'\nuncertain.e = { censored = 'u' }", "no decisions or states")]
    [InlineData("minimize = 'u'\nuncertain.e = { ahead = 2 }", "f.toml:3", "ongoing")]
    [InlineData("minimize = 'u'\ndiscount = 0.9", "ongoing")]
    [InlineData("minimize = 'u / (k - 2.5)'", "divides by zero")]
    [InlineData("minimize = 'u + d'", "still ranges over 'site'")]
    [InlineData("minimize = 'u + sum(d, sitte)'", "Did you mean 'site'?")]
    [InlineData("minimize = 'u + d[\"nort\"]'", "Did you mean 'north'?")]
    [InlineData("minimize = 'mxa(u, 0)'", "Did you mean 'max'?")]
    [InlineData("minimize = 'uu'", "not declared", "Did you mean 'u'?")]
    [InlineData("minimize = 'u ^ 2'", "square(a)", "character 3")]
    [InlineData("minimize = 'x'", "does not depend on any decision")]
    [InlineData("minimise = 'u'", "f.toml:2", "Did you mean 'minimize'?")]
    [InlineData("minimize = 'u'\nconstraints = [\n'u <= 1',\n'abs(u) <= 3']", "f.toml:5", "must be linear", "'abs(u)'")]
    [InlineData("minimize = 'u'\nconstraints = ['u < 1']", "needs <=, >= or ==")]
    [InlineData(
        "minimize = 'u'\nconstraints = ['u + lag(u) >= 5', 'u <= 1']",
        "infeasible",
        "u + lag(u) >= 5 at stage 2"
    )]
    [InlineData("minimize = [{ expr = 'u', stages = [3] }]", "from 1 to 2")]
    [InlineData("minimize = 'u'\nrisk = { cvar = 90 }", "f.toml:3", "below 1")]
    [InlineData("minimize = 'u", "f.toml:2", "not valid TOML")]
    [InlineData("minimize = 'u'\nstates.a = { equals = 's' }", "lag(s)")]
    [InlineData("minimize = 'u'\ndecisions.v = { max = 'u' }", "under constraints")]
    [InlineData("minimize = 'u'\ndecisions.v = { min = 2, max = 1 }", "infeasible")]
    [InlineData("minimize = 'u'\nuncertain.e = { columns = 'sales' }", "share the column 'sales'")]
    [InlineData("minimize = 'u'\nuncertain.e = { seen = 'befor' }", "\"before\" or \"after\"")]
    [InlineData("minimize = 'u'\nparameters.q = { over = ['size'], values = [1, 2] }", "list of 3")]
    [InlineData("minimize = 'u'\nparameters.x = 1", "'x' is declared twice")]
    public void Faults_are_named_with_their_place(string lines, params string[] parts) =>
        Check.Refused(() => Parse(lines), parts);

    [Theory]
    [InlineData("minimize = 'u + min(u, 3)'", "'min(u, 3)' keeps the objective from being convex")]
    [InlineData("maximize = '-u + 2 * abs(s)'", "'abs(s)' keeps the objective from being concave")]
    [InlineData("minimize = 'square(max(u, 1) - 5)'", "'square(max(u, 1) - 5)'")]
    [InlineData("minimize = 'u * s'", "'u * s'")]
    [InlineData("minimize = 'x / u'", "'x / u'")]
    [InlineData("minimize = 'if(u > 0, 5, 0)'", "'u > 0'")]
    [InlineData("minimize = 'u'\nconstraints = ['max(s, 0) <= 3']", "'max(s, 0)' is not linear")]
    [InlineData("minimize = 'u'\ndecisions.v = { integer = true }", "'v is a whole number'")]
    public void What_leaves_the_convex_class_is_named(string lines, string cause) =>
        Check.Mentions(Parse(lines).Model.WhyNotConvex!, cause);

    [Fact]
    public void A_test_on_data_leaves_a_problem_convex() =>
        Assert.Null(Parse("minimize = 'if(x > 1, 2, 3) * abs(u) + if(x > 1, u, s)'").Model.WhyNotConvex);

    [Fact]
    public void Convexity_that_rests_on_the_sign_of_data_is_checked_on_the_history()
    {
        Problem problem = Parse("minimize = 'x * abs(u - 3)'");
        Assert.Null(DataChecks.Run(new(problem, [4, 1, 2, 3, 4])));
        Check.Close(3, Trainer.Train(new(problem, [4, 1, 2, 3, 4])).Policy.Decide(4, 1, 2)[0], 1e-3);
        Check.Mentions(DataChecks.Run(new(problem, [4, 1, 2, 3, 4, -4, 1, 2, 3, 4]))!, "'x * abs(u - 3)'", "sign");
    }

    [Fact]
    public void A_problem_too_large_to_write_out_is_refused_at_its_first_stage()
    {
        const string Huge =
            "stages = 2000\nsets.item = 5000\ndecisions.u = {}\nparameters.w = { over = ['item'], values = [VALUES] }\nminimize = 'sum(abs(w - u))'";
        string text = Huge.Replace("VALUES", string.Join(", ", Enumerable.Range(1, 5000)), StringComparison.Ordinal);
        long bytes = Check.BytesAllocatedBy(() => Check.Refused(() => ProblemFile.Parse(text), "over the limit"));
        Assert.InRange(bytes, 0, 100_000_000);
    }

    [Fact]
    public void A_constraint_is_hard_only_if_its_data_is_known_in_time() =>
        Assert.Equal(
            ["s >= 0"],
            Parse(
                "minimize = 'u'\nconstraints = ['s >= 0', 's + sum(d) <= 500', 'u <= sum(lag(d))']"
            ).PenalizedConstraints
        );

    [Theory]
    [InlineData("stages = 1000000000", "stages is over the limit")]
    [InlineData("stages = 1\nsets.a = 2000000000", "members")]
    [InlineData("stages = 2000\nsets.a = 100000\ndecisions.u = { over = ['a'] }\nminimize = 'sum(u)'", "GB")]
    [InlineData(
        "stages = 1\nsets = { a = 50000, b = 50000 }\ndecisions = { u = { over = ['a'] }, v = { over = ['b'] } }\nminimize = 'sum(u + v)'",
        "GB"
    )]
    public void Sizes_past_the_limits_are_refused_before_they_are_allocated(string text, string part) =>
        Assert.InRange(
            Check.BytesAllocatedBy(() => Check.Refused(() => ProblemFile.Parse(text), part, "memory")),
            0,
            150_000_000
        );

    [Fact]
    public void Deep_nesting_is_refused_and_long_sums_are_not()
    {
        Check.Refused(() => Cases.Newsvendor().Minimize(new string('(', 40_000) + "order").Build(), "nested");
        Check.Refused(() => ProblemFile.Parse("stages = " + new string('[', 100_000)), "nested");
        Assert.Single(
            Cases.Newsvendor().Minimize(string.Join('+', Enumerable.Repeat("order", 10_000))).Build().Decisions
        );
    }

    [SeededProperty(MaxTest = 1500)]
    public void Any_text_is_either_a_problem_or_a_clear_error(byte[] picks, bool asConstraint)
    {
        string text = string.Concat(
            picks.Take(1 + picks.Length % 9).Select(pick => Fragments[pick % Fragments.Length])
        );
        ProblemBuilder builder = new ProblemBuilder(2)
            .Covariates("x")
            .Set("site", "north", "south")
            .Parameter("w", ["site"], [1, 2])
            .Uncertain("d", ["site"])
            .Decision("u")
            .State("s", "lag(s) + u")
            .Minimize("u");
        Exception? fault = Record.Exception(() =>
            (asConstraint ? builder.Constraint(text) : builder.Minimize(text)).Build()
        );
        Assert.True(fault is null or InputException { Message.Length: > 20 }, $"{text}: {fault}");
    }

    [SeededProperty(MaxTest = 600)]
    public void Any_damage_to_a_problem_file_is_harmless_or_a_clear_error(Seed seed)
    {
        var random = seed.Random();
        string text = $"stages = 2\nminimize = 'abs(s)'{Declarations}";
        int at = random.Next(text.Length),
            from = random.Next(text.Length - 12);
        text = string.Concat(
            text.AsSpan(0, at),
            text.AsSpan(from, random.Next(12)),
            text.AsSpan(Math.Min(at + random.Next(6), text.Length))
        );
        Exception? fault = Record.Exception(() => ProblemFile.Parse(text, "f.toml"));
        Assert.True(
            fault is null || (fault is InputException && fault.Message.StartsWith("f.toml:", StringComparison.Ordinal)),
            $"{text}: {fault}"
        );
    }

    private static Problem Parse(string lines) => ProblemFile.Parse($"stages = 2\n{lines}{Declarations}", "f.toml");
}

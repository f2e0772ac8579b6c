using SmokFast.Reference;

namespace SmokFast.Tests;

/// <summary>Small problems drawn at random, written so that both the engine and the naive reference can play them.</summary>
internal static class RandomProblems
{
    public static T Pick<T>(this Random random, params T[] choices) => choices[random.Next(choices.Length)];

    /// <summary>The engine's version of a problem: an ongoing one, unless it is given stages.</summary>
    public static Problem Build(this NaiveProblem problem, int? stages = null, double? discount = null)
    {
        ProblemBuilder builder = stages is int count ? new(count) : ProblemBuilder.Ongoing(discount);
        builder.Covariates(problem.Covariates).Minimize(problem.Cost);
        foreach (NaiveQuantity value in problem.Uncertain)
        {
            builder.Uncertain(value.Name, seenBefore: value.Ahead is not null, initial: value.Initial);
            if (value.Ahead > 0 && stages is null)
            {
                builder.Ahead(value.Name, value.Ahead.Value);
            }
        }

        Array.ForEach(problem.Decisions, decision => AddDecision(builder, decision));
        Array.ForEach(problem.States, state => builder.State(state.Name, state.Update!, initial: state.Initial));
        Array.ForEach(problem.Constraints, row => builder.Constraint($"{row.Left} {row.Sign} {row.Right}"));
        return builder.Build();
    }

    /// <summary>Every form of the language, nested at random. Only their own limits and lots restrict its decisions.</summary>
    public static NaiveProblem Tangled(Random random, bool isOngoing)
    {
        string[] clock = isOngoing ? ["weekday", "hour / 8", "month / 4"] : ["stage"];
        string[] all = ["price", "promo", "demand", "order", "sell", "shelf", "stock", .. clock];
        string[] lags = [.. all.Select(name => $"lag({name}{random.Pick("", "", ", 2", ", 3")})")];
        string[] seen = ["size", "price", "promo", .. clock, .. lags];
        string[] decided = [.. seen, "demand", "order", "sell", "shelf"];
        string[] arriving = ["lag(order, lead)", "lag(lag(stock) - demand, lead)", "lag(lag(sell, lead), 2)"];

        // States are kept within limits, or errors of rounding would grow beyond any tolerance.
        string Bounded(string[] leaves) => $"max(-9, min(9, {Expression(random, leaves, 3)}))";
        return new(
            [
                new("price") { Ahead = 0, Initial = "size" },
                new("promo") { Ahead = 2 },
                new("demand") { Initial = "1.5" },
            ],
            [
                new("order")
                {
                    Min = "0",
                    Max = random.Pick("6", "4 + size", $"abs({Bounded(seen)})"),
                    MultipleOf = random.Pick(null, null, "1", "0.1", "size"),
                    MinIfPositive = random.Pick(null, null, "2.25"),
                    Initial = random.Pick("0", "2", "3 * size"),
                },
                new("sell") { Min = random.Pick(null, "-1"), Max = random.Pick(null, "abs(price)") },
            ],
            $"0.37 * abs(sell - demand) + {Expression(random, [.. decided, .. arriving, "stock"], 3)}"
        )
        {
            Covariates = ["size", "lead"],
            States =
            [
                new("shelf") { Update = Bounded(seen), Initial = "1" },
                new("stock")
                {
                    Update = $"{Bounded([.. decided, .. arriving])} + {random.Pick(arriving[0], "order")}",
                    Initial = "size + 1",
                },
            ],
        };
    }

    /// <summary>Lots of every kind under shared constraints. Only the last decision may take any value.</summary>
    public static NaiveProblem Coupled(Random random)
    {
        NaiveQuantity Decision(string name, string? step) =>
            new(name)
            {
                Min = random.Pick("0", "0", "0", "-2", "need - 3"),
                Max = random.Pick("1", "4", "6", "pack + 2.5"),
                MultipleOf = step,
                MinIfPositive = random.Pick(null, null, "2.5", "pack"),
            };
        (string, string, string)[] rows =
        [
            ("price * a + 2 * b + c", "<=", "need + 3"),
            ("a + b", "<=", "2.5 * c"),
            ("a + b + c", "==", "need"),
            ("2 * a - 3 * b", "==", "need - 2"),
            ("a + price * c", ">=", "need"),
            ("3 * b + c", ">=", "need + lag(a)"),
            ("b", "<=", "price + lag(b)"),
            ("a * (1 + lag(c))", ">=", "price"),
        ];
        random.Shuffle(rows);
        return new(
            [new("price") { Ahead = 0 }, new("need") { Ahead = 0 }, new("demand")],
            [
                Decision("a", random.Pick("1", "2", "pack")),
                Decision("b", random.Pick("1", "0.7", "pack")),
                Decision("c", random.Pick("1", null, null)),
            ],
            $"price * a + abs(b + c - demand) + {random.Pick("0", "if(a > 0, 5, 0)", "if(a + c >= 3.14159, 1, 2) * b")}"
        )
        {
            Covariates = ["pack"],
            Constraints = rows[..random.Next(1, 4)],
        };
    }

    public static string Describe(this NaiveProblem problem)
    {
        IEnumerable<NaiveQuantity> quantities = problem.Decisions.Concat(problem.States);
        return $"{problem.Cost}\n{string.Join('\n', quantities)}\n{string.Join('\n', problem.Constraints)}";
    }

    private static void AddDecision(ProblemBuilder builder, NaiveQuantity decision)
    {
        builder.Decision(decision.Name, min: decision.Min, max: decision.Max, initial: decision.Initial);
        if (decision.MultipleOf == "1")
        {
            builder.Whole(decision.Name);
        }
        else if (decision.MultipleOf is { } step)
        {
            builder.MultipleOf(decision.Name, step);
        }

        if (decision.MinIfPositive is { } least)
        {
            builder.MinIfPositive(decision.Name, least);
        }
    }

    /// <summary>Its tests tie only where both sides are exact, so that rounding cannot choose the branch.</summary>
    private static string Expression(Random random, string[] leaves, int depth)
    {
        if (depth == 0)
        {
            return random.Next(6) == 0 ? random.Pick("0.5", "2") : random.Pick(leaves);
        }

        string Part() => Expression(random, leaves, random.Next(depth));
        string sign = random.Pick("<", "<=", ">", ">=");
        return random.Next(11) switch
        {
            0 => $"({Part()} + {Part()})",
            1 => $"({Part()} - 0.7 * {Part()})",
            2 => $"({Part()} * {Part()})",
            3 => $"({Part()} / (1 + square({Part()})))",
            4 => $"max({Part()}, {Part()}, -1)",
            5 => $"min({Part()}, -{Part()})",
            6 => $"abs({Part()})",
            7 => $"if({Part()} {sign} 1.2345, {Part()}, {Part()})",
            8 => $"if(lag(order) {random.Pick(sign, "==")} 0, {Part()}, {Part()})",
            9 => $"if(promo > 0, {Part()} / promo, {Part()})",
            _ => $"lag({Part()})",
        };
    }
}

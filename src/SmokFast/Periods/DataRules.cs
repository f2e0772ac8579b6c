using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Periods;

/// <summary>What data must satisfy for a problem to make sense: whole lead times, and lot sizes above zero.</summary>
internal sealed class DataRules
{
    private readonly Rule[] rules;

    /// <summary>The lots that have two limits, where those and the sizes are all fixed facts of a path or a series.</summary>
    private readonly (Lot Lot, Node Low, Node High)[] limitedLots;

    public DataRules(ProblemSpec spec, Unrolled problem)
    {
        List<Rule> all = [.. problem.LeadColumns.Select(column => LeadRule(spec, problem.Columns[column]))];
        all.AddRange(problem.Lots.SelectMany(LotRules).DistinctBy(rule => (rule.Node, rule.Needs)));
        foreach (Rule rule in all.Where(rule => rule.Node.Op == Op.Constant && !rule.Holds(rule.Node.Constant)))
        {
            throw new InputException(rule.Place, $"{rule.Describe(rule.Node.Constant)}.");
        }

        rules = [.. all.Where(rule => rule.Node.Op != Op.Constant)];
        limitedLots = [.. LimitedLots(spec, problem)];
    }

    public IEnumerable<Node> Nodes =>
        rules
            .Select(rule => rule.Node)
            .Concat(limitedLots.SelectMany(entry => entry.Lot.Sizes.Append(entry.Low).Append(entry.High)));

    /// <summary>What is wrong with a fact that a rule names directly, such as a lead time; null if nothing is.</summary>
    public string? FaultOf(double[] covariates) =>
        rules
            .Where(rule => rule.Node.Op == Op.Column && rule.Node.Index < covariates.Length)
            .Where(rule => !rule.Holds(covariates[rule.Node.Index]))
            .Select(rule => $"{rule.Describe(covariates[rule.Node.Index])}.")
            .FirstOrDefault();

    /// <summary>Checks rows to learn from. Terms that no value can ever keep are a fault there, where a decision would only be flagged.</summary>
    /// <exception cref="LaneFault">A value breaks a rule.</exception>
    public void CheckHistory(LaneTape tape)
    {
        Check(tape, int.MaxValue);
        foreach ((Lot lot, Node low, Node high) in limitedLots)
        {
            for (int lane = 0; lane < tape.Count; lane++)
            {
                double Read(Node? node) => node is null ? 0 : tape.At(tape.Tape.SlotOf(node), lane);
                if (!new LotGrid(Read(lot.Step), Read(lot.Least)).Fits(Read(low), Read(high)))
                {
                    string limits = FormattableString.Invariant($"its limits of {Read(low)} and {Read(high)}");
                    throw new LaneFault(lane, $"no value keeps {Quote.Of(lot.Rule.Label)} within {limits}");
                }
            }
        }
    }

    /// <summary>Checks all that is known by a phase, in the lanes that hold a path.</summary>
    /// <exception cref="LaneFault">A value breaks a rule.</exception>
    public void Check(LaneTape tape, int phase)
    {
        foreach (Rule rule in rules)
        {
            ReadOnlySpan<double> values = rule.Node.Phase <= phase ? tape.Lanes(tape.Tape.SlotOf(rule.Node)) : [];
            for (int lane = 0; lane < Math.Min(values.Length, tape.Count); lane++)
            {
                if (!rule.Holds(values[lane]))
                {
                    throw new LaneFault(lane, rule.Describe(values[lane]));
                }
            }
        }
    }

    private static IEnumerable<(Lot, Node, Node)> LimitedLots(ProblemSpec spec, Unrolled problem)
    {
        Dictionary<(int, BoundKind), Node> limits = problem
            .Constraints.Select(constraint => constraint.Bound)
            .OfType<Bound>()
            .ToDictionary(bound => (bound.Decision, bound.Kind), bound => bound.Limit);
        bool Changes(Node node) =>
            node.Op == Op.Given || (node.Op == Op.Column && node.Index >= spec.Covariates.Length);
        foreach (Lot lot in problem.Lots)
        {
            if (
                limits.TryGetValue((lot.Decision, BoundKind.Lower), out Node? low)
                && limits.TryGetValue((lot.Decision, BoundKind.Upper), out Node? high)
                && !Node.Closure([low, high, .. lot.Sizes], _ => true).Exists(Changes)
            )
            {
                yield return (lot, low, high);
            }
        }
    }

    private static Rule LeadRule(ProblemSpec spec, Variable column)
    {
        string subject = $"the lead time {Quote.Of(column.Name)}";
        if (spec.Covariates[column.Node.Index].Leads is not { } range)
        {
            return new(
                column.Node,
                subject,
                "a whole number of periods, 0 or more",
                lead => double.IsInteger(lead) && lead >= 0,
                null
            );
        }

        return new(
            column.Node,
            subject,
            $"a whole number from {range.Shortest} to {range.Longest}, as in the history that the policy was trained on",
            lead => double.IsInteger(lead) && lead >= range.Shortest && lead <= range.Longest,
            null
        );
    }

    private static IEnumerable<Rule> LotRules(Lot lot)
    {
        string label = Quote.Of(lot.Rule.Label);
        string? place = lot.Rule.Source.Formula.Place;
        if (lot.Step is { } step)
        {
            string needs = lot.IsInteger ? "a whole number above 0" : "above 0";
            yield return new(
                step,
                $"the pack size in {label}",
                needs,
                size => size > 0 && (!lot.IsInteger || double.IsInteger(size)),
                place
            );
        }

        if (lot.Least is { } least)
        {
            yield return new(least, $"the smallest size in {label}", "0 or more", size => size >= 0, place);
        }
    }

    private sealed record Rule(Node Node, string Subject, string Needs, Func<double, bool> Holds, string? Place)
    {
        public string Describe(double value) =>
            FormattableString.Invariant($"{Subject} is {value}, but must be {Needs}");
    }
}

/// <summary>Carries a fault in one lane's data out to the caller that knows which row the lane holds.</summary>
internal sealed class LaneFault(int lane, string cause) : Exception(cause)
{
    public int Lane => lane;
}

using SmokFast.Faults;

namespace SmokFast.Language;

/// <summary>What can be said of a problem from its declarations alone: names, sets, stages and sizes.</summary>
internal static class SpecChecks
{
    public const string StageName = "stage";

    private const double BytesPerCell = 1_000;

    public static void Run(ProblemSpec spec)
    {
        if (spec.Stages < 1)
        {
            throw new InputException(spec.Place, "stages must be at least 1.");
        }

        Limits.Check(spec.Stages, Limits.Stages, "stages", 50_000.0 * spec.Stages, spec.Place);
        CheckNames(spec);
        CheckLeadsAndLots(spec);
        if (spec.Ongoing)
        {
            CheckOngoing(spec);
        }
        else
        {
            CheckFixedHorizon(spec);
        }

        Dictionary<string, int> sizes = spec.Sets.ToDictionary(set => set.Name, set => set.Members.Length);
        foreach (SetSpec set in spec.Sets)
        {
            CheckSetSize(set.Members.Length, set.Name, set.Place);
            RequireDistinct(set.Members, $"the set {Quote.Of(set.Name)}", set.Place);
        }

        CheckMemberSet(spec);
        foreach (CovariateSpec covariate in spec.Covariates.Where(covariate => covariate.Categories is not null))
        {
            int count = covariate.Categories!.Length;
            Limits.Check(
                count,
                Limits.Categories,
                $"categories in {Quote.Of(covariate.Name)}",
                32.0 * count * count * spec.Stages,
                covariate.Place
            );
            RequireDistinct(
                covariate.Categories,
                $"the categories of {Quote.Of(covariate.Name)}",
                covariate.Place,
                StringComparer.OrdinalIgnoreCase
            );
        }

        foreach (ParameterSpec parameter in spec.Parameters)
        {
            double expected = Cells(
                parameter.Name,
                parameter.Over,
                new(sizes) { [StageName] = spec.Stages },
                parameter.Place
            );
            if (parameter.Values.Length != expected || !parameter.Values.All(double.IsFinite))
            {
                throw new InputException(
                    parameter.Place,
                    $"{Quote.Of(parameter.Name)} needs {expected} finite value(s), one for each combination of its sets; it has {parameter.Values.Count(double.IsFinite)}."
                );
            }
        }

        double cells = spec.Covariates.Length;
        foreach (QuantitySpec quantity in spec.Uncertain.Concat(spec.Decisions).Concat(spec.States))
        {
            CheckStages(quantity.Stages, spec.Stages, quantity.Place);
            cells +=
                Cells(quantity.Name, quantity.Over, sizes, quantity.Place) * (quantity.Stages?.Length ?? spec.Stages);
            Limits.Check(cells, Limits.Columns, "columns, decisions and states", cells * BytesPerCell, quantity.Place);
        }

        foreach (EntrySpec entry in spec.Objective.Concat(spec.Constraints))
        {
            CheckStages(entry.Stages, spec.Stages, entry.Expression.Place);
        }

        CheckConstraintNames(spec);
        CheckParts(spec);
    }

    /// <summary>A name heads a column of prices, beside those of the states.</summary>
    private static void CheckConstraintNames(ProblemSpec spec)
    {
        HashSet<string> taken = new(spec.States.Select(state => state.Name), StringComparer.OrdinalIgnoreCase);
        foreach (EntrySpec entry in spec.Constraints.Where(entry => entry.Name is not null))
        {
            if (!Parser.IsName(entry.Name!))
            {
                throw new InputException(
                    entry.Expression.Place,
                    $"{Quote.Of(entry.Name!)} cannot name a constraint; use letters, digits and _, and start with a letter."
                );
            }

            if (!taken.Add(entry.Name!))
            {
                throw new InputException(
                    entry.Expression.Place,
                    $"{Quote.Of(entry.Name!)} already names a state or another constraint."
                );
            }
        }
    }

    public static void CheckSetSize(long members, string name, string? place)
    {
        Limits.Check(members, Limits.SetMembers, $"members in the set {Quote.Of(name)}", members * BytesPerCell, place);
        if (members < 1)
        {
            throw new InputException(place, $"the set {Quote.Of(name)} needs at least one member.");
        }
    }

    private static void CheckMemberSet(ProblemSpec spec)
    {
        foreach (SetSpec set in spec.Sets.Where(set => set.Column is not null))
        {
            Require(spec.Ongoing, set, "members can be named by the data only with stages = \"ongoing\"; list them");
            Require(
                set == spec.MemberSet,
                set,
                "only one set can be named by the data; list the other's members, or name its groups with --by"
            );
            Require(set.Members is [""], set, "a set has either a column or a list of members");
        }

        foreach (
            ParameterSpec parameter in spec.Parameters.Where(parameter => parameter.Over.Contains(spec.MemberSet?.Name))
        )
        {
            Require(
                false,
                parameter,
                "a parameter of members that the data names ranges over that set alone, and has no values: it is read from the column of its name"
            );
        }

        Require(
            spec.MemberSet is not null || !spec.Covariates.Any(covariate => covariate.IsOwn),
            spec,
            "a member's fact needs a set of members"
        );
    }

    private static void CheckOngoing(ProblemSpec spec)
    {
        const string NoStages =
            "an ongoing problem has no numbered stages; for a weekly pattern write if(weekday == 1, x, y).";
        IEnumerable<Placed> staged =
        [
            .. spec.Uncertain.Concat(spec.Decisions).Where(quantity => quantity.Stages is not null),
            .. spec
                .Objective.Concat(spec.Constraints)
                .Where(entry => entry.Stages is not null)
                .Select(entry => entry.Expression),
            .. spec.Parameters.Where(parameter => parameter.Over.Contains(StageName)),
        ];
        if (staged.FirstOrDefault() is { } first)
        {
            throw new InputException(first.Place, $"'stages' cannot be listed here: {NoStages}");
        }

        Require(spec.Stages == 1, spec, "an ongoing problem repeats a single stage");
        Require(spec.Discount is null or (> 0 and <= 1), spec, "discount must be above 0, and at most 1");
        Require(spec.Risk is null, spec.Risk, "risk is a measure of a path's total, and an ongoing problem has none");
        Require(
            !spec.CustomCost,
            spec,
            "a cost in C# prices whole paths, so an ongoing problem needs its objective as expressions"
        );
        foreach (QuantitySpec quantity in spec.Uncertain)
        {
            Require(
                quantity.Ahead is null or (>= 0 and <= Limits.LongestLag),
                quantity,
                $"ahead must be from 0 to {Limits.LongestLag} periods"
            );
        }
    }

    private static void CheckLeadsAndLots(ProblemSpec spec)
    {
        foreach (QuantitySpec quantity in spec.Uncertain.Concat(spec.States))
        {
            Require(
                quantity is { Integer: false, MultipleOf: null, MinIfPositive: null },
                quantity,
                $"{Quote.Of(quantity.Name)} is not a decision, so it cannot be kept to whole numbers or lots"
            );
        }

        IEnumerable<(string, Placed, LeadRange?)> ranges =
        [
            .. spec.Covariates.Select(covariate => (covariate.Name, (Placed)covariate, covariate.Leads)),
            .. spec.Uncertain.Select(value => (value.Name, (Placed)value, value.Leads)),
        ];
        foreach ((string name, Placed owner, LeadRange? range) in ranges)
        {
            bool isInRange =
                range is not { } leads
                || (leads.Shortest >= 0 && leads.Shortest <= leads.Longest && leads.Longest <= Limits.LongestLag);
            Require(isInRange, owner, $"the lead time {Quote.Of(name)} must be from 0 to {Limits.LongestLag} periods");
        }
    }

    private static void CheckFixedHorizon(ProblemSpec spec)
    {
        Require(
            spec.Discount is null,
            spec,
            "discount is for stages = \"ongoing\"; with a fixed horizon, multiply the objective by a parameter over \"stage\""
        );
        foreach (QuantitySpec quantity in spec.Uncertain)
        {
            Require(
                quantity is { Ahead: null, AheadByDate: null },
                quantity,
                "ahead is for stages = \"ongoing\"; with a fixed horizon, list what is known early under covariates"
            );
        }
    }

    private static void Require(bool holds, Placed? owner, string rule)
    {
        if (!holds)
        {
            throw new InputException(owner?.Place, $"{rule}.");
        }
    }

    private static void CheckParts(ProblemSpec spec)
    {
        if (spec.Decisions.Length == 0)
        {
            throw new InputException(spec.Place, "the problem has no decisions.");
        }

        if (spec.Objective.Length > 0 == spec.CustomCost)
        {
            throw new InputException(
                spec.Place,
                spec.CustomCost
                    ? "give the objective as expressions or as a cost function, not both."
                    : "the problem has no objective: give minimize or maximize."
            );
        }

        foreach (QuantitySpec quantity in spec.Uncertain.Where(quantity => quantity.Censored is not null))
        {
            Require(
                !quantity.IsSeenBefore,
                quantity,
                $"{Quote.Of(quantity.Name)} cannot be both censored and seen before the decision"
            );
        }

        if (spec.States.FirstOrDefault(state => state.Update is null) is { } undefined)
        {
            throw new InputException(undefined.Place, $"the state {Quote.Of(undefined.Name)} needs 'equals'.");
        }

        if (spec.Risk is { } risk && !(risk.Level is > 0 and < 1 && risk.Weight is >= 0 and <= 1))
        {
            throw new InputException(
                risk.Place,
                "risk needs a cvar level above 0 and below 1, and a weight from 0 to 1."
            );
        }
    }

    private static void CheckNames(ProblemSpec spec)
    {
        HashSet<string> seen = [];
        foreach ((string name, Placed owner) in spec.Declarations())
        {
            // A covariate is only a column heading until an expression uses it.
            if (owner is CovariateSpec ? string.IsNullOrWhiteSpace(name) : !Parser.IsName(name) || name == StageName)
            {
                throw new InputException(
                    owner.Place,
                    $"{Quote.Of(name)} cannot be a name: use letters, digits and _, start with a letter, and avoid '{StageName}'."
                );
            }

            if (!seen.Add(name))
            {
                throw new InputException(owner.Place, $"{Quote.Of(name)} is declared twice.");
            }
        }
    }

    private static double Cells(string owner, string[] over, Dictionary<string, int> sizes, string? place)
    {
        RequireDistinct(over, $"the sets of {Quote.Of(owner)}", place);
        return over.Aggregate(1.0, (cells, set) =>
            sizes.TryGetValue(set, out int size)
                ? cells * size
                : throw new InputException(
                    place,
                    $"{Quote.Of(owner)} ranges over {Quote.Of(set)}, which is not a set.{Quote.Suggestion(set, sizes.Keys)}"
                )
        );
    }

    private static void CheckStages(int[]? stages, int last, string? place)
    {
        if (
            stages is not null
            && (
                stages.Length == 0
                || stages.Any(stage => stage < 1 || stage > last)
                || stages.Distinct().Count() < stages.Length
            )
        )
        {
            throw new InputException(place, $"stages must list one or more different stages from 1 to {last}.");
        }
    }

    private static void RequireDistinct(string[] words, string where, string? place, StringComparer? comparer = null)
    {
        HashSet<string> seen = new(comparer);
        if (words.FirstOrDefault(word => !seen.Add(word)) is { } repeated)
        {
            throw new InputException(place, $"{Quote.Of(repeated)} appears twice in {where}.");
        }
    }
}

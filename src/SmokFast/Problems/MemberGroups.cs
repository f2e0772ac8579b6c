using SmokFast.Faults;
using SmokFast.Periods;

namespace SmokFast.Problems;

/// <summary>
/// Sorts series into their groups of members. What is not over the set may stand on any of a period's rows; this gathers it in one series
/// for the whole, and gives each member the whole's values and facts to forecast and decide by.
/// </summary>
internal sealed class MemberGroups
{
    private readonly SeriesSet set;
    private readonly Model model;
    private readonly Series[] given;
    private readonly int first;
    private readonly int length;
    private readonly int lastMembersEnd;

    private MemberGroups(SeriesSet set, Series[] given)
    {
        this.set = set;
        this.given = given;
        model = set.Problem.Model;
        first = given.Min(one => one.First);
        length = given.Max(one => one.First + set.LengthOf(one)) - first;
        lastMembersEnd = given.Where(one => one.Name.Length > 0).Max(one => one.First + set.LengthOf(one));
    }

    /// <summary>The series in their order and then the wholes that they lacked, and each group's positions among those, its whole first.</summary>
    /// <exception cref="InputException">A member lacks a fact, or two rows disagree on a value of the whole.</exception>
    public static (Series[] Series, int[][] Groups) Complete(SeriesSet set)
    {
        List<Series> all = [.. set.Series];
        List<int[]> groups = [];
        foreach (
            IGrouping<string, int> group in Enumerable.Range(0, all.Count).GroupBy(index => set.Series[index].Group)
        )
        {
            int[] members = [.. group.Where(index => all[index].Name.Length > 0)];
            if (group.CountBy(index => all[index].Name).FirstOrDefault(name => name.Value > 1) is { Key: { } repeated })
            {
                throw new InputException(
                    set.Place(all[group.First(index => all[index].Name == repeated)]),
                    "it is given twice."
                );
            }

            if (members.Length == 0)
            {
                throw new InputException(
                    set.Place(all[group.First()]),
                    $"it has no members; the column {Quote.Of(set.Problem.Model.Spec.MemberSet!.Column!)} must name them."
                );
            }

            var own = new MemberGroups(set, [.. group.Select(index => all[index])]);
            Series whole = own.Whole(all[members[0]]);
            int head = group.Except(members).FirstOrDefault(all.Count);
            all.AddRange(head == all.Count ? [whole] : []);
            all[head] = whole;
            Array.ForEach(members, index => all[index] = own.Joined(all[index], whole));
            groups.Add([head, .. members]);
        }

        return ([.. all], [.. groups]);
    }

    private Series Whole(Series member)
    {
        int covariates = model.Spec.Covariates.Length;
        bool hasRecords = given.Any(one => !one.RecordedDecisions.IsEmpty || !one.RecordedStates.IsEmpty);
        return new("", Gathered(one => (one.Values, 0), model.Columns[covariates..]))
        {
            Group = member.Group,
            First = first,
            Length = length,
            Covariates = Facts(member),
            RecordedDecisions = hasRecords
                ? Gathered(one => (one.RecordedDecisions, one.Unrecorded), model.Decisions)
                : null,
            RecordedStates = hasRecords ? Gathered(one => (one.RecordedStates, one.Unrecorded), model.States) : null,
        };
    }

    /// <summary>The whole's facts. For those of the members, which its lane needs some valid value of, it takes one member's.</summary>
    private double[] Facts(Series member)
    {
        double[] facts = member.Covariates.ToArray();
        foreach (Series one in given)
        {
            for (int column = 0; column < facts.Length; column++)
            {
                Variable fact = model.Columns[column];
                double value = one.Covariates.Span[column];
                if (fact.Node.IsOwn && one.Name.Length > 0 && double.IsNaN(value))
                {
                    throw new InputException(
                        set.Place(one),
                        $"it has no {Quote.Of(fact.Name)}, which every member needs."
                    );
                }

                facts[column] = IsWhole(fact) ? Agreed(facts[column], value, fact, one, period: null) : facts[column];
            }
        }

        return facts;
    }

    /// <summary>A category enters no expression, so members may each have their own.</summary>
    private static bool IsWhole(Variable variable) => !variable.Node.IsOwn && variable.Categories is null;

    private double[] Gathered(Func<Series, (ReadOnlyMemory<double> Cells, int Skipped)> tableOf, Variable[] variables)
    {
        double[] whole = new double[length * variables.Length];
        Array.Fill(whole, double.NaN);
        foreach ((int column, Variable variable) in variables.Index().Where(entry => IsWhole(entry.Item)))
        {
            foreach (Series one in given)
            {
                (ReadOnlyMemory<double> table, int skipped) = tableOf(one);
                ReadOnlySpan<double> cells = table.Span;
                for (int at = column, period = one.First + skipped; at < cells.Length; at += variables.Length, period++)
                {
                    ref double known = ref whole[(period - first) * variables.Length + column];
                    known = Agreed(known, cells[at], variable, one, period);
                }
            }
        }

        return whole;
    }

    private double Agreed(double known, double value, Variable variable, Series one, int? period) =>
        double.IsNaN(known) ? value
        : double.IsNaN(value) || value == known ? known
        : throw new InputException(
            set.Place(one, period),
            FormattableString.Invariant(
                $"{Quote.Of(variable.Name)} is {value} here, but {known} on another row. It is not over {Quote.Of(model.Spec.MemberSet!.Name)}, so all members share one value; if each has its own, declare it with over = [\"{model.Spec.MemberSet.Name}\"]."
            )
        );

    private Series Joined(Series member, Series whole)
    {
        int covariates = model.Spec.Covariates.Length;
        int[] shared = [.. Enumerable.Range(0, set.Width).Where(column => IsWhole(model.Columns[covariates + column]))];
        ReadOnlyMemory<double> values = member.Values;
        int periods = set.LengthOf(member);
        if (shared.Length > 0)
        {
            // A member that is still there needs what is known ahead of the whole.
            periods = member.First + periods == lastMembersEnd ? first + length - member.First : periods;
            double[] filled = [.. values.Span, .. Enumerable.Repeat(double.NaN, periods * set.Width - values.Length)];
            ReadOnlySpan<double> known = whole.Values.Span[((member.First - first) * set.Width)..];
            for (int row = 0; row < filled.Length; row += set.Width)
            {
                foreach (int column in shared)
                {
                    filled[row + column] = known[row + column];
                }
            }

            values = filled;
        }

        double[] facts =
        [
            .. model
                .Columns[..covariates]
                .Select((fact, column) => (IsWhole(fact) ? whole : member).Covariates.Span[column]),
        ];
        return member.With(values, periods, set.Problem, facts);
    }
}

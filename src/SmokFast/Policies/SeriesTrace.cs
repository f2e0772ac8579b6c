using SmokFast.Periods;
using SmokFast.Policies.Guards;

namespace SmokFast.Policies;

/// <summary>What happened in the periods that one series played. Its arrays run period after period.</summary>
internal sealed class SeriesTrace(Model model, int series, int first, int count)
{
    /// <summary>The series' position in its set.</summary>
    public int Series => series;

    /// <summary>The first period here, on the timeline.</summary>
    public int First => first;

    /// <summary>Zero if nothing was due. The last period may lie one past the series' own.</summary>
    public int Count => count;

    /// <summary>Those recorded, and else the policy's.</summary>
    public double[] Decisions { get; } = new double[count * model.Decisions.Length];

    /// <summary>The uncertain values as they were known or forecast; empty unless only the next periods are played.</summary>
    public double[] Values { get; init; } = [];

    /// <summary>At the end of each period. Where a value is unknown, they follow its forecast.</summary>
    public double[] States { get; } = new double[count * model.States.Length];

    /// <summary>In the problem's own sense; NaN where a value that it needs is unknown, or where only decisions were asked for.</summary>
    public double[] Objective { get; } = new double[count];

    public DecisionStatus[] Statuses { get; } = new DecisionStatus[count];

    /// <summary>Whether a value that is known ahead was missing when the last decisions were due, and was forecast.</summary>
    public bool LacksValuesAhead { get; set; }

    /// <summary>Whether a value seen before the decision was missing then.</summary>
    public bool LacksSeenValue { get; set; }

    /// <summary>Whether no state was ever recorded, so that they all rest on the rule's own earlier decisions.</summary>
    public bool AssumesStates { get; set; }

    /// <summary>Whether the last period rests on decisions with no record, such as orders on their way or taken since the last count.</summary>
    public bool AssumesDecisions { get; set; }

    /// <summary>Over the periods whose values are known, if asked for.</summary>
    public Service Service { get; set; }

    /// <summary>What the guards found of the next decisions: one review, or one for each member of a listed set.</summary>
    public SeriesReview[] Reviews { get; set; } = [];

    /// <summary>Each period's, if asked for; NaN where there is none.</summary>
    public double[] ShadowPrices { get; init; } = [];

    /// <summary>One for each period, if asked for.</summary>
    public Explanation[]? Explanations { get; init; }

    /// <summary>What the next decisions had to assume or could not keep, as alerts.</summary>
    /// <param name="isCountOld">Whether that has been said already, which covers the decisions since.</param>
    public IEnumerable<Finding> Assumed(bool isCountOld)
    {
        if (AssumesStates || (AssumesDecisions && !isCountOld))
        {
            yield return new(
                Alerts.OldCount,
                $"it has no {(AssumesStates ? "count" : "record of what is on its way")}, so the rule's own earlier decisions are taken to have been followed"
            )
            {
                Weight = 0.5,
            };
        }

        if (LacksSeenValue || LacksValuesAhead)
        {
            yield return new(Alerts.MissingValue, "a value that should be known by now is not, so it is forecast");
        }

        if (Statuses[0].BrokenConstraint is { } broken)
        {
            yield return new(
                Alerts.Infeasible,
                $"no decision keeps {Faults.Quote.Of(broken)}, so it gets the one that breaks it least"
            )
            {
                Weight = 1,
            };
        }

        if (Statuses[0].UnusualColumn is { } column)
        {
            yield return new(Alerts.WildValue, $"its {Faults.Quote.Of(column)} lies far outside the training data")
            {
                Column = column,
            };
        }
    }

    /// <summary>Blanks the decisions, values and states of one period that are not a member's own, or else those that are.</summary>
    public void KeepOnly(int at, bool isOwn)
    {
        void Blank(ReadOnlySpan<Variable> variables, double[] cells)
        {
            for (int index = 0; index < variables.Length; index++)
            {
                ref double cell = ref cells[at * variables.Length + index];
                cell = variables[index].Node.IsOwn == isOwn ? cell : double.NaN;
            }
        }

        Blank(model.Decisions, Decisions);
        Blank(Values.Length > 0 ? model.Columns.AsSpan(model.Spec.Covariates.Length) : [], Values);
        Blank(model.States, States);
    }
}

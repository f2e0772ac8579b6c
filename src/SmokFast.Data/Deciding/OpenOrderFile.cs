using SmokFast.Faults;
using SmokFast.Policies.Guards;

namespace SmokFast.Data.Deciding;

/// <summary>The file of --open-orders, as each series' list. A series that it does not name has nothing on its way.</summary>
internal sealed class OpenOrderFile
{
    private readonly int[] decisions;
    private readonly OpenOrder[][] byKey;

    /// <param name="withhold">Told of each series whose rows are faulty.</param>
    public OpenOrderFile(SeriesTable table, FieldMap map, Policy policy, Action<int, Finding> withhold)
    {
        JoinedFile file = table.OpenOrders!;
        decisions =
        [
            .. Enumerable
                .Range(0, map.OfDecision.Length)
                .Where(decision => file.Rows.Plan.Supplies(map.OfDecision[decision])),
        ];
        foreach (
            int decision in decisions.Where(decision =>
                !policy.Problem.Model.Carries.Any(carry =>
                    carry.Origin == policy.Problem.Model.Decisions[decision].Node
                )
            )
        )
        {
            throw new InputException(
                file.Rows.Table.HeaderPlace,
                $"{Quote.Of(policy.Problem.Decisions[decision])} has no lead time in the problem, so none of it can be on its way."
            );
        }

        // An order whose series cannot be told may be any one's.
        foreach (
            int row in Enumerable
                .Range(0, file.Rows.Count)
                .Where(row =>
                    file.Rows.FaultOf(row) is not null && file.Rows.Keys.CellsOf(file.Rows.KeyCodes[row]).Contains("")
                )
        )
        {
            throw new InputException($"{file.Rows.FaultOf(row)}.");
        }

        bool namesMembers = file.Rows.Plan.HasMembers;
        byKey = new OpenOrder[table.Count][];
        for (int key = 0; key < table.Count; key++)
        {
            List<OpenOrder> orders = [];
            foreach (
                (long slot, double[] values, int line, string? fault) in file.Entries(
                    file.KeyOf(table.Rows.Keys.CellsOf(key)),
                    map.Fields.Count
                )
            )
            {
                if (fault is not null)
                {
                    withhold(key, new(Alerts.Withheld, fault));
                    break;
                }

                bool IsGiven(int decision) => !double.IsNaN(values[map.OfDecision[decision]]);
                if (!decisions.Any(IsGiven))
                {
                    withhold(key, new(Alerts.Withheld, "an open order has no quantity") { OrderLine = line });
                }

                bool IsOwn(int decision) =>
                    map.Fields[map.OfDecision[decision]].IsShared == table.Rows.IsWhole(key) && IsGiven(decision);
                bool IsMisplaced(int decision) =>
                    namesMembers && !IsOwn(decision) && Math.Abs(values[map.OfDecision[decision]]) > 0;
                foreach (int decision in decisions.Where(IsMisplaced))
                {
                    throw new InputException(
                        file.Rows.Table.Places.At(line),
                        $"{Quote.Of(policy.Problem.Decisions[decision])} is decided {(table.Rows.IsWhole(key) ? "for each member, so its row must name one" : "for all members together, so its row must name none")}."
                    );
                }

                orders.AddRange(
                    decisions
                        .Where(IsOwn)
                        .Select(decision => new OpenOrder(
                            decision,
                            PeriodOf(table.Scale, slot),
                            values[map.OfDecision[decision]],
                            line
                        ))
                );
            }

            byKey[key] = [.. orders];
        }
    }

    /// <summary>For a set whose series have these keys.</summary>
    public OpenOrders Of(int[] keys) => new(decisions, series => series < keys.Length ? byKey[keys[series]] : []);

    /// <summary>What is due on a closed day comes with the next open one.</summary>
    private static int PeriodOf(PeriodScale scale, long slot)
    {
        int period = scale.PeriodOf(slot);
        while (period >= scale.Count && period - scale.Count <= Limits.LongestLag && scale.SlotOf(period) < slot)
        {
            period++;
        }

        return period;
    }
}

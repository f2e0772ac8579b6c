namespace SmokFast;

/// <summary>What someone should look at, before acting on the decisions of an ongoing problem.</summary>
[Flags]
public enum Alerts
{
    /// <summary>Nothing.</summary>
    None = 0,

    /// <summary>The data contradict each other, so the decisions must not be acted on.</summary>
    Withheld = 1,

    /// <summary>The stock and what is on its way will likely run out before this period's order can arrive.</summary>
    StockOut = 1 << 1,

    /// <summary>A decision is far larger than the rule's usually are, for a series of this size.</summary>
    UnusualOrder = 1 << 2,

    /// <summary>A value lies far beyond the series' others. One that is seen after the decision is discounted.</summary>
    WildValue = 1 << 3,

    /// <summary>A count or a recorded decision is hard to believe. A shelf below zero is taken as empty.</summary>
    DoubtfulRecord = 1 << 4,

    /// <summary>A value that should be known by now is not, so its forecast stands in.</summary>
    MissingValue = 1 << 5,

    /// <summary>The states were not counted at the end of the last period, or decisions that still take effect have no record.</summary>
    OldCount = 1 << 6,

    /// <summary>The series has hardly any past to forecast from.</summary>
    NewItem = 1 << 7,

    /// <summary>The series has stopped selling, or its rows have ended.</summary>
    EndedItem = 1 << 8,

    /// <summary>An open order is overdue or due after the lead time, or the lead time is longer than any in training.</summary>
    LateDelivery = 1 << 9,

    /// <summary>The period does not follow the last one.</summary>
    WrongTime = 1 << 10,

    /// <summary>The recent cost or the recent forecast errors have left what training led the policy to expect.</summary>
    StalePolicy = 1 << 11,

    /// <summary>No decision keeps all hard constraints.</summary>
    Infeasible = 1 << 12,
}

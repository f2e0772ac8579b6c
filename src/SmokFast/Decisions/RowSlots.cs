using SmokFast.Periods;

namespace SmokFast.Decisions;

/// <summary>Where on a tape one row lies: Σ Coefficients · Unknowns + Rest is at most zero, or is zero.</summary>
internal readonly record struct RowSlots(int Rest, int[] Coefficients, int[] Unknowns, bool IsEquality)
{
    public static RowSlots Of(Row row, Tape tape) =>
        new(
            tape.SlotOf(row.Form.Rest),
            Array.ConvertAll(row.Form.Terms, term => tape.SlotOf(term.Coefficient)),
            Array.ConvertAll(row.Form.Terms, term => tape.SlotOf(term.Unknown)),
            row.Constraint.IsEquality
        );
}

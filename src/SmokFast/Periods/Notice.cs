using SmokFast.Faults;
using SmokFast.Numerics;

namespace SmokFast.Periods;

/// <summary>
/// How many periods early a value is known, where that depends on the date: tomorrow's prices come at 13:00. The expression is
/// worked out once for every combination of the parts that it reads.
/// </summary>
internal sealed class Notice
{
    /// <summary>The first value of each of <see cref="CalendarNames"/>, and how many it has.</summary>
    private static readonly (int First, int Count)[] Ranges = [(0, 24), (1, 7), (1, 12), (1, 31)];

    private const int Month = 2;
    private const int Day = 3;

    private readonly int[] parts;
    private readonly int[] periods;

    /// <exception cref="InputException">It reads more than the date, or is no whole number of periods on some date.</exception>
    public Notice(Node expression, Term source)
    {
        List<Node> leaves = Node.Closure([expression], _ => true)
            .FindAll(node => node.Op is Op.Column or Op.Decision or Op.Given);
        if (leaves.Exists(leaf => leaf.Op != Op.Given || leaf.Index >= CalendarNames.All.Length))
        {
            throw Fault(source);
        }

        parts = [.. leaves.Select(leaf => leaf.Index)];
        periods = new int[parts.Aggregate(1, (count, part) => count * Ranges[part].Count)];
        using var tape = new LaneTape(new(0, 0, 0, Ranges.Length, [expression]), Simd.Width, differentiable: false);
        for (int position = 0; position < periods.Length; position++)
        {
            int[] date = DateAt(position);
            Array.ForEach(parts, part => tape.At(part, 0) = date[part]);
            tape.ForwardAll();
            double value = tape.At(tape.Tape.SlotOf(expression), 0);
            bool exists = date[Day] <= DateTime.DaysInMonth(2024, date[Month]);
            if (exists && !(double.IsInteger(value) && value is >= 0 and <= Limits.LongestLag))
            {
                string where = string.Concat(parts.Select(part => $", {CalendarNames.All[part]} {date[part]}"))
                    .TrimStart(',');
                throw source.Fault(
                    FormattableString.Invariant(
                        $"is {value}{(where == "" ? "" : " at")}{where}, but ahead must be a whole number from 0 to {Limits.LongestLag}"
                    )
                );
            }

            periods[position] = exists ? (int)value : 0;
        }
    }

    public int Longest => periods.Max();

    public static InputException Fault(Term source) =>
        source.Fault($"may use only numbers, parameters and the period's own {Quote.List(CalendarNames.All)}");

    /// <summary>How many later periods are known in a period with some date.</summary>
    public int At(ReadOnlySpan<double> calendar)
    {
        int position = 0;
        foreach (int part in parts)
        {
            position = position * Ranges[part].Count + (int)calendar[part] - Ranges[part].First;
        }

        return periods[position];
    }

    private int[] DateAt(int position)
    {
        int[] date = Array.ConvertAll(Ranges, range => range.First);
        foreach (int part in Enumerable.Reverse(parts))
        {
            (position, int offset) = Math.DivRem(position, Ranges[part].Count);
            date[part] += offset;
        }

        return date;
    }
}

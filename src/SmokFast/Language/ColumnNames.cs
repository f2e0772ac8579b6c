using System.Globalization;
using System.Text;
using SmokFast.Faults;

namespace SmokFast.Language;

/// <summary>The CSV heading of each uncertain value, decision and state.</summary>
internal static class ColumnNames
{
    /// <summary>The heading at a stage counted from 0, or, for null, in a table that has one row for each stage.</summary>
    public static string Of(QuantitySpec quantity, string[] members, int? stage, int stageCount)
    {
        string? number = (stage + 1)?.ToString(CultureInfo.InvariantCulture);
        if (quantity.Columns is not { } pattern)
        {
            bool numbered = number is not null && (quantity.Stages?.Length ?? stageCount) > 1;
            return string.Join('_', [quantity.Name, .. members.Where(member => member.Length > 0)])
                + (numbered ? $"_{number}" : "");
        }

        var name = new StringBuilder();
        for (int at = 0; at < pattern.Length; at++)
        {
            if (pattern[at] != '{')
            {
                name.Append(pattern[at]);
                continue;
            }

            int close = pattern.IndexOf('}', at);
            string key =
                close > 0
                    ? pattern[(at + 1)..close]
                    : throw new InputException(
                        quantity.Place,
                        $"the pattern {Quote.Of(pattern)} has a {{ that is never closed."
                    );
            int axis = Array.IndexOf(quantity.Over, key);
            if (axis < 0 && key != SpecChecks.StageName)
            {
                string[] allowed = [.. quantity.Over, SpecChecks.StageName];
                throw new InputException(
                    quantity.Place,
                    $"the pattern {Quote.Of(pattern)} may use {Quote.List(allowed)}, but not {Quote.Of(key)}.{Quote.Suggestion(key, allowed)}"
                );
            }

            name.Append(axis >= 0 ? members[axis] : number);
            at = close;
        }

        return number is null ? name.ToString().Trim('_', '-', ' ', '.') : name.ToString();
    }
}

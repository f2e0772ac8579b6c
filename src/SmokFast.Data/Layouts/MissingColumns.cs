using SmokFast.Faults;
using SmokFast.Periods;

namespace SmokFast.Data.Layouts;

/// <summary>Refuses files that lack a column which the problem needs, and warns where a missing one changes the result.</summary>
internal sealed class MissingColumns(FieldMap map, InputFiles files, Model model, Purpose purpose)
{
    private readonly string[] headings = [.. model.Columns.Concat(model.Decisions).Select(files.HeadingOf).Distinct()];

    private DataOptions Options => files.Options;

    private Table Table => files.Main;

    private bool DecidesFixedHorizon => purpose == Purpose.Deciding && !model.Spec.Ongoing;

    private IEnumerable<Variable> Unsupplied => model.Columns.Where((_, c) => !map.IsSupplied(map.OfColumn[c]));

    public void Check()
    {
        RequireValues();
        WarnOfFlags();
        WarnOfMisspeltRecord();
        WarnOfUnusedWeights();
    }

    private void RequireValues()
    {
        List<string> notDue = [];
        foreach (Variable column in Unsupplied.Where(column => !column.IsOptional && !IsDerived(column)))
        {
            string heading = files.HeadingOf(column);

            // When deciding, what has not happened yet needs no column, unless one of the file's looks like a misspelling of it.
            bool isLater = DecidesFixedHorizon && column.Node.Phase > 0;
            if (!isLater || (column.Node.Phase <= model.LastStage && Table.Suggestion(heading, headings).Length > 0))
            {
                Table.Require(heading, headings, HintFor(column));
            }

            if (column.Node.Phase <= model.LastStage)
            {
                notDue.Add(heading);
            }
        }

        if (notDue.Count > 0)
        {
            Options.Warn?.Invoke(
                $"{Table.HeaderPlace}: there is no column {Quote.List(notDue.Distinct(), 3)}, so the stages that need those values are not due."
            );
        }
    }

    private bool IsDerived(Variable column) =>
        files.Kind == LayoutKind.Series && !model.Spec.Ongoing && Covariates.IsDerived(column, model);

    private string HintFor(Variable column) =>
        files.Kind switch
        {
            LayoutKind.Series => " If another file has it, join that with --with.",
            LayoutKind.Wide when Table.Find(column.SeriesName) >= 0 =>
                " For one row for each stage, give --path COLUMN or --series DATE_COLUMN.",
            _ => "",
        };

    /// <summary>Without its flag, a sale that ran out passes for the whole demand.</summary>
    private void WarnOfFlags()
    {
        // A fixed horizon's rule does not read the flags.
        if (DecidesFixedHorizon)
        {
            return;
        }

        string[] flags = [.. Unsupplied.Where(column => column.IsOptional).Select(files.HeadingOf).Distinct()];
        if (flags.Length > 0 && (purpose == Purpose.Training || Options.Withholds))
        {
            throw new InputException(
                Table.HeaderPlace,
                $"there is no column {Quote.List(flags, 3)}, so sales that ran out would pass for the whole demand; add it, with empty cells where nothing did, or train without 'censored'.{Table.Suggestion(flags[0], headings)}"
            );
        }

        // Data to price a policy on may well hold the whole demand.
        if (flags.Length > 0)
        {
            Options.Warn?.Invoke(
                $"{Table.HeaderPlace}: there is no column {Quote.List(flags, 3)}, so nothing is taken as censored by it.{Table.Suggestion(flags[0], headings)}"
            );
        }
    }

    /// <summary>A misspelt column of orders or stock would be ignored in silence.</summary>
    private void WarnOfMisspeltRecord()
    {
        if (purpose != Purpose.Deciding)
        {
            return;
        }

        string[] taken =
        [
            .. map.Fields.Select(one => one.Heading),
            .. Options.By,
            .. map.Main.Times.Select(column => Table.Header[column]),
            .. Table.Header.Where(name => name.EndsWith("id", StringComparison.OrdinalIgnoreCase)),
        ];
        IEnumerable<int> absent = map.OfDecision.Union(map.OfState).Where(field => !map.IsSupplied(field));
        foreach (Field field in absent.Select(field => map.Fields[field]))
        {
            if (Table.Suggestion(field.Heading, taken) is { Length: > 0 } hint)
            {
                string what = field.Role == Role.State ? "counts" : "decisions already taken";
                Options.Warn?.Invoke(
                    $"{Table.HeaderPlace}: {what} are read from {Quote.Of(field.Heading)}, and there is no such column.{hint}"
                );
                return;
            }
        }
    }

    private void WarnOfUnusedWeights()
    {
        bool isUnweighted = purpose == Purpose.Pricing && map.OfWeight is null;
        if (isUnweighted && Options.TrainedWeightColumn is { } usual && Table.Find(usual) >= 0)
        {
            Options.Warn?.Invoke(
                $"{Table.Name}: all paths count the same, though {Quote.Of(usual)} weighted those in training; add --weight to use it."
            );
        }
    }
}

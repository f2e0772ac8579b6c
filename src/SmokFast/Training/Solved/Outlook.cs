using SmokFast.Rules;

namespace SmokFast.Training.Solved;

/// <summary>Rows of a table, each with a weight. A column past a row's width is in the row after it.</summary>
internal sealed record DataRows(double[] Table, int Width, int[] Rows, double[] Weights)
{
    public int Count => Rows.Length;

    public ReadOnlySpan<double> this[int row] => Table.AsSpan(row * Width);

    public double[] Values(Feature feature) =>
        Array.ConvertAll(Rows, row => feature.Of(Table[row * Width + feature.Column]));

    public double[] Read(int row, Feature[] features) =>
        Array.ConvertAll(features, feature => feature.Of(Table[row * Width + feature.Column]));

    public DataRows Pick(int[] positions) =>
        this with
        {
            Rows = Array.ConvertAll(positions, position => Rows[position]),
            Weights = Array.ConvertAll(positions, position => Weights[position]),
        };
}

/// <summary>
/// The way from one decision to the next. The next period's <i>inputs</i> are the features known before it, and then the
/// columns that it reveals.
/// </summary>
/// <param name="Circuit">The next period.</param>
/// <param name="Features">What is known before it.</param>
/// <param name="NewColumns">What it reveals, of all that is read then or later.</param>
/// <param name="ColumnInputs">For each of the circuit's columns, its input; −1 for a price, which is the donor's own.</param>
/// <param name="NextFeatureInputs">For each feature known after it, its input.</param>
internal sealed record Transition(
    PeriodCircuit Circuit,
    Feature[] Features,
    int[] NewColumns,
    int[] ColumnInputs,
    int[] NextFeatureInputs
)
{
    /// <summary>The numbers in one cut.</summary>
    public int CutLength => 1 + Circuit.CarriedCount + Features.Length;
}

/// <summary>A row of the history that lends its next period to other paths. Each new column is gain · forecast + offset.</summary>
/// <param name="Row">Its row.</param>
/// <param name="Weight">Its probability.</param>
/// <param name="Gains">For each new column.</param>
/// <param name="Offsets">For each new column.</param>
/// <param name="Next">The outlook that it has after that period; −1 if nothing carries over then.</param>
internal sealed record Donor(int Row, double Weight, double[] Gains, double[] Offsets, int Next);

/// <summary>What may come next after a decision in one regime. It has its own cuts.</summary>
/// <param name="Transition">The next period.</param>
/// <param name="Forecasts">For each new column, in the transition's features.</param>
/// <param name="Donors">Ordered by their next outlook, so that a warm solver seldom has to change its cuts.</param>
internal sealed record Outlook(Transition Transition, Forecast[] Forecasts, Donor[] Donors)
{
    /// <summary>Enough that months of a century's record are all kept as they are.</summary>
    public const int UsualDonors = 120;

    /// <param name="transition">The next period.</param>
    /// <param name="forecasts">For each new column.</param>
    /// <param name="members">The rows in this regime.</param>
    /// <param name="nextOf">The outlook of a row after the next period.</param>
    /// <param name="mostDonors">How many rows may stand for all.</param>
    /// <param name="random">Draws the donors.</param>
    public static Outlook From(
        Transition transition,
        Forecast[] forecasts,
        DataRows members,
        Func<int, int> nextOf,
        int mostDonors,
        Random random
    )
    {
        double[][] features = Array.ConvertAll(transition.Features, members.Values);
        (double Gain, double Offset)[][] surprises =
        [
            .. forecasts.Zip(transition.NewColumns, (forecast, column) =>
                members
                    .Values(new(column))
                    .Zip(forecast.Mean.Predict(features, members.Count), forecast.Split)
                    .ToArray()
            ),
        ];
        int[] next = Array.ConvertAll(members.Rows, row => nextOf(row));
        double[][] coordinates =
        [
            .. surprises.Zip(forecasts, (values, forecast) =>
                Array.ConvertAll(values, value =>
                    forecast is { IsRelative: true, Mean.Inputs.Length: > 0 } ? value.Gain : value.Offset
                )
            ),
            .. transition
                .Circuit.Columns.Where(column => column.IsPrice && !transition.NewColumns.Contains(column.Column))
                .Select(column => members.Values(new(column.Column))),
            Array.ConvertAll(next, outlook => (double)outlook),
        ];
        IEnumerable<Donor> donors = Representatives
            .Choose(coordinates, members.Weights, mostDonors, random)
            .Select(chosen => new Donor(
                members.Rows[chosen.Row],
                chosen.Weight,
                Array.ConvertAll(surprises, values => values[chosen.Row].Gain),
                Array.ConvertAll(surprises, values => values[chosen.Row].Offset),
                next[chosen.Row]
            ));

        return new(transition, forecasts, [.. donors.OrderBy(donor => donor.Next)]);
    }
}

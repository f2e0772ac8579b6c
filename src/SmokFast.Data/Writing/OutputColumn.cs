using Apache.Arrow.Types;

namespace SmokFast.Data.Writing;

/// <summary>A column to write. Its type matters to the formats that store one, and may take a pass over the input to find.</summary>
internal sealed record OutputColumn(string Heading, Func<IArrowType> FindType)
{
    /// <summary>If it is carried through, its position in the input.</summary>
    public int? Origin { get; private init; }

    /// <summary>Whether it names the period that each row stands for.</summary>
    public bool IsPeriod { get; init; }

    public static OutputColumn Text(string heading) => new(heading, () => StringType.Default);

    public static OutputColumn Number(string heading) => new(heading, () => DoubleType.Default);

    /// <summary>A column whose cells are given as the text that was read, and are stored in the type that they came in.</summary>
    public static OutputColumn Carried(Table table, int column) =>
        new(table.Header[column], () => table.Source.TypeOf(column)) { Origin = column };
}

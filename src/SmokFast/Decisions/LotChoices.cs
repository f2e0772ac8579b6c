namespace SmokFast.Decisions;

/// <summary>Between which two values each lot was rounded, and any order to take a given one. All are [decision][lane].</summary>
internal sealed class LotChoices(int decisions, int width)
{
    /// <summary>Off while training fits the relaxed problem.</summary>
    public bool Rounds { get; set; } = true;

    /// <summary>+1 takes the value above, −1 the one below, and 0 the nearer.</summary>
    public sbyte[] Leans { get; } = new sbyte[decisions * width];

    /// <summary>The distance between the two values; zero where there was no choice.</summary>
    public double[] Spans { get; } = new double[decisions * width];

    /// <summary>The raw decision at which both would be equally near.</summary>
    public double[] Midpoints { get; } = new double[decisions * width];
}

namespace SmokFast.Numerics;

/// <summary>The fractional parts of the golden ratio's multiples. They fall evenly between 0 and 1, and never in a cycle.</summary>
internal static class GoldenSequence
{
    private const double RatioLessOne = 0.6180339887498949;

    public static double At(int index) => index * RatioLessOne - Math.Floor(index * RatioLessOne);
}

using System.Runtime.InteropServices;

namespace SmokFast.Numerics;

/// <summary>
/// Steele, Lea and Flood's SplitMix generator. A seeded <see cref="Random"/> runs an old algorithm that takes several times
/// as long, which shows where every lane of every period draws a number.
/// </summary>
internal sealed class SplitMix(long seed) : Random(0)
{
    private const ulong GoldenGamma = 0x9E3779B97F4A7C15;

    private ulong state = Mix((ulong)seed);

    /// <summary>Scrambles a number's bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Mix(ulong bits)
    {
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }

    /// <summary>From 0 up to 1.</summary>
    public static double Uniform(ulong bits) => (bits >> 11) * (1.0 / (1UL << 53));

    /// <summary>Goes on as a new generator with this seed would.</summary>
    public void Restart(long newSeed) => state = Mix((ulong)newSeed);

    public override int Next() => Next(int.MaxValue);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public override int Next(int maxValue) => (int)((NextBits() >> 32) * (ulong)maxValue >> 32);

    public override double NextDouble() => Uniform(NextBits());

    /// <summary>Fills whole vectors with uniform draws of 16 bits from a range about zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void FillAroundZero(Span<float> values, float range)
    {
        foreach (ref Vector256<float> octet in MemoryMarshal.Cast<float, Vector256<float>>(values))
        {
            Vector128<short> draws = Vector128.Create(NextBits(), NextBits()).AsInt16();
            octet = Vector256.ConvertToSingle(Vector256.WidenLower(draws.ToVector256Unsafe())) * (range / (1 << 16));
        }
    }

    protected override double Sample() => NextDouble();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ulong NextBits() => Mix(state += GoldenGamma);
}
